//! Turns a pose source into numbered frames, and drives the conductor. A [`Run`] does no I/O, and
//! the process around it hosts the Zenoh router.
//!
//! Internal to mc-swarm: its items may change in any release.

mod capture;
mod external;
mod framer;
mod library;
mod live;
mod markers;
mod movers;
pub mod natnet;
#[cfg(feature = "process")]
mod process;
mod roll_call;
mod run;
mod source;
mod tracker;

pub use capture::{Body, Capture, Feed, UpAxis};
#[cfg(feature = "process")]
pub use process::serve;
pub use run::Run;
pub use source::Source;
