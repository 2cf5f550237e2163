//! Turns a pose source into numbered frames, and hosts the Zenoh router. It knows nothing of
//! planning or physics: tasks pass through it unread.
//!
//! Internal to mc-swarm: its items may change in any release.

mod backlog;
mod events;
mod framer;
mod live;
pub mod natnet;
mod run;
mod service;
mod simulation;
mod tracker;

pub use framer::Framer;
pub use service::serve;
pub use simulation::{Simulation, Simulator};
