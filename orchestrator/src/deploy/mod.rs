//! Writes what runs the swarm on several hosts: folders for a lab, or a compose project.

mod compose;
mod folder;
mod keys;
mod lab;

pub use compose::{Compose, compose};
pub use lab::{Lab, lab};
