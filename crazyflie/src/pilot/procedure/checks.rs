//! The preflight and the failsafes. `docs/hardware.md` lists each trigger and action.

use basics::{Micros, micros, seconds};
use proto::hardware::Stage;

use super::{POSE_FRESH, POSE_STALE, Pilot, STEADY, Step};
use crate::pilot::radio::Vitals;

/// The firmware levels out after 500 ms without a setpoint, and cuts the motors after 2 s.
const ECHO_LATE: Micros = 450_000;
const ECHO_LOST: Micros = 2_000_000;
const PLANNER_SILENCE_MAX: Micros = 3_000_000;
const STANDSTILL_MAX: Micros = 25_000_000;
const OFF_COURSE_MAX: Micros = 100_000;
const CLOCK_OFFSET_MAX: Micros = 50_000;
const FLOOR_TOLERANCE_M: f64 = 0.15;
const ESTIMATE_TOLERANCE_M: f64 = 0.03;
const OUT_OF_BOUNDS_M: f64 = 0.1;
const FLYAWAY_M: f64 = 1.0;
/// A battery under load reads about this much lower than at rest.
const SAG_V: f64 = 0.5;

impl Pilot {
    /// The outer error is final. The inner one may pass with time.
    pub(super) fn preflight(
        &self,
        now: Micros,
        vitals: &Vitals,
    ) -> Result<Result<(), String>, String> {
        let (Some(estimate), Some(pose), true) = (
            vitals.estimate,
            self.fresh_pose(now),
            self.positions().is_some(),
        ) else {
            return Ok(Err("mocap does not see it".into()));
        };
        let drone = &self.setup.drones[self.id];
        let state = vitals.state();
        let [x, y, ..] = pose.orientation;
        if state.is_locked() || state.is_crashed() || state.is_tumbled() {
            return Err(format!(
                "its state is {:?}; stand it upright and restart it",
                state.active_states()
            ));
        }
        if vitals.voltage.is_nan() || vitals.voltage < drone.voltage_critical {
            return Err(format!(
                "its battery has {:.2} V, under the critical {} V; change it",
                vitals.voltage, drone.voltage_critical
            ));
        }
        if pose.position.z.abs() > FLOOR_TOLERANCE_M || 1.0 - 2.0 * (x * x + y * y) < 0.9 {
            return Err(format!(
                "mocap has it at z = {:.2} m or tilted, not level on the floor; check the up axis (--up) and the ground plane",
                pose.position.z
            ));
        }
        let mut transits = Vec::from(self.transits.clone());
        transits.sort_unstable();
        let params = &self.setup.params;
        let vehicle = &self.setup.vehicle;
        let braking = micros(vehicle.max_vel.component_div(&vehicle.max_acc).xy().max());
        let budget = params.lease_for(vehicle) - braking - params.replan_period;
        let latency =
            transits[transits.len() / 2] - transits[0] + (now - pose.time) + vitals.round_trip / 2;
        let error = (estimate - pose.position).norm();
        Ok(if transits[0].abs() > CLOCK_OFFSET_MAX {
            Err(format!(
                "its computer's clock is {} ms off the bridge's; synchronise them",
                transits[0] / 1000
            ))
        } else if vitals.echoed_at.is_none() || latency > budget {
            Err(format!(
                "poses and radio take {} ms, and the lease leaves {} ms; raise --lease",
                latency / 1000,
                budget / 1000
            ))
        } else if error.is_nan() || error > ESTIMATE_TOLERANCE_M {
            Err(format!(
                "its own estimate is {error:.2} m from mocap's; keep it still, and remove other positioning decks"
            ))
        } else {
            Ok(())
        })
    }

    /// Returns what calls the drone down, and itself handles what cannot wait for a landing.
    pub(super) fn failsafe(&mut self, now: Micros, vitals: &Vitals) -> Option<String> {
        let silence = now
            - vitals
                .echoed_at
                .filter(|_| !matches!(self.step, Step::Check { .. } | Step::Done))?;
        if silence > ECHO_LOST {
            self.enter(Step::Done, Stage::Lost);
        }
        let is_powered = self.status.stage.is_airborne() || self.status.stage == Stage::Hopping;
        if silence > if is_powered { ECHO_LATE } else { ECHO_LOST } {
            return Some("its radio link is lost".into());
        }
        let pose = self.poses[self.id]
            .filter(|_| is_powered && !matches!(self.step, Step::Settle { .. } | Step::Cut))?;
        let bounds = self.setup.world.bounds();
        let state = vitals.state();
        let outside = (pose.position - bounds.max)
            .max()
            .max((bounds.min - pose.position).xy().max());
        if outside > FLYAWAY_M || state.is_locked() || state.is_crashed() || state.is_tumbled() {
            self.step = Step::Cut;
            return Some(format!(
                "it is out of control ({outside:.1} m outside the bounds, {:?}), so its motors are cut",
                state.active_states()
            ));
        }
        let patience = if self.status.stage == Stage::Hopping {
            POSE_FRESH * 2
        } else {
            POSE_STALE
        };
        if let Some(stale) = self
            .poses
            .iter()
            .position(|pose| pose.is_none_or(|pose| now - pose.time > patience))
        {
            return Some(format!(
                "the pose of {} is stale",
                self.setup.drones[stale].name
            ));
        }
        if self
            .poses_are_late
            .lasts(now, self.fresh_pose(now).is_none(), POSE_STALE)
        {
            return Some(format!(
                "its poses come {} ms late",
                (now - pose.time) / 1000
            ));
        }
        if outside > OUT_OF_BOUNDS_M {
            return Some("it has left the bounds".into());
        }
        let wanted = self
            .references
            .iter()
            .find(|(time, _)| *time <= pose.time)
            .or(self.references.back());
        // Carried on to the pose's time, since a late tick of ours is no error of the drone's.
        let error = wanted.map_or(0.0, |(time, wanted)| {
            (wanted.position + wanted.velocity * seconds(pose.time - time) - pose.position).norm()
        });
        if self.off_course.lasts(
            now,
            error > self.setup.vehicle.radius && self.fresh_pose(now).is_some(),
            OFF_COURSE_MAX,
        ) {
            return Some(format!("its tracking error is {error:.2} m"));
        }
        if self.battery_is_low.lasts(
            now,
            vitals.voltage < self.setup.drones[self.id].voltage_critical - SAG_V,
            STEADY,
        ) {
            return Some(format!("its battery is low ({:.2} V)", vitals.voltage));
        }
        let positions = self.positions()?;
        if self.moved.0.is_empty()
            || self
                .moved
                .0
                .iter()
                .zip(&positions)
                .any(|(then, now)| (then - now).norm() > 0.1)
        {
            self.moved = (positions, now);
        }
        match self.step {
            Step::Follow if now - self.planner_heard_at > PLANNER_SILENCE_MAX => {
                Some("its planner is dead".into())
            }
            Step::Follow if now - self.moved.1 > STANDSTILL_MAX => {
                Some("the swarm has made no progress".into())
            }
            _ => None,
        }
    }
}
