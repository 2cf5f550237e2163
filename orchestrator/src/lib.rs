//! Launches runs as processes or in virtual time, schedules faults, referees, records and reports.
//! It does not know how to plan.
//!
//! Internal to mc-swarm: its items may change in any release.

pub mod bench;
pub mod campaign;
pub mod deploy;
pub mod export;
mod faults;
pub mod floor;
mod monitor;
mod order_queue;
mod outputs;
mod progress;
pub mod realtime;
mod recording;
mod referee;
mod replay;
mod report;
mod script;
pub mod sim;
mod summary;

pub use outputs::Folder;
pub use progress::Progress;
pub use replay::replay;
pub use report::{draw_routes, rebuild as rebuild_report};
pub use script::Script;
pub use summary::{Outcome, Summary};
