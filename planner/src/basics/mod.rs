//! Units, seeded draws and small detectors that several crates need. None of it does I/O.
//!
//! Internal to mc-swarm: its items may change in any release.

pub mod quaternion;
mod random;
mod ranking;
pub mod shaping;
mod streak;
mod units;

pub use random::Random;
pub(crate) use ranking::Ranking;
pub use streak::Streak;
pub use units::{ARRIVAL_RADIUS_M, Micros, Vec3, micros, seconds, wrapped};
