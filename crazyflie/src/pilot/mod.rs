//! The Crazyflie pilot. It takes the same plans as a simulated vehicle, and needs no planner to
//! bring a drone down safely.

mod hop;
mod landing;
mod procedure;
mod radio;
mod udp_link;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use basics::Micros;
use crazyflie_link::LinkContext;
use edge::{BeaconWatch, Setup, Wire};
use proto::hardware::{PilotStatus, Stage};
use proto::{BridgeRequest, Briefing, codec, keys};
use tokio::signal::unix::{SignalKind, signal};
use transport::{Bus, Parent};

use procedure::Pilot;
use radio::Radio;
pub use radio::check_budget;

/// Poses and setpoints take turns, so each goes out at 50 Hz.
const TICK: Micros = 10_000;
const STATUS_PERIOD: Micros = 100_000;

/// What all pilots of one process share.
pub struct Crew {
    ids: Vec<usize>,
    dongles: Arc<LinkContext>,
    /// Why the process is to land its drones and end.
    dismissal: OnceLock<&'static str>,
    must_cut_motors: AtomicBool,
}

impl Crew {
    /// From now on SIGINT and SIGTERM land the drones before the process ends, and SIGUSR1 cuts
    /// their motors.
    pub fn new(ids: Vec<usize>) -> Result<Arc<Self>> {
        let crew = Arc::new(Self {
            ids,
            dongles: Arc::new(LinkContext::new()),
            dismissal: OnceLock::new(),
            must_cut_motors: false.into(),
        });
        for kind in [
            SignalKind::interrupt(),
            SignalKind::terminate(),
            SignalKind::hangup(),
            SignalKind::user_defined1(),
        ] {
            let mut signals = signal(kind)?;
            let crew = crew.clone();
            tokio::spawn(async move {
                signals.recv().await;
                crew.must_cut_motors
                    .fetch_or(kind == SignalKind::user_defined1(), Ordering::Relaxed);
                crew.dismiss("its pilot was told to quit");
            });
        }
        Ok(crew)
    }

    pub fn dismiss(&self, why: &'static str) {
        self.dismissal.get_or_init(|| why);
    }

    async fn dismissed(&self) {
        while self.dismissal.get().is_none() {
            transport::sleep_until(transport::now() + STATUS_PERIOD).await;
        }
    }
}

#[derive(Clone, Copy)]
enum Topic {
    Beacon,
    Briefing,
    Poses,
    Command,
    Stop,
}

/// Pilots one drone for one mission after another, or just one if a parent started it.
pub async fn serve(bus: Bus, id: usize, parent: Parent, crew: Arc<Crew>) -> Result<()> {
    let mut last_run = codec::NO_RUN;
    loop {
        let wanted = |run, briefing: &Briefing| run != last_run && id < briefing.setup.drones.len();
        let fetched = tokio::select! {
            biased;
            () = crew.dismissed() => None,
            fetched = edge::fetch_briefing(&bus, id, &parent, wanted) => fetched?,
        };
        let Some((run, briefing)) = fetched else {
            return Ok(());
        };
        fly(
            &bus,
            id,
            run,
            Arc::new(Setup::from_wire(&briefing.setup)),
            &parent,
            &crew,
        )
        .await?;
        if parent.exists() {
            return Ok(());
        }
        last_run = run;
    }
}

async fn fly(
    bus: &Bus,
    id: usize,
    run: u64,
    setup: Arc<Setup>,
    parent: &Parent,
    crew: &Crew,
) -> Result<()> {
    let mut inbox = bus.inbox(&[
        (keys::BEACON, Topic::Beacon),
        (&keys::briefing(id), Topic::Briefing),
        (keys::POSES, Topic::Poses),
        (&keys::command(id), Topic::Command),
        (keys::STOP, Topic::Stop),
    ])?;
    let budget = check_budget(crew.ids.iter().filter_map(|&id| setup.drones.get(id)));
    let mut radio = Radio::connect(crew.dongles.clone(), setup.drones[id].clone(), budget);
    let mut pilot = Pilot::new(id, setup, transport::now());
    let mut beacon = BeaconWatch::new(run);
    let mut reported = PilotStatus::default();
    let mut next_status = 0;
    let mut next_tick = transport::now();
    let mut is_pose_turn = false;

    // Whatever the network says, a drone in the air keeps its pilot.
    let may_leave = |stage: Stage, beacon: &BeaconWatch| {
        (stage.is_final() && crew.dismissal.get().is_some())
            || (!stage.is_airborne() && beacon.is_over(parent))
    };
    while !may_leave(pilot.status().stage, &beacon) {
        transport::sleep_until(next_tick).await;
        let now = transport::now();
        pilot.note_lag(now - next_tick);
        next_tick = (next_tick + TICK).max(now);
        is_pose_turn = !is_pose_turn;
        for message in inbox.batch(None) {
            let heard = match message.topic {
                Topic::Beacon => beacon.hear(&message),
                Topic::Briefing => message
                    .read(run)
                    .map(|briefing: Briefing| pilot.hear_task(briefing.task)),
                Topic::Poses => message
                    .read(run)
                    .map(|poses| pilot.hear_poses(message.time, poses)),
                Topic::Command => message.read(run).map(|command| {
                    pilot
                        .hear_command(now, &command)
                        .inspect(|correction| bus.put(&keys::vehicle_reply(id), run, correction));
                }),
                // Whoever sends this may not know the run.
                Topic::Stop => message.read_any_run().map(|(_, ())| pilot.emergency_stop()),
            };
            heard.unwrap_or_else(|reject| tracing::debug!(?reject, "dropped a message"));
        }
        if crew.must_cut_motors.load(Ordering::Relaxed) {
            pilot.emergency_stop();
        } else if let Some(why) = crew.dismissal.get() {
            pilot.abort(now, why);
        }
        if is_pose_turn {
            radio.send_pose(pilot.fresh_pose(now)).await;
        } else {
            radio.send(pilot.tick(now, &radio.vitals())).await;
        }
        if now >= next_status || *pilot.status() != reported {
            if let Some(trouble) = pilot
                .status()
                .trouble
                .as_ref()
                .filter(|_| reported.trouble.is_none())
            {
                tracing::warn!(drone = id, "{trouble}");
            }
            reported = pilot.status().clone();
            next_status = now + STATUS_PERIOD;
            bus.put(&keys::vehicle_status(id), run, &reported);
            if pilot.lacks_task() && beacon.has_tasks {
                bus.put(&keys::request(id), run, &BridgeRequest::Join);
            }
        }
    }
    radio.close().await;
    Ok(())
}
