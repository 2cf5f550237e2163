//! A few centimetres along +x and back. A drone whose rigid body is turned against it tilts the
//! wrong way, and nothing shows that until it tilts.

use std::f64::consts::PI;

use planner::Motion;
use planner::basics::Vec3;
use proto::Trouble;

pub(crate) const DURATION_S: f64 = 1.0;
const LENGTH_M: f64 = 0.05;
/// The mean of sin⁴.
const MEAN_SHARE: f64 = 3.0 / 8.0;
/// The controller hides part of the turn, so this catches bodies from about 25°.
const BEARING_MAX_DEG: f64 = 15.0;

#[derive(Default)]
pub(crate) struct Nudge {
    /// The measured way, weighted by the reference's distance from its mean. A steady offset and a
    /// steady drift cancel out of it.
    response: Vec3,
}

impl Nudge {
    /// The offset and its jerk.
    pub fn reference(time_s: f64) -> (Motion, Vec3) {
        let rate = PI / DURATION_S;
        let (sin, cos) = (rate * time_s.clamp(0.0, DURATION_S)).sin_cos();
        let way = Vec3::x() * LENGTH_M;
        let motion = Motion {
            position: way * sin.powi(4),
            velocity: way * 4.0 * sin.powi(3) * cos * rate,
            acceleration: way * (12.0 - 16.0 * sin * sin) * sin * sin * rate.powi(2),
        };
        (
            motion,
            way * (24.0 - 64.0 * sin * sin) * sin * cos * rate.powi(3),
        )
    }

    pub fn observe(&mut self, time_s: f64, moved: Vec3) {
        if (0.0..DURATION_S).contains(&time_s) {
            self.response += moved * (Self::reference(time_s).0.position.x / LENGTH_M - MEAN_SHARE);
        }
    }

    pub fn verdict(&self) -> Result<(), Trouble> {
        let bearing = self.response.y.atan2(self.response.x).to_degrees();
        if bearing.abs() > BEARING_MAX_DEG {
            return Err(Trouble::WrongHeading);
        }
        Ok(())
    }
}
