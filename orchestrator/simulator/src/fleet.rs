//! Emulated drones with their pilots. Pilots and bridge hear each other at once. Their radios and the cameras take time.

use std::sync::Arc;

use emulator::{DirectLink, Layout, Mistake, Room, RoomReport};
use mocap_bridge::Run;
use models::crazyflie::STEP;
use pilot::Pilot;
use planner::Micros;
use proto::{Load, Setup, TICK};

use crate::listener::Listener;

pub(crate) struct Fleet {
    pub room: Room,
    pub pilots: Vec<Pilot>,
    links: Vec<DirectLink>,
}

impl Fleet {
    pub fn new(
        load: &Load,
        setup: &Arc<Setup>,
        mistake: Option<Mistake>,
    ) -> Result<Self, scenario::Error> {
        let mut room = Room::new(Layout::of(load, mistake)?);
        let pilot = |id| {
            Pilot::new(
                id,
                load.scenario.faults.clock(id, load.epoch),
                setup.clone(),
            )
        };
        let link = |(id, drone)| DirectLink::connect(id, drone, &mut room);
        Ok(Self {
            pilots: (0..load.drones.len()).map(pilot).collect(),
            links: load.drones.iter().enumerate().map(link).collect(),
            room,
        })
    }

    /// Flies the tick that ends now, and shows the bridge what the cameras see.
    pub fn fly(&mut self, now: Micros, bridge: &mut Run) -> RoomReport {
        for time in (now - TICK + STEP..=now).step_by(STEP as usize) {
            self.room.step(time);
            for link in &mut self.links {
                link.step(time, &mut self.room);
            }
        }
        self.room.movers_start = bridge.conductor.start();
        let (capture, report) = self.room.capture(now);
        bridge.observe(&capture);
        report
    }

    /// Gives each pilot its turn.
    pub fn pilot(
        &mut self,
        now: Micros,
        mut bridge: Option<&mut Run>,
        listener: &mut dyn Listener,
    ) {
        let poses = bridge.as_ref().and_then(|bridge| bridge.poses(now));
        for (id, (pilot, link)) in self.pilots.iter_mut().zip(&mut self.links).enumerate() {
            if let Some(poses) = &poses {
                pilot.hear_poses(now, poses);
            }
            let turn = pilot.turn(now, link);
            if let Some(setpoint) = &turn.setpoint {
                listener.setpoint(id, setpoint);
            }
            if let Some(bridge) = &mut bridge {
                pilot.hear_start(bridge.load.scenario.mission.tasks[id].start);
                bridge.hear_pilot(now, id, pilot.status().clone());
                if let Some(pose) = &turn.own_pose {
                    bridge.hear_own_pose(now, id, pose);
                }
            }
        }
    }
}
