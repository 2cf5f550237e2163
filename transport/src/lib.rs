//! Zenoh sessions, who may use them, and how a process joins a run.
//!
//! Internal to mc-swarm: its items may change in any release.

mod access;
mod briefing;
mod bus;
mod inbox;
mod linger;
mod network;
mod parent;
mod private;

pub use briefing::{BeaconWatch, join};
pub use bus::Bus;
pub use inbox::{Inbox, Received, sleep_until};
pub use network::Network;
pub use parent::Parent;
pub use private::private_folder;
