//! The state that every agent computes for the whole swarm, frame by frame.

pub(crate) mod cell;
pub(crate) mod checkpoint;
mod claims;
pub(crate) mod coordinator;
pub(crate) mod dispatch;
mod gates;
pub(crate) mod ground;
mod guide;
pub(crate) mod holding;
mod neighbours;
mod paper;
mod router;

mod subgoal;
pub(crate) mod tracks;
mod visits;
