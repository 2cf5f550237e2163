//! The agent in real time: a task on Zenoh, and a planner thread beside it, so that a slow solve
//! never holds up coordination.

mod driver;
mod links;
mod log;
mod worker;

pub use driver::serve;
