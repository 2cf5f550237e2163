//! What passes between an agent and its driver.

use std::sync::Arc;

use proto::{BridgeReply, BridgeRequest, Command, Peer, Status, Task};

use crate::solver::Job;

#[derive(Clone)]
pub enum Input {
    Bridge(BridgeReply),
    Peer(usize, Arc<Peer>),
}

pub enum Output {
    Bridge(BridgeRequest),
    Peers(Peer),
    Vehicle(Command),
    Status(Box<Status>),
    /// Make the first plan for these tasks, and call `prepared`.
    Prepare(Vec<Arc<Task>>),
    /// Have a `TimedSolver` do this, and call `solved`.
    Solve(Box<Job>),
}
