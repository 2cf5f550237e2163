//! The state that every agent computes for the whole swarm, frame by frame.

pub(crate) mod cell;
pub(crate) mod checkpoint;
mod claims;
pub(crate) mod coordinator;
pub(crate) mod dispatch;
mod gates;
pub(crate) mod ground;
mod guide;
mod leased;
mod neighbours;
mod paper;
mod router;
pub(crate) mod rules;
mod subgoal;
pub(crate) mod tracks;
mod visits;
