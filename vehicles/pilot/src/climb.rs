//! A straight way from rest to rest, on the minimum-jerk profile.

use planner::Motion;
use planner::basics::{Micros, Vec3, seconds};

#[derive(Clone, Copy)]
pub(crate) struct Climb {
    began: Micros,
    from: Vec3,
    way: Vec3,
    duration_s: f64,
}

impl Climb {
    pub fn lasting(now: Micros, from: Vec3, to: Vec3, duration_s: f64) -> Self {
        Self {
            began: now,
            from,
            way: to - from,
            duration_s,
        }
    }

    pub fn reference(&self, now: Micros) -> Motion {
        let Self {
            from,
            way,
            duration_s,
            ..
        } = *self;
        let s = (seconds(now - self.began) / duration_s).min(1.0);
        Motion {
            position: from + way * (s * s * s * (10.0 - 15.0 * s + 6.0 * s * s)),
            velocity: way * (30.0 * s * s * (1.0 - s) * (1.0 - s) / duration_s),
            acceleration: way
                * (60.0 * s * (1.0 - s) * (1.0 - 2.0 * s) / (duration_s * duration_s)),
        }
    }
}
