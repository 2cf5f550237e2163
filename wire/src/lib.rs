//! Where the wire's types meet the planner's and the scenario's, and how a process joins a run.
//!
//! Internal to mc-swarm: its items may change in any release.

mod briefing;
mod conversion;
mod events;
mod faults;
mod flight;
mod mission;
mod movers;
mod newer;
mod setup;

pub use briefing::{BeaconWatch, Joined, join};
pub use conversion::Wire;
pub use events::{restore, store, to_event};
pub use flight::{Plan, Pose, to_position};
pub use setup::{PLANNING_REVISION, Setup};
