//! What a flight leaves behind: its summary, its recording and its report. It does not know how to run one.
//!
//! Internal to mc-swarm: its items may change in any release.

pub mod outputs;
pub mod recording;
mod replay;
pub mod report;
pub mod stored;
pub mod summary;

pub use replay::replay;
