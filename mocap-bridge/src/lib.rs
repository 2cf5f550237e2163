//! Turns a pose source into numbered frames, and hosts the Zenoh router. It knows nothing of goals
//! or planning: tasks pass through it unread, apart from where simulated vehicles start.
//!
//! Internal to mc-swarm: its items may change in any release.

mod backlog;
mod framer;
mod live;
pub mod natnet;
mod quadrotor;
pub mod rehearsal;
mod run;
mod service;
mod simulated;
mod tracker;

pub use framer::Framer;
pub use service::serve;
pub use simulated::Vehicles;

/// The period of true positions, poses and setpoints.
pub const TICK: planner::Micros = 10_000;
