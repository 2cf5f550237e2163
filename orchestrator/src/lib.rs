//! Runs flights, as processes or in virtual time. It schedules faults, takes orders, and passes what
//! happens to the referee and the record. It does not know how to plan.
//!
//! Internal to mc-swarm: its items may change in any release.

pub mod bench;
pub mod campaign;
mod faults;
pub mod floor;
mod monitor;
mod order_queue;
mod progress;
pub mod realtime;
mod script;
pub mod sim;
mod steering;

pub use progress::Progress;
pub use record::outputs::Folder;
pub use record::summary::{Outcome, Summary};
pub use script::Script;
