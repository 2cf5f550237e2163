//! Software Crazyflies with their pilots, and the bridge's live part with its supervisor, in virtual time.
//! Pilots and bridge hear each other at once. Their radios and the cameras take time.

use std::sync::Arc;

use anyhow::Result;
use emulator::{DirectLink, LabReport, Room};
use mocap_bridge::{Framer, Live};
use models::crazyflie::STEP;
use pilot::{Action, Pilot};
use planner::basics::{Micros, Vec3};
use proto::hardware::{Order, SentSetpoint, Stage};
use proto::{Command, Correction, Frames, TICK};
use scenario::{Drone, Scenario};
use wire::Setup;

use crate::floor;

pub(super) struct VirtualLab {
    pub room: Room,
    /// `None` once the bridge has been killed.
    pub live: Option<Live>,
    pilots: Vec<(Pilot, DirectLink)>,
    starts: Vec<Vec3>,
    has_arrived: Vec<bool>,
    time: Micros,
    /// Those of the last tick, each with its agent.
    pub setpoints: Vec<(usize, SentSetpoint)>,
}

/// One below each start of a mission that begins on the floor.
pub(super) fn drones_of(scenario: &Scenario) -> Vec<Drone> {
    let Some(floor) = scenario.mission.floor else {
        return Vec::new();
    };
    let stands = scenario
        .mission
        .tasks
        .iter()
        .map(|task| Vec3::new(task.start.x, task.start.y, floor.height));
    let drone = |(name, stand): (&String, Vec3)| Drone::new(name.clone(), String::new(), stand);
    scenario.names.iter().zip(stands).map(drone).collect()
}

impl VirtualLab {
    pub fn new(scenario: &Scenario, setup: &Arc<Setup>) -> Result<Self> {
        let mut room = Room::new(floor::layout(scenario, &setup.drones, None, None)?);
        let briefed = Arc::new(setup.without_faults());
        let pilot = |(id, drone)| {
            let pilot = Pilot::new(id, setup.faults.clock(id, setup.epoch), briefed.clone());
            (pilot, DirectLink::connect(id, drone, &mut room))
        };
        Ok(Self {
            pilots: setup.drones.iter().enumerate().map(pilot).collect(),
            live: Some(Live::new(setup.clone(), setup.epoch)),
            starts: scenario
                .mission
                .tasks
                .iter()
                .map(|task| task.start)
                .collect(),
            has_arrived: vec![false; setup.agents],
            time: setup.epoch,
            setpoints: Vec::new(),
            room,
        })
    }

    pub fn request(&mut self, order: Order) {
        if let Some(live) = &mut self.live {
            live.supervisor.hear_request(order);
        }
    }

    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        self.pilots.iter().map(|(pilot, _)| pilot.status().stage)
    }

    pub fn voltages(&self) -> Vec<f64> {
        let statuses = self.pilots.iter().map(|(pilot, _)| pilot.status());
        statuses.map(|status| status.voltage).collect()
    }

    pub fn cut_motors(&mut self) {
        self.pilots
            .iter_mut()
            .for_each(|(pilot, _)| pilot.emergency_stop());
    }

    pub fn handle(
        &mut self,
        now: Micros,
        agent: usize,
        command: &Command,
    ) -> Result<(), Box<Correction>> {
        if let Command::Heartbeat { has_arrived, .. } = *command {
            self.has_arrived[agent] = has_arrived;
        }
        if let Some(live) = &mut self.live {
            live.supervisor
                .hear_planner(now, agent, self.has_arrived[agent]);
        }
        self.pilots[agent]
            .0
            .hear_command(command)
            .map_or(Ok(()), Err)
    }

    /// Runs until the next tick. Returns the truth, and the frames if one is due.
    pub fn tick(&mut self, framer: &mut Framer) -> (LabReport, Option<Frames>) {
        for _ in 0..TICK / STEP {
            self.time += STEP;
            self.room.step(self.time);
            for (_, link) in &mut self.pilots {
                link.step(self.time, &mut self.room);
            }
        }
        let now = self.time;
        let (capture, report) = self.room.capture(now);
        let mut frames = None;
        if let Some(live) = &mut self.live {
            live.observe(&capture, framer);
            for (id, (pilot, link)) in self.pilots.iter_mut().enumerate() {
                if let Some(pose) = pilot.own_pose(now, &link.vitals) {
                    live.hear_own_pose(now, id, &pose);
                }
                live.supervisor.hear_pilot(now, id, pilot.status().clone());
            }
            let made = live.tick(now, now, framer, true);
            for (pilot, _) in &mut self.pilots {
                pilot.hear_poses(now, &made.poses);
            }
            frames = made.frames;
        }
        self.setpoints.clear();
        (0..self.pilots.len()).for_each(|id| self.drive(id));
        (report, frames)
    }

    /// As in a pilot's process, poses and setpoints take turns.
    fn drive(&mut self, id: usize) {
        let (now, (pilot, link)) = (self.time, &mut self.pilots[id]);
        pilot.hear_start(self.starts[id]);
        if (now / TICK + id as Micros) % 2 == 0 {
            return pilot
                .fresh_pose(now)
                .map_or((), |pose| link.send_pose(now, pose));
        }
        let action = pilot.tick(now, &link.vitals);
        if link.send(now, action)
            && let Action::Fly(setpoint) = action
        {
            self.setpoints.push((id, setpoint.sent_at(now)));
        }
        if let Some(setting) = pilot.take_setting() {
            link.change(now, setting);
        }
    }
}
