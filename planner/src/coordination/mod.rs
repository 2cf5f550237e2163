//! The state that every agent computes for the whole swarm, frame by frame.

pub(crate) mod cell;
pub(crate) mod coordinator;
mod gates;
mod leased;
mod neighbours;
mod router;
pub(crate) mod rules;
mod subgoal;
