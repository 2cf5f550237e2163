//! What a pilot can tell is wrong while its motors turn.

use std::collections::VecDeque;
use std::sync::Arc;

use planner::Motion;
use planner::basics::{Micros, Streak, Vec3, seconds};
use proto::pilots::Pose;
use proto::{Setup, Trouble};

use crate::sightings::{STALE, Sightings};
use crate::signals::Vitals;

/// The link falters when an echo is this old. One is asked for every 50 ms.
const ECHO_OLD: Micros = 200_000;
/// A drone that strays within this long of a gap in its poses or its link does so because of that.
const AFTERMATH: Micros = 1_000_000;
/// That leaves the radio time to start them again after an outage.
const LOGS_LOST: Micros = 3_000_000;
const OFF_COURSE_MAX: Micros = 100_000;
const LOW_BATTERY_MAX: Micros = 500_000;
const OUT_OF_BOUNDS_M: f64 = 0.1;
const FLYAWAY_M: f64 = 1.0;
const REFERENCES_KEPT: usize = 10;

pub(crate) struct Failsafes {
    id: usize,
    setup: Arc<Setup>,
    /// The newest first.
    references: VecDeque<(Micros, Motion)>,
    /// The last gap in its poses or its link, and when.
    gap: Option<(Trouble, Micros)>,
    poses_are_late: Streak,
    is_off_course: Streak,
    battery_is_low: Streak,
}

impl Failsafes {
    pub fn new(id: usize, setup: Arc<Setup>) -> Self {
        Self {
            id,
            setup,
            references: VecDeque::new(),
            gap: None,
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
        let bounds = self.setup.mission.world.bounds();
        let below = (bounds.min - pose.position).xy().max();
        let outside = (pose.position - bounds.max).max().max(below);
        if outside > FLYAWAY_M || vitals.state.is_out_of_control() {
            return Err(Trouble::OutOfControl {
                outside,
                state: vitals.state.to_string(),
            });
        }
        if now - pose.time > pose_patience {
            return Err(Trouble::Blind);
        }
        let is_fresh = sightings.fresh(now).is_some();
        if self.poses_are_late.lasts(now, !is_fresh, STALE) {
            return Err(Trouble::LatePoses {
                age: now - pose.time,
            });
        }
        if vitals
            .echoed_at
            .is_some_and(|echoed_at| now - echoed_at > ECHO_OLD)
        {
            self.gap = Some((Trouble::StrayedDeaf, now));
        } else if !is_fresh && !self.setup.has_lighthouse() {
            // Only under mocap does the drone fly by these poses.
            self.gap = Some((Trouble::StrayedBlind, now));
        }
        let recent_gap = self.gap.as_ref().filter(|(_, time)| now - time < AFTERMATH);
        let cause_of = |symptom| recent_gap.map_or(symptom, |gap| gap.0.clone());
        // An estimate that has drifted and snaps back shows the drone that far from its plan.
        let jump_m = self.setup.positioning.worst_error();
        if outside > OUT_OF_BOUNDS_M + jump_m {
            return Err(cause_of(Trouble::OutOfBounds));
        }
        let error = self.shortfall(&pose).norm();
        let error_max = match self.setup.has_lighthouse() {
            true => self.setup.params.position_error + jump_m,
            false => self.setup.mission.vehicle_of(self.id).radius,
        };
        if self
            .is_off_course
            .lasts(now, is_fresh && error > error_max, OFF_COURSE_MAX)
        {
            return Err(cause_of(Trouble::OffCourse { error }));
        }
        if vitals
            .echoed_at
            .is_some_and(|echoed_at| echoed_at - vitals.logged_at > LOGS_LOST)
        {
            return Err(Trouble::NoLogs);
        }
        let voltage = vitals.voltage;
        let is_low = voltage
            < self.setup.drones[self.id].voltage_critical - self.setup.model.profile().battery_sag;
        if self.battery_is_low.lasts(now, is_low, LOW_BATTERY_MAX) {
            return Err(Trouble::LowBattery { voltage });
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
