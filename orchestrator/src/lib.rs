//! Runs flights, as processes or in virtual time. It launches, injects faults, referees and records.
//! What becomes of a flight is the conductor's decision.
//!
//! Internal to mc-swarm: its items may change in any release.

pub mod bench;
pub mod campaign;
pub mod floor;
mod monitor;
mod progress;
pub mod realtime;
mod script;
pub mod sim;
mod vehicle_pipe;

pub use monitor::Flown;
pub use progress::Progress;
pub use record::outputs::Folder;
pub use record::summary::{Outcome, Summary};
pub use script::Script;
pub use vehicle_pipe::VehiclePipe;
