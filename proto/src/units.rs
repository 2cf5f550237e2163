//! The numbers that messages are made of.

/// A duration, or an instant counted from 1970.
pub type Micros = i64;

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
