//! Drives a pilot from Zenoh, its radio and the host's clock.

use std::sync::Arc;

use anyhow::Result;
use pilot::Pilot;
use planner::basics::Micros;
use proto::codec::{NO_RUN, Reject};
use proto::pilots::{PilotStatus, SentSetpoint};
use proto::{BridgeRequest, Briefing, TICK, Trouble, clock, keys};
use tracing::{Instrument, debug, info, info_span, warn};
use transport::{BeaconWatch, Bus, Parent, Received};

use crate::group::PilotGroup;
use crate::radio::{Radio, Seat, check_budget, plugged_in};

const STATUS_PERIOD: Micros = 100_000;

#[derive(Clone, Copy)]
enum Topic {
    Beacon,
    Briefing,
    Poses,
    Command,
    Stop,
}

/// Pilots one drone for one mission after another, or just one if a parent started it.
pub async fn serve(bus: Bus, id: usize, parent: Parent, group: Arc<PilotGroup>) -> Result<()> {
    let mut last_run = NO_RUN;
    loop {
        let is_new = |run, briefing: &Briefing| run != last_run && id < briefing.setup.drones.len();
        let fetched = tokio::select! {
            biased;
            () = group.dismissed() => None,
            fetched = transport::join(&bus, id, &parent, is_new) => fetched?,
        };
        let Some((run, briefing)) = fetched else {
            return Ok(());
        };
        let span = info_span!("pilot", run, id, drone = briefing.setup.drones[id].name);
        let driver = Driver::new(&bus, id, run, briefing, &group);
        driver.fly(&parent).instrument(span).await?;
        if parent.exists() {
            return Ok(());
        }
        last_run = run;
    }
}

struct Driver<'a> {
    bus: &'a Bus,
    group: &'a PilotGroup,
    id: usize,
    run: u64,
    pilot: Pilot,
    radio: Radio,
    beacon: BeaconWatch,
    reported: PilotStatus,
    next_status: Micros,
    /// Those since the last status.
    sent: Vec<SentSetpoint>,
}

impl<'a> Driver<'a> {
    fn new(bus: &'a Bus, id: usize, run: u64, briefing: Briefing, group: &'a PilotGroup) -> Self {
        let Briefing {
            setup,
            faults,
            is_under_way,
            is_aloft,
            ..
        } = briefing;
        let mut fleet: Vec<_> = group
            .ids
            .iter()
            .filter_map(|&id| setup.drones.get(id).cloned())
            .collect();
        if fleet
            .iter()
            .any(|drone| drone.radio().is_some_and(|radio| radio.dongle.is_none()))
        {
            scenario::assign_dongles(&mut fleet, plugged_in());
        }
        let own = fleet
            .iter()
            .find(|drone| drone.name == setup.drones[id].name);
        let seat = Seat::new(
            group.dongles.clone(),
            own.unwrap_or(&setup.drones[id]),
            &fleet,
        );
        let mut pilot = Pilot::new(id, faults.clock(id, setup.epoch), setup.clone());
        if is_under_way {
            pilot.take_over(clock::now(), is_aloft);
        }
        Self {
            bus,
            group,
            id,
            run,
            radio: Radio::connect(seat, setup, is_under_way, check_budget(&fleet)),
            pilot,
            beacon: BeaconWatch::new(run),
            reported: PilotStatus::default(),
            next_status: 0,
            sent: Vec::new(),
        }
    }

    async fn fly(mut self, parent: &Parent) -> Result<()> {
        info!("briefed");
        let mut inbox = self.bus.inbox(&[
            (keys::BEACON, Topic::Beacon),
            (&keys::briefing(self.id), Topic::Briefing),
            (keys::POSES, Topic::Poses),
            (&keys::command(self.id), Topic::Command),
            (keys::STOP, Topic::Stop),
        ])?;
        let mut next_tick = clock::now();
        while !self.may_leave(parent) {
            transport::sleep_until(next_tick).await;
            let now = clock::now();
            self.pilot.note_lag(now - next_tick);
            next_tick = (next_tick + TICK).max(now);
            for message in inbox.batch(None) {
                if let Err(reject) = self.accept(&message) {
                    debug!(?reject, "dropped a message");
                }
            }
            if self.group.must_cut_motors() {
                self.pilot.emergency_stop();
            } else if let Some(why) = self.group.dismissal() {
                self.pilot.meet(now, Trouble::Dismissed(why.into()));
            }
            let turn = self.pilot.turn(now, &mut self.radio);
            if let Some(pose) = turn.own_pose {
                self.bus.put(&keys::own_pose(self.id), self.run, &pose);
            }
            self.sent.extend(turn.setpoint);
            self.report(now);
        }
        self.radio.close().await;
        info!("the run is over");
        Ok(())
    }

    /// Whatever the network says, a drone in the air keeps its pilot.
    fn may_leave(&self, parent: &Parent) -> bool {
        let stage = self.pilot.status().stage;
        let is_dismissed = stage.is_final() && self.group.dismissal().is_some();
        is_dismissed || (!stage.is_airborne() && self.beacon.is_over(parent))
    }

    fn accept(&mut self, message: &Received<Topic>) -> Result<(), Reject> {
        match message.topic {
            Topic::Beacon => self.beacon.hear(message)?,
            Topic::Briefing => {
                if let Some(task) = message.read::<Briefing>(self.run)?.task {
                    self.pilot.hear_start(task.start);
                }
            }
            Topic::Poses => self
                .pilot
                .hear_poses(message.time, &message.read(self.run)?),
            Topic::Command => {
                if let Some(correction) = self.pilot.hear_command(&message.read(self.run)?) {
                    self.bus
                        .put(&keys::vehicle_reply(self.id), self.run, &*correction);
                }
            }
            // Whatever it holds, so that a stop button of any age works.
            Topic::Stop => self.pilot.emergency_stop(),
        }
        Ok(())
    }

    fn report(&mut self, now: Micros) {
        let status = self.pilot.status();
        if now < self.next_status && *status == self.reported {
            return;
        }
        if status.stage != self.reported.stage {
            info!(stage = ?status.stage, voltage = format_args!("{:.2}", status.voltage));
        }
        if self.reported.trouble.is_none()
            && let Some(trouble) = &status.trouble
        {
            warn!("{trouble}");
        }
        self.reported = status.clone();
        self.next_status = now + STATUS_PERIOD;
        self.bus
            .put(&keys::vehicle_status(self.id), self.run, status);
        if !self.sent.is_empty() {
            self.bus.put(
                &keys::setpoints(self.id),
                self.run,
                &std::mem::take(&mut self.sent),
            );
        }
        if self.pilot.lacks_start() && self.beacon.has_tasks {
            self.bus
                .put(&keys::request(self.id), self.run, &BridgeRequest::Join);
        }
    }
}
