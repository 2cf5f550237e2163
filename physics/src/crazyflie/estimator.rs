//! Stands in for the firmware's Kalman filter: it integrates a biased accelerometer, and each pose
//! pulls it back by fixed gains. The gains and biases are reasoned, not measured.

use basics::Vec3;
use nalgebra::UnitQuaternion;

/// In m/s². It makes the estimate drift without poses.
const BIAS: Vec3 = Vec3::new(0.01, -0.01, 0.005);
/// How much of a pose's surprise goes into the position, and into the velocity per second.
const POSITION_GAIN: f64 = 0.3;
const VELOCITY_GAIN: f64 = 1.5;

#[derive(Default)]
pub struct Estimator {
    pub position: Vec3,
    pub velocity: Vec3,
    /// From the true attitude to the estimated one: a turn about the room's z.
    pub(super) heading_error: UnitQuaternion<f64>,
}

impl Estimator {
    pub fn observe(&mut self, position: Vec3) {
        let surprise = position - self.position;
        self.position += surprise * POSITION_GAIN;
        self.velocity += surprise * VELOCITY_GAIN;
    }

    /// `change` is that of the true velocity.
    pub(super) fn predict(&mut self, change: Vec3, step_s: f64) {
        self.velocity += self.heading_error * change + BIAS * step_s;
        self.position += self.velocity * step_s;
    }
}
