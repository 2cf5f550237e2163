//! Routes through free space, from the true starts to the true goals.
//!
//! `cells` and `finder` give each agent a way among the obstacles. `schedule` times a way between
//! the other agents, `variation` bends it, `router` does both for one agent, and `swarm` for all.
//! `lanes` gives the search a start on which ways do not meet, and `repair` changes routes in flight.

mod cells;
mod finder;
mod flier;
mod lanes;
mod lone;
mod repair;
mod router;
mod schedule;
mod swarm;
mod variation;
mod way;

pub(crate) use flier::step_length;
pub(crate) use lone::{LoneWays, Trip};
pub(crate) use repair::{LATE_S, Repair};
pub(crate) use router::DISTURBANCE_S;
pub(crate) use swarm::{Outset, Style, route};
