//! Turns a pose source into numbered frames, and hosts the Zenoh router. It knows nothing of
//! planning or physics: tasks pass through it unread.
//!
//! Internal to mc-swarm: its items may change in any release.

mod backlog;
mod capture;
mod events;
mod framer;
mod library;
mod live;
mod markers;
mod movers;
pub mod natnet;
mod run;
mod service;
mod simulation;
mod source;
mod tracker;

pub use capture::{Capture, UpAxis};
pub use framer::Framer;
pub use live::{Live, LiveTick};
pub use service::serve;
pub use simulation::{Simulation, Simulator};
pub use source::Source;
