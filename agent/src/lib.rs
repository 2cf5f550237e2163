//! One drone's software: a state machine without I/O, and the tokio actors around it. It knows
//! nothing of radios, of other agents' memory or of the simulator.
//!
//! Internal to mc-swarm: its items may change in any release.

mod checkpoints;
mod clock_check;
mod error;
mod exchange;
mod feed;
mod handover;
mod impairment;
mod io;
mod machine;
#[cfg(feature = "process")]
mod process;
mod replanner;
mod replica;
mod rounds;
mod solver;
mod start_up;
mod stepper;

pub use error::StartError;
pub use impairment::Impairment;
pub use io::{Input, Output};
pub use machine::Agent;
#[cfg(feature = "process")]
pub use process::serve;
pub use replica::Replica;
pub use solver::{Job, TimedSolver};
