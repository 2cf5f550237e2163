//! What differs between vehicles that hover from the start, and Crazyflies that begin on the floor.

use models::Vehicles;
use planner::basics::Micros;
use proto::hardware::{Order, Stage};
use proto::{Frames, TICK, supervision};
use record::summary::Outcome;

use super::{EPOCH, Event, Sim};
use crate::monitor::AFTER_LANDING;
use crate::sim::virtual_lab::VirtualLab;

/// Far longer than any landing, or any preflight.
const PATIENCE: Micros = 120_000_000;

pub(super) enum Fleet {
    Modelled(Vehicles),
    Piloted(Box<VirtualLab>),
}

impl Sim<'_> {
    pub(super) fn is_over(&self) -> bool {
        match self.fleet {
            Fleet::Modelled(_) => self.monitor.is_over(),
            Fleet::Piloted(_) => self.ends_at.is_some_and(|end| self.now >= end),
        }
    }

    /// Call while all agents are ready. Returns when the frames are to begin, once that is known.
    pub(super) fn start_fleet(&mut self) -> Option<Micros> {
        let start = self.now + self.monitor.start_delay();
        let lab = match &mut self.fleet {
            Fleet::Piloted(lab) => lab,
            Fleet::Modelled(vehicles) => {
                self.monitor.origin = Some(start);
                vehicles.begin(start);
                self.events.push(start, Event::Tick);
                return Some(start);
            }
        };
        if self.monitor.origin.is_none() && lab.stages().all(|stage| stage == Stage::Checked) {
            self.monitor.origin = Some(self.now / TICK * TICK + TICK);
            lab.request(Order::TakeOff);
        } else if self.monitor.origin.is_none() && self.now > EPOCH + PATIENCE {
            self.monitor
                .fail(Outcome::Refused, "the preflight did not pass".into());
        }
        if lab.live.as_ref()?.supervisor.stage() != supervision::Stage::Mission {
            return None;
        }
        let start = start / TICK * TICK;
        lab.room.movers_start = Some(start);
        self.monitor.mission_began = Some(start - self.monitor.origin?);
        self.monitor.event("take-off".into());
        Some(start)
    }

    /// Flies until now, and returns the frames that the bridge then sends.
    pub(super) fn tick_fleet(&mut self) -> Option<Frames> {
        let lab = match &mut self.fleet {
            Fleet::Piloted(lab) => lab,
            Fleet::Modelled(vehicles) => {
                let truth = self.framer.complete(vehicles.tick());
                self.monitor.inspect(vehicles);
                self.monitor.truth(&truth);
                self.monitor.plans_are_known_until(truth.time);
                self.pass_orders();
                return self.framer.observe(&truth).filter(|_| self.bridge_is_alive);
            }
        };
        let (mut report, frames) = lab.tick(&mut self.framer);
        if let Some(live) = &lab.live {
            self.monitor
                .hear_supervisor(&live.supervisor.report(self.now));
        }
        for (agent, setpoint) in &lab.setpoints {
            self.monitor.setpoint(*agent, setpoint);
        }
        (report.truth.movers, report.truth.yaws) = (report.movers, report.yaws);
        self.monitor.voltages = lab.voltages();
        self.monitor.tallies.watchdog_trips = Some(report.watchdog_trips);
        self.monitor.truth(&report.truth);
        self.monitor.plans_are_known_until(self.now);
        if self.monitor.wants_landing() {
            if self.ends_at.is_none() {
                if !self.monitor.leaves_the_landing_to_the_supervisor() {
                    lab.request(Order::Land);
                }
                self.monitor.stop_watching("landing");
            }
            let rest = if lab.stages().all(Stage::is_final) {
                AFTER_LANDING
            } else {
                PATIENCE
            };
            // The supervisor sees to it that a landing by plans ends.
            let earlier = self.ends_at.filter(|_| !self.monitor.lands_by_plans());
            self.ends_at = Some(earlier.unwrap_or(Micros::MAX).min(self.now + rest));
        }
        self.pass_orders();
        frames
    }
}
