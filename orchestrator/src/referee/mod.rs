//! Judges a flight. It uses none of the planner's geometry.

mod breach;
mod closing;
mod course;
mod goals;
mod limits;
mod movers;
mod plans;
mod positions;
mod sweep;

pub(crate) use breach::Breach;
pub(crate) use limits::{LOWEST_FLIGHT_M, Limits};
pub(crate) use movers::MoverReferee;
pub(crate) use plans::PlanReferee;
pub(crate) use positions::{Referee, index_obstacles};
pub(crate) use proto::Xyz;
pub(crate) use sweep::{Sweep, distance};
