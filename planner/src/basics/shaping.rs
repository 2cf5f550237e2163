//! How a plan's motion is shaped for a Crazyflie. The pilot applies it, and the planner foresees it.
//!
//! A step in the jerk would set the attitude of a stock Crazyflie ringing, until its slow motors
//! saturate. So the jerk is smoothed, and a notch takes out the frequency of that ringing.

use std::ops::{Add, Mul, Sub};

/// The shaping makes the body rates late, and the drone would swing wider than its plan. So only
/// this share of the acceleration is sent.
pub const ACCELERATION_SHARE: f64 = 0.915;
/// The vertical acceleration is sent this much early, in s, for the lag of the motors.
pub const CLIMB_LEAD_S: f64 = 0.085;
const SMOOTHING_S: f64 = 0.015;
/// In rad/s.
const RINGING: f64 = 33.0;
/// The notch's damping ratios. The first sets its width, and the second what is left in its middle.
const WIDTH: f64 = 0.57;
const DEPTH: f64 = 0.06;

/// The filter's state. `T` is a jerk, or any linear function that gives one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shaper<T>(pub [T; 3]);

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>> Shaper<T> {
    /// How fast each part changes while the plan has this jerk.
    pub fn rates(&self, jerk: T) -> Self {
        let [smoothed, slow, ringing] = self.0;
        Self([
            (jerk - smoothed) * (1.0 / SMOOTHING_S),
            ringing * RINGING,
            (smoothed - slow - ringing * (2.0 * WIDTH)) * RINGING,
        ])
    }

    /// The jerk that the body rates are to give.
    pub fn output(&self) -> T {
        let [smoothed, _, ringing] = self.0;
        smoothed - ringing * (2.0 * (WIDTH - DEPTH))
    }
}
