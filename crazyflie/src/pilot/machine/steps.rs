//! The steps of a flight, and what leads from each to the next.

use basics::{Micros, Vec3, seconds};
use edge::{Pose, Setup};
use planner::Motion;
use proto::hardware::{Order, Stage};

use super::{Pilot, Step};
use crate::pilot::calibration::Calibration;
use crate::pilot::climb::Climb;
use crate::pilot::hop::{Hop, Senses};
use crate::pilot::landing::{Landing, Other};
use crate::pilot::settling::{Settling, settle};
use crate::pilot::sightings::{STALE, Sightings};
use crate::pilot::trouble::Trouble;
use crate::radio::{Action, Setting, Vitals};

/// The firmware gives a Brushless 2 s to spin up.
const ARMING_PATIENCE: Micros = 3_000_000;
/// The drone's state is polled, so for this long it may be that from before a request.
const STATE_AGE_MAX: Micros = 150_000;
/// How far from below its start a drone may take off.
const MOVED_MAX_M: f64 = 0.1;
/// Below this, the floor adds lift.
const CALIBRATED_ABOVE_M: f64 = 0.15;

impl Pilot {
    /// An error arises only on the floor or within centimetres of it.
    pub(super) fn advance(&mut self, now: Micros, vitals: &Vitals) -> Result<Action, Trouble> {
        match &mut self.step {
            Step::Check(preflight) => {
                let drone = &self.setup.drones[self.id];
                let has_passed =
                    preflight.tick(now, drone, &self.setup, &self.sightings, vitals)?;
                self.setting = preflight.setting.take();
                if has_passed {
                    self.enter(Step::Wait, Stage::Checked);
                }
                Ok(Action::Nothing)
            }
            Step::Wait => Ok(self.wait(now)),
            &mut Step::Arm { began, to_hop } => self.arm(now, now - began, to_hop, vitals),
            Step::Hop(hop) => {
                let positions = self.sightings.positions().unwrap_or_default();
                let senses = Senses {
                    own: self.id,
                    positions: &positions,
                    drones: &self.setup.drones,
                    climb: vitals.estimate.map_or(0.0, |estimate| estimate.climb),
                    age: self.sightings.own().map_or(0, |pose| now - pose.time),
                };
                if let Some((reference, jerk)) = hop.tick(now, &senses)? {
                    return Ok(self.fly(now, reference, Some(jerk)));
                }
                self.setting = vitals.mass.map(|mass| Setting::Mass(mass * hop.thrust));
                self.enter(Step::Wait, Stage::Hopped);
                Ok(Action::MotorsOff)
            }
            Step::Climb(..) => Ok(self.climb(now, vitals)),
            Step::Follow => {
                self.status.stage = if self.has_arrived {
                    Stage::Arrived
                } else {
                    Stage::Flying
                };
                self.measure_drag(vitals);
                Ok(self.follow(now))
            }
            &mut Step::Hold { until, follows } => Ok(self.hold(now, until, follows)),
            Step::Land(landing) => {
                let step_s = seconds(now - self.last_reference.0).min(0.05);
                let others = others(now, &self.setup, &self.sightings);
                let is_down = self
                    .sightings
                    .fresh(now)
                    .is_some_and(|pose| landing.has_touched_down(pose.position));
                if !is_down
                    && let Some(reference) = landing.tick(step_s, &self.setup.world, &others)
                {
                    return Ok(self.fly(now, reference, Some(Vec3::zeros())));
                }
                self.step = Step::Settle { began: now };
                Ok(Action::MotorsOff)
            }
            &mut Step::Settle { began } => Ok(self.settle(now - began, vitals)),
            Step::Cut => Ok(self.cut(vitals)),
            Step::Done => Ok(Action::MotorsOff),
        }
    }

    fn fly(&mut self, now: Micros, reference: Motion, jerk: Option<Vec3>) -> Action {
        self.last_reference = (now, reference.position);
        self.failsafes.note_reference(now, reference);
        let setpoint = self.feed_forward.setpoint(&reference, jerk, self.yaw);
        Action::Fly(*self.setpoint.insert(setpoint))
    }

    fn wait(&mut self, now: Micros) -> Action {
        let to_hop = self.status.stage == Stage::Checked && self.order == Order::Hop(self.id);
        let to_climb = self.status.stage == Stage::Hopped
            && self.order == Order::TakeOff
            && self.mission.is_some();
        if to_hop || to_climb {
            self.step = Step::Arm { began: now, to_hop };
        }
        Action::MotorsOff
    }

