//! The real agents in virtual time. They get the same messages as over Zenoh, and nothing else.

mod engine;
mod host;
mod queue;
mod shared;
mod virtual_lab;

pub use engine::{Options, fly};
