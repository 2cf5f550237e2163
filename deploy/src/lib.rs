//! Writes what runs the swarm on several hosts: folders for a lab, or a compose project.
//!
//! Internal to mc-swarm: its items may change in any release.

mod compose;
mod folder;
mod keys;
mod lab;

pub use compose::{Compose, compose};
pub use lab::{Lab, lab};
