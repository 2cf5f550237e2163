//! The numbers that messages are made of.

use planner::{Micros, Vec3};

/// The period of true positions and poses.
pub const TICK: Micros = 10_000;

/// A vector in SI units, with z up.
pub type Xyz = [f64; 3];

/// A position in whole micrometres, so that all who get it hold the same bits.
pub type Point = [i32; 3];

pub fn to_point(position: impl Into<Xyz>) -> Point {
    position.into().map(|metres| (metres * 1e6).round() as i32)
}

pub fn to_metres(point: &Point) -> Xyz {
    point.map(|micrometres| f64::from(micrometres) / 1e6)
}

pub fn to_position(point: &Point) -> Vec3 {
    to_metres(point).into()
}

/// Headings as a [`Truth`](crate::Truth) has them. Each is between -π and π.
pub fn to_yaws(headings: impl Iterator<Item = f64>) -> Vec<i16> {
    let yaws: Vec<_> = headings.map(|rad| (rad * 1e3).round() as i16).collect();
    if yaws.iter().all(|&yaw| yaw == 0) {
        return Vec::new();
    }
    yaws
}

/// One drone's heading in rad, from those of [`to_yaws`].
pub fn yaw_of(yaws: &[i16], drone: usize) -> f64 {
    yaws.get(drone).map_or(0.0, |&yaw| f64::from(yaw) / 1e3)
}
