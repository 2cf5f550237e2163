//! Lengths are metres with z up, and times are whole microseconds.

use std::f64::consts::TAU;

pub type Vec3 = nalgebra::Vector3<f64>;

/// An instant or a duration.
pub type Micros = i64;

/// A drone this near to a goal has arrived.
pub const ARRIVAL_RADIUS_M: f64 = 0.1;

pub fn seconds(time: Micros) -> f64 {
    time as f64 / 1e6
}

/// Rounds to the nearest microsecond.
pub fn micros(seconds: f64) -> Micros {
    (seconds * 1e6).round() as Micros
}

/// The same angle between -π and π.
pub fn wrapped(angle: f64) -> f64 {
    angle - (angle / TAU).round() * TAU
}
