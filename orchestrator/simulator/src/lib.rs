//! The real agents, pilots and bridge in virtual time. They get the same messages as over Zenoh, and
//! nothing else. It knows neither Zenoh nor files: a recorder is one of its listeners.
//!
//! Internal to mc-swarm: its items may change in any release.

mod engine;
mod fleet;
mod host;
mod listener;
mod queue;
mod shared;

pub use engine::{EPOCH, Options, Simulator};
pub use listener::Listener;
