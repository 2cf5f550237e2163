//! A hop of a few centimetres. With the motors off, nothing shows which rigid body belongs to a
//! radio address, or that a drone at the origin has its axes wrong.

use basics::{Micros, Vec3, seconds};
use planner::Motion;
use scenario::Drone;

use super::trouble::Trouble;

const SPEED: f64 = 0.05;
const HEIGHT_M: f64 = 0.03;
/// Well above mocap's noise.
const MOVED_M: f64 = 0.012;
/// A drone that gets no feedback climbs ever faster, so this cannot be generous.
const PATIENCE_S: f64 = 0.7;
/// In m/s³.
const BOOST_JERK: f64 = 5.0;
const DESCENT_S: f64 = 0.5;

pub(super) struct Hop {
    began: Micros,
    before: Vec<Vec3>,
    /// How long it took to be seen rising.
    risen_s: Option<f64>,
}

impl Hop {
    pub fn new(now: Micros, before: Vec<Vec3>) -> Self {
        Self {
            began: now,
            before,
            risen_s: None,
        }
    }

    /// The next reference, `None` when it is back on the floor, or what is wrong.
    pub fn tick(
        &mut self,
        now: Micros,
        own: usize,
        positions: &[Vec3],
        drones: &[Drone],
    ) -> Result<Option<Motion>, Trouble> {
        let time_s = seconds(now - self.began);
        let moved = positions[own] - self.before[own];
        let has_moved = |&other: &usize| {
            other != own && (positions[other] - self.before[other]).norm() > MOVED_M
        };
        if let Some(other) = (0..positions.len()).find(has_moved) {
            return Err(Trouble::SwappedBodies {
                ours: drones[own].body.clone(),
                theirs: drones[other].body.clone(),
            });
        }
        if self.risen_s.is_none() {
            if moved.z > MOVED_M {
                self.risen_s = Some(time_s);
            } else if moved.norm() > 1.5 * MOVED_M {
                return Err(Trouble::WrongUpAxis);
            } else if time_s > PATIENCE_S {
                return Err(Trouble::NoLift);
            }
        }
        let rising_s = self.risen_s.unwrap_or(time_s);
        let sinking_s = time_s - rising_s;
        let top = (SPEED * rising_s).min(HEIGHT_M);
        let (height, climb) = if sinking_s > 0.0 {
            (top - 2.0 * SPEED * sinking_s, -2.0 * SPEED)
        } else {
            (top, SPEED)
        };
        // A drone that is heavier than its controller believes needs more than the position error gives.
        let boost = if sinking_s > 0.0 {
            0.0
        } else {
            (time_s - PATIENCE_S / 2.0).max(0.0) * BOOST_JERK
        };
        let reference = Motion {
            position: self.before[own] + Vec3::z() * height,
            velocity: Vec3::z() * climb,
            acceleration: Vec3::z() * boost,
        };
        Ok((sinking_s < DESCENT_S).then_some(reference))
    }
}
