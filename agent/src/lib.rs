//! One drone's software: a state machine without I/O, and the tokio actors around it. It knows
//! nothing of radios, of other agents' memory or of the simulator.
//!
//! Internal to mc-swarm: its items may change in any release.

mod actors;

mod clock_check;
mod exchange;
mod feed;
mod handover;
mod impairment;
mod machine;
mod rounds;
mod solver;

pub use actors::serve;
pub use impairment::Impairment;
pub use machine::{Agent, Input, Output, Replica};
pub use solver::{Job, TimedSolver};