    fn arm(
        &mut self,
        now: Micros,
        waited: Micros,
        to_hop: bool,
        vitals: &Vitals,
    ) -> Result<Action, Trouble> {
        if waited > ARMING_PATIENCE {
            return Err(Trouble::NotArming(vitals.state_text()));
        }
        if vitals.state().can_fly()
            && waited > STATE_AGE_MAX
            && let Some(pose) = self.sightings.fresh(now)
            && let Some(positions) = self.sightings.positions()
        {
            self.floor = pose.position.z;
            self.yaw = pose.yaw();
            self.last_reference = (now, pose.position);
            self.failsafes.forget_references();
            match self.mission {
                _ if to_hop => self.enter(Step::Hop(Hop::new(now, positions)), Stage::Hopping),
                Some((start, _)) if (start - pose.position).xy().norm() <= MOVED_MAX_M => {
                    let climb = Climb::take_off(now, pose.position, start);
                    self.enter(
                        Step::Climb(climb, Calibration::new(vitals.mass)),
                        Stage::TakingOff,
                    );
                }
                _ => return Err(Trouble::Moved),
            }
        }
        Ok(Action::Arm)
    }

    fn climb(&mut self, now: Micros, vitals: &Vitals) -> Action {
        // The firmware ignores a request while it is armed, and may then disarm by its own timer.
        if !vitals.state().can_fly() && now - self.last_reference.0 < 50_000 {
            return Action::Arm;
        }
        let Step::Climb(climb, calibration) = &mut self.step else {
            unreachable!("only called while it climbs");
        };
        let reference = climb.reference(now);
        let pose = self
            .sightings
            .fresh(now)
            .filter(|pose| pose.position.z > self.floor + CALIBRATED_ABOVE_M);
        let sag = pose.map(|pose| self.failsafes.shortfall(&pose).z);
        self.setting = sag.and_then(|sag| calibration.correct(now, sag, vitals.mass));
        if climb.is_over(now) {
            match calibration.is_done(now, sag) {
                Ok(true) => self.enter(Step::Follow, Stage::Flying),
                Ok(false) => {}
                Err(trouble) => self.abort(now, trouble),
            }
            // The hover tells the accelerometer's bias.
            self.measure_drag(vitals);
        }
        self.fly(now, reference, Some(Vec3::zeros()))
    }

    fn measure_drag(&mut self, vitals: &Vitals) {
        let gauge = &mut self.feed_forward.gauge;
        if let Some(airflow) = vitals.airflow {
            gauge.observe(airflow);
        }
        let correction = vitals.drag.and_then(|told| gauge.correction_to(told));
        self.setting = correction.map(Setting::Drag).or(self.setting);
    }

    fn follow(&mut self, now: Micros) -> Action {
        self.followed_until = self.clock.at(now);
        let Some((_, follower)) = &mut self.mission else {
            unreachable!("it takes off only once it has a mission");
        };
        let reference = follower.reference(self.followed_until);
        let jerk = follower.jerk(self.followed_until);
        self.fly(now, reference, jerk)
    }

    fn hold(&mut self, now: Micros, until: Micros, follows: bool) -> Action {
        let position = self.last_reference.1;
        if now >= until {
            let radius = |agent| self.setup.vehicle_of(agent).radius;
            let largest = (0..self.setup.agents).map(radius).fold(0.0, f64::max);
            let landing =
                Landing::new(self.id, position, self.floor, radius(self.id)).among(largest);
            self.enter(Step::Land(landing), Stage::Landing);
        }
        if follows {
            self.follow(now)
        } else {
            self.fly(
                now,
                Motion {
                    position,
                    ..Motion::default()
                },
                None,
            )
        }
    }

    fn settle(&mut self, waited: Micros, vitals: &Vitals) -> Action {
        match settle(waited, vitals) {
            Settling::Busy(action) => return action,
            Settling::Still => {}
            Settling::Unconfirmed => self.note_trouble(&Trouble::NotDisarming),
        }
        self.enter(Step::Done, Stage::Down);
        Action::MotorsOff
    }

    fn cut(&mut self, vitals: &Vitals) -> Action {
        if vitals.echoed_at.is_none() {
            self.enter(Step::Done, Stage::Lost);
        } else if vitals.state().is_locked() {
            self.enter(Step::Done, Stage::Stopped);
        } else {
            return Action::EmergencyStop;
        }
        Action::MotorsOff
    }
}

/// A drone whose pose is stale may since have flown its last plan to the end.
fn others(now: Micros, setup: &Setup, sightings: &Sightings) -> Vec<Other> {
    let speeds = (0..setup.agents).map(|agent| setup.vehicle_of(agent).max_vel.xy().max());
    let reach = speeds.fold(0.0, f64::max) * seconds(setup.lease());
    let other = |pose: Pose| Other {
        position: pose.position,
        doubt: if now - pose.time > STALE { reach } else { 0.0 },
    };
    sightings.others().map(other).collect()
}
