//! Owns a flight with Crazyflies from floor to floor: each drone's phase, the time limit, when to
//! land, and why. It does no I/O. The bridge drives it in real time, and `sim` in virtual time.
//!
//! Internal to mc-swarm: its items may change in any release.

mod machine;
#[cfg(test)]
mod tests;
mod watch;

pub use machine::{Circumstances, Supervisor};
pub use watch::{POSE_PATIENCE, Sighting};
