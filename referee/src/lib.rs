//! Judges a flight. It uses none of the planner's geometry.
//!
//! Internal to mc-swarm: its items may change in any release.

mod breach;
mod closing;
mod course;
mod limits;
mod movers;
mod plans;
mod positions;
mod sweep;

pub use breach::Breach;
pub use limits::{LOWEST_FLIGHT_M, Limits};
pub use movers::MoverReferee;
pub use plans::PlanReferee;
pub use positions::{Referee, index_obstacles};
pub use proto::Xyz;
pub use sweep::{Sweep, distance};
