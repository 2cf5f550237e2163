//! Where the wire's types meet the planner's and the scenario's, and how a process joins a run.
//!
//! Internal to mc-swarm: its items may change in any release.

mod briefing;
mod events;
mod faults;
mod flight;
mod mission;
mod movers;
mod newer;
mod setup;
mod wire;

pub use briefing::{BeaconWatch, Joined, join};
pub use events::{restore, store, to_event};
pub use flight::{Plan, Pose, to_position};
pub use setup::{PLANNING_REVISION, Setup};
pub use wire::Wire;
