//! The Crazyflie's pilot and radio, and the software Crazyflie that they are tested against. It
//! takes the same plans as a simulated vehicle, and does not know how they are made.
//!
//! Internal to mc-swarm: its items may change in any release.

mod group;
pub mod lab;
mod pilot;
mod process;
mod radio;

pub use group::PilotGroup;
pub use process::serve;
pub use radio::{check_budget, fastest_dongle};
