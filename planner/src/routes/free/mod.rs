//! Routes through free space, from the true starts to the true goals.
//!
//! `cells` and `finder` give each agent a way among the obstacles. `schedule` times a way between
//! the other agents, `variation` bends it, `router` does both for one agent, and `swarm` for all.
//! `lanes` gives the search a start on which ways do not meet, and `repair` changes routes in flight.

mod cells;
mod finder;
mod lanes;
mod repair;
mod router;
mod schedule;
mod solo;
mod surveyor;
mod swarm;
mod travel_time;
mod variation;
mod way;

pub(crate) use repair::{LATE_S, Repair};
pub(crate) use router::DISTURBANCE_S;
pub(crate) use solo::{SoloPaths, Trip};
pub use surveyor::Surveyor;
pub(crate) use swarm::{Outset, Style, route};
pub(crate) use travel_time::step_length;
