//! The link to a Crazyflie, and the process that drives its pilot.
//!
//! Internal to mc-swarm: its items may change in any release.

mod group;
mod process;
mod radio;

pub use group::PilotGroup;
pub use process::serve;
pub use radio::check_budget;
