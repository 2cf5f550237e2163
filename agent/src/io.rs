//! What passes between an agent and its driver.

use std::sync::Arc;

use planner::{Search, Task};
use proto::{BridgeReply, BridgeRequest, Checkpoint, Command, Peer, Status};

use crate::solver::Job;

#[derive(Clone)]
pub enum Input {
    Bridge(BridgeReply),
    Peer(usize, Arc<Peer>),
}

#[expect(clippy::large_enum_variant, reason = "as for `Command`")]
pub enum Output {
    Bridge(BridgeRequest),
    Peers(Peer),
    Vehicle(Command),
    Status(Box<Status>),
    /// Make the first plan for these tasks, and call `prepared`.
    Prepare(Vec<Arc<Task>>),
    /// Make a replica from this, and call `prepared`.
    Resume(Arc<Checkpoint>),
    /// Have a `TimedSolver` do this, and call `solved`.
    Solve(Box<Job>),
    /// Run this beside the steps, and then call `step` again.
    Search(Search),
}
