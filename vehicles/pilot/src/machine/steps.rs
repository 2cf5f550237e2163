//! The steps of a flight, and what leads from each to the next.

use models::{Follower, Heading};
use planner::Motion;
use planner::basics::{Micros, Vec3, seconds};
use proto::conduct::Mishap;
use proto::pilots::{Call, Pose, Stage, lifts_in};
use proto::{Setup, Trouble};

use super::{HOLD_MARGIN, Pilot, Step};
use crate::calibration::Calibration;
use crate::descent::{Descent, Other};
use crate::hop::{Hop, Move, Senses};
use crate::settling::{Settling, settle};
use crate::sightings::{STALE, Sightings};
use crate::signals::{Action, Setting, Vitals};
use crate::touchdown::{self, Touchdown};

/// The firmware gives a Brushless 2 s to spin up.
const ARMING_PATIENCE: Micros = 3_000_000;
/// The drone's state is polled, so for this long it may be that from before a request.
const STATE_AGE_MAX: Micros = 150_000;
/// How far from the end of its last plan a drone may take off.
const MOVED_MAX_M: f64 = 0.1;
/// Below this, the floor adds lift.
const CALIBRATED_ABOVE_M: f64 = 0.12;
/// A drone that is no higher above its ground needs no flying down.
const STANDING_M: f64 = 0.05;
/// A reference that is slower, in m/s, counts as at rest.
const RESTING_SPEED: f64 = 0.02;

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
            &mut Step::TakeOver { began } => Ok(self.find_the_drone(now, now - began, vitals)),
            Step::Wait => Ok(self.wait(now)),
            &mut Step::Arm { began, to_hop } => self.arm(now, now - began, to_hop, vitals),
            // After an earlier lift, the drone may have disarmed by its own timer.
            Step::Hop(hop) if hop.lifted_at.is_none() && !vitals.state.can_fly => {
                self.step = Step::Arm {
                    began: now,
                    to_hop: true,
                };
                Ok(Action::Arm)
            }
            Step::Hop(hop) => {
                let positions = self.sightings.positions().unwrap_or_default();
                let senses = Senses {
                    own: self.id,
                    positions: &positions,
                    drones: &self.setup.drones,
                    climb: vitals.estimate.map_or(0.0, |estimate| estimate.climb),
                    age: self.sightings.own().map_or(0, |pose| now - pose.time),
                };
                match (hop.tick(now, &senses)?, hop.round) {
                    (Move::Fly(reference, jerk), _) => {
                        return Ok(self.fly(now, reference, Some(jerk)));
                    }
                    (Move::Drop, _) => {}
                    (Move::Done, Some(round)) => {
                        self.status.lifted_in = Some(round);
                        self.enter(Step::Wait, Stage::Checked);
                    }
                    (Move::Done, None) => {
                        self.setting = vitals.mass.map(|mass| Setting::Mass(mass * hop.thrust));
                        self.enter(Step::Wait, Stage::Hopped);
                    }
                }
                Ok(Action::MotorsOff)
            }
            &mut Step::SpinUp { began } => Ok(self.spin_up(now, began, vitals)),
            Step::Follow(_) => Ok(self.follow(now, vitals)),
            Step::Touchdown(touchdown) => {
                let reference = touchdown.reference(now);
                Ok(self.sink(now, reference))
            }
            Step::Hold => Ok(self.hold(now)),
            Step::Descend(descent) => {
                let step_s = seconds(now - self.last_reference.0).min(0.05);
                let others = others(now, self.all_rest_at, &self.setup, &self.sightings);
                let height = vitals
                    .estimate
                    .filter(|_| vitals.are_current(now))
                    .map(|estimate| estimate.position.z);
                let reference = descent.tick(step_s, &self.setup.mission.world, &others, height);
                Ok(self.sink(now, reference))
            }
            &mut Step::Settle { began } => Ok(self.settle(now - began, vitals)),
            Step::Cut => Ok(self.cut(vitals)),
            Step::Done => Ok(Action::MotorsOff),
        }
    }

    fn fly(&mut self, now: Micros, reference: Motion, jerk: Option<Vec3>) -> Action {
        self.last_reference = (now, reference.position);
        self.failsafes.note_reference(now, reference);
        // A body that turns while it is unseen would be taken for one that mocap has flipped.
        let may_turn =
            matches!(self.step, Step::Follow(None)) && self.sightings.fresh(now).is_some();
        self.heading
            .turn(self.intent.heading.filter(|_| may_turn), now);
        let setpoint = self.feed_forward.setpoint(&reference, jerk, self.heading);
        Action::Fly(*self.setpoint.insert(setpoint))
    }

    /// It hovers where it is found, and descends once the others' plans have run out.
    fn find_the_drone(&mut self, now: Micros, waited: Micros, vitals: &Vitals) -> Action {
        let (Some(estimate), Some(_)) = (vitals.estimate, vitals.echoed_at) else {
            if waited > self.setup.model.profile().falls_after {
                self.enter(Step::Done, Stage::Lost);
            }
            return Action::Nothing;
        };
        self.floor = self.setup.mission.floor.map_or(0.0, |floor| floor.height);
        let position = self
            .sightings
            .fresh(now)
            .map_or(estimate.position, |pose| pose.position);
        let height = (position - self.setup.mission.world.stand_below(position, self.floor)).z;
        if height < STANDING_M || !self.status.stage.is_airborne() {
            self.enter(Step::Wait, Stage::Hopped);
        } else {
            self.heading = Heading::steady(estimate.yaw);
            self.follower = Some(Follower::hovering(position));
            self.step = Step::Follow(None);
        }
        self.call_down(now);
        Action::Nothing
    }

    fn wait(&mut self, now: Micros) -> Action {
        let is_called = match self.call {
            Call::Lift(round) => lifts_in(round, self.id) && self.status.lifted_in != Some(round),
            call => call == Call::Hop,
        };
        let to_hop = self.status.stage == Stage::Checked && is_called;
        let to_climb = self.status.stage == Stage::Hopped
            && self.call == Call::TakeOff
            && self.intent.should_take_off;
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
            return Err(match vitals.are_current(now) {
                true => Trouble::NotArming(vitals.state.to_string()),
                false => Trouble::NoLogs,
            });
        }
        if vitals.state.can_fly
            && vitals.are_current(now)
            && vitals.knows_its_place()
            && waited > STATE_AGE_MAX
            && let Some(pose) = self.sightings.fresh(now)
            && let Some(positions) = self.sightings.positions()
        {
            let voltage = vitals.voltage;
            if !to_hop && voltage < self.setup.drones[self.id].voltage_critical {
                return Err(Trouble::LowBattery { voltage });
            }
            self.stand = pose.position.z;
            // A single marker shows no heading, so the drone has the one that it landed with.
            let yaw = pose.orientation.map_or(self.heading.yaw, |_| pose.yaw());
            self.heading = Heading::steady(yaw);
            self.last_reference = (now, pose.position);
            self.failsafes.forget_references();
            if to_hop {
                self.floor = self.stand;
                let round = match self.call {
                    Call::Lift(round) => Some(round),
                    _ => None,
                };
                self.enter(Step::Hop(Hop::new(now, round, positions)), Stage::Hopping);
            } else if self.stands_where_its_plans_end(&pose) {
                self.step = Step::SpinUp { began: now };
            } else {
                return Err(Trouble::Moved);
            }
        }
        Ok(Action::Arm)
    }

    pub(super) fn stands_where_its_plans_end(&self, pose: &Pose) -> bool {
        self.follower.as_ref().is_some_and(|follower| {
            let plan = follower.newest().trajectory;
            (plan.at(plan.end()).position - pose.position).xy().norm() <= MOVED_MAX_M
        })
    }

    fn spin_up(&mut self, now: Micros, began: Micros, vitals: &Vitals) -> Action {
        // The firmware ignores a request while it is armed, and may then disarm by its own timer.
        if !vitals.state.can_fly {
            self.step = Step::Arm {
                began: now,
                to_hop: false,
            };
            return Action::Arm;
        }
        if now - began >= self.setup.model.profile().spin_up {
            self.enter(
                Step::Follow(Some(Calibration::new(
                    self.setup.model.profile(),
                    vitals.mass,
                ))),
                Stage::TakingOff,
            );
        }
        let (reference, jerk) = self.plan_at(now);
        self.fly(now, reference, jerk)
    }

    fn follow(&mut self, now: Micros, vitals: &Vitals) -> Action {
        let (reference, jerk) = self.plan_at(now);
        if self.status.stage == Stage::TakingOff {
            self.calibrate(now, &reference, vitals);
        } else {
            self.measure_drag(now, vitals);
        }
        if self.intent.should_land {
            self.step = Step::Touchdown(Touchdown {
                began: now,
                from: reference.position,
            });
        }
        self.fly(now, reference, jerk)
    }

    fn calibrate(&mut self, now: Micros, reference: &Motion, vitals: &Vitals) {
        let Step::Follow(Some(calibration)) = &mut self.step else {
            return;
        };
        let is_high = |position: Vec3| position.z > self.stand + CALIBRATED_ABOVE_M;
        let pose = self
            .sightings
            .fresh(now)
            .filter(|pose| is_high(pose.position));
        let sag = pose.map(|pose| self.failsafes.shortfall(&pose).z);
        self.setting = sag.and_then(|sag| calibration.correct(now, sag, vitals.mass));
        if is_high(reference.position) && reference.velocity.norm() < RESTING_SPEED {
            match calibration.is_done(now, sag) {
                Ok(true) => self.enter(Step::Follow(None), Stage::Flying),
                Ok(false) => {}
                Err(trouble) => self.meet(now, trouble),
            }
            // The hover tells the accelerometer's bias.
            self.measure_drag(now, vitals);
        }
    }

    /// Flies a reference on the way down, until there is none or the drone is seen on the floor.
    fn sink(&mut self, now: Micros, reference: Option<Motion>) -> Action {
        let is_on_the_floor = |pose: Pose| touchdown::is_on(self.floor, pose.position);
        match reference.filter(|_| !self.sightings.fresh(now).is_some_and(is_on_the_floor)) {
            Some(reference) => self.fly(now, reference, Some(Vec3::zeros())),
            None => {
                self.enter(Step::Settle { began: now }, Stage::Hopped);
                Action::MotorsOff
            }
        }
    }

    fn measure_drag(&mut self, now: Micros, vitals: &Vitals) {
        let gauge = &mut self.feed_forward.gauge;
        if let Some(airflow) = vitals.airflow.filter(|_| vitals.are_current(now)) {
            gauge.observe(airflow);
        }
        let correction = vitals.drag.and_then(|told| gauge.correction_to(told));
        self.setting = correction.map(Setting::Drag).or(self.setting);
    }

    fn plan_at(&mut self, now: Micros) -> (Motion, Option<Vec3>) {
        self.followed_until = self.clock.at(now);
        let follower = self.follower.as_mut().expect("it takes off only with one");
        (
            follower.reference(self.followed_until),
            follower.jerk(self.followed_until),
        )
    }

    /// A blind drone drifts with the square of the time, so it does not wait for the others to stop.
    fn hold(&mut self, now: Micros) -> Action {
        let (reference, jerk) = self.plan_at(now);
        let is_blind = self.is_blind(now);
        let has_stopped = self
            .follower
            .as_ref()
            .is_some_and(|follower| follower.newest().trajectory.end() <= self.followed_until);
        if now >= self.all_rest_at || (is_blind && has_stopped) {
            let radius = |agent| self.setup.mission.vehicle_of(agent).radius;
            let largest = (0..self.setup.agents).map(radius).fold(0.0, f64::max);
            let descent = Descent::new(self.id, reference.position, self.floor, radius(self.id));
            let descent = if is_blind { descent.blind() } else { descent };
            self.enter(Step::Descend(descent.among(largest)), Stage::Landing);
        }
        self.fly(now, reference, jerk)
    }

    fn is_blind(&self, now: Micros) -> bool {
        match self.setup.has_lighthouse() {
            true => {
                self.status.trouble.as_ref().map(Trouble::kind) == Some(Mishap::LostBaseStations)
            }
            false => self.sightings.fresh(now).is_none(),
        }
    }

    fn settle(&mut self, waited: Micros, vitals: &Vitals) -> Action {
        match settle(waited, vitals) {
            Settling::Busy(action) => return action,
            Settling::Still if !self.is_called_down => self.step = Step::Wait,
            Settling::Still => self.enter(Step::Done, Stage::Down),
            Settling::Unconfirmed => {
                self.report(&Trouble::NotDisarming);
                self.enter(Step::Done, Stage::Down);
            }
        }
        Action::MotorsOff
    }

    fn cut(&mut self, vitals: &Vitals) -> Action {
        if vitals.echoed_at.is_none() {
            self.enter(Step::Done, Stage::Lost);
        } else if vitals.state.is_locked {
            self.enter(Step::Done, Stage::Stopped);
        } else {
            return Action::EmergencyStop;
        }
        Action::MotorsOff
    }
}

/// A drone whose pose is stale may since have flown its last plan to the end, and any may fly on until all rest.
fn others(now: Micros, all_rest_at: Micros, setup: &Setup, sightings: &Sightings) -> Vec<Other> {
    let speeds = (0..setup.agents).map(|agent| setup.mission.vehicle_of(agent).max_vel.xy().max());
    let speed = speeds.fold(0.0, f64::max);
    let flies_for = |pose: &Pose| match now - pose.time > STALE {
        true => setup.lease,
        false => (all_rest_at - HOLD_MARGIN - now).max(0),
    };
    let other = |pose: Pose| Other {
        position: pose.position,
        doubt: speed * seconds(flies_for(&pose)),
    };
    sightings.others().map(other).collect()
}
