//! One drone's software: a state machine without I/O, the tokio actors around it, and the
//! Crazyflie pilot. It knows nothing of other agents' memory or of the simulator.
//!
//! Internal to mc-swarm: its items may change in any release.

mod actors;
mod briefing;
mod clock_check;
mod exchange;
mod feed;
mod handover;
mod machine;
pub mod pilot;
mod rounds;
mod solver;

pub use actors::serve;
pub use machine::{Agent, Input, Output, Replica};
pub use solver::{Job, TimedSolver};
