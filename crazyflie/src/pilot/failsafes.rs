//! What calls a drone down while its motors turn.

use std::collections::VecDeque;
use std::sync::Arc;

use basics::{Micros, Standstill, Streak, Vec3, seconds};
use edge::{Pose, Setup};
use planner::Motion;

use super::sightings::{STALE, Sightings};
use super::trouble::Trouble;
use crate::radio::Vitals;

const PLANNER_SILENCE_MAX: Micros = 3_000_000;
const MOTION_M: f64 = 0.1;
const STANDSTILL_MAX: Micros = 25_000_000;
const OFF_COURSE_MAX: Micros = 100_000;
const LOW_BATTERY_MAX: Micros = 500_000;
const OUT_OF_BOUNDS_M: f64 = 0.1;
const FLYAWAY_M: f64 = 1.0;
/// A battery under load reads about this much lower than at rest.
const SAG_V: f64 = 0.5;
const REFERENCES_KEPT: usize = 10;

pub(super) struct Failsafes {
    id: usize,
    setup: Arc<Setup>,
    /// The newest first.
    references: VecDeque<(Micros, Motion)>,
    pub planner_heard_at: Micros,
    standstill: Standstill,
    poses_are_late: Streak,
    is_off_course: Streak,
    battery_is_low: Streak,
}

impl Failsafes {
    pub fn new(id: usize, setup: Arc<Setup>, now: Micros) -> Self {
        Self {
            id,
            setup,
            references: VecDeque::new(),
            planner_heard_at: now,
            standstill: Standstill::new(MOTION_M, now),
            poses_are_late: Streak::default(),
            is_off_course: Streak::default(),
            battery_is_low: Streak::default(),
        }
    }

    pub fn note_reference(&mut self, now: Micros, reference: Motion) {
        self.references.push_front((now, reference));
        self.references.truncate(REFERENCES_KEPT);
    }

    pub fn forget_references(&mut self) {
        self.references.clear();
    }

    /// `pose_patience` is how long this drone may go unseen.
    pub fn check(
        &mut self,
        now: Micros,
        sightings: &Sightings,
        vitals: &Vitals,
        pose_patience: Micros,
    ) -> Result<(), Trouble> {
        let Some(pose) = sightings.own() else {
            return Ok(());
        };
        let bounds = self.setup.world.bounds();
        let below = (bounds.min - pose.position).xy().max();
        let outside = (pose.position - bounds.max).max().max(below);
        if outside > FLYAWAY_M || vitals.is_out_of_control() {
            return Err(Trouble::OutOfControl {
                outside,
                state: vitals.state_text(),
            });
        }
        for (id, (drone, pose)) in self.setup.drones.iter().zip(&sightings.poses).enumerate() {
            let patience = if id == self.id { pose_patience } else { STALE };
            if pose.is_none_or(|pose| now - pose.time > patience) {
                return Err(Trouble::StalePose(drone.name.clone()));
            }
        }
        let is_fresh = sightings.fresh(now).is_some();
        if self.poses_are_late.lasts(now, !is_fresh, STALE) {
            return Err(Trouble::LatePoses {
                age: now - pose.time,
            });
        }
        if outside > OUT_OF_BOUNDS_M {
            return Err(Trouble::OutOfBounds);
        }
        let error = self.shortfall(&pose).norm();
        if self.is_off_course.lasts(
            now,
            is_fresh && error > self.setup.vehicle_of(self.id).radius,
            OFF_COURSE_MAX,
        ) {
            return Err(Trouble::OffCourse { error });
        }
        let voltage = vitals.voltage;
        let is_low = voltage < self.setup.drones[self.id].voltage_critical - SAG_V;
        if self.battery_is_low.lasts(now, is_low, LOW_BATTERY_MAX) {
            return Err(Trouble::LowBattery { voltage });
        }
        self.standstill.observe(
            now,
            sightings.poses.iter().flatten().map(|pose| pose.position),
        );
        Ok(())
    }

    /// The checks that hold only while the drone follows plans.
    pub fn check_mission(&self, now: Micros) -> Result<(), Trouble> {
        if now - self.planner_heard_at > PLANNER_SILENCE_MAX {
            return Err(Trouble::DeadPlanner);
        }
        if !self.setup.stays && now - self.standstill.since() > STANDSTILL_MAX {
            return Err(Trouble::NoProgress);
        }
        Ok(())
    }

    /// From the pose to where the drone should then have been.
    pub fn shortfall(&self, pose: &Pose) -> Vec3 {
        let in_force = self.references.iter().find(|(time, _)| *time <= pose.time);
        let Some((time, reference)) = in_force.or(self.references.back()) else {
            return Vec3::zeros();
        };
        // Carried on to the pose's time, since a late tick of ours is no error of the drone's.
        let wanted = reference.position + reference.velocity * seconds(pose.time - time);
        wanted - pose.position
    }
}
