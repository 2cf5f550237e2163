//! Zenoh sessions, TLS and the host's clock. It carries messages without knowing what they mean.
//!
//! Internal to mc-swarm: its items may change in any release.

mod access;
mod bus;
mod clock;
mod inbox;
mod linger;
mod network;
mod parent;
mod transit;

pub use bus::Bus;
pub use clock::{follow_system_clock, now, sleep_until, uptime};
pub use inbox::{Inbox, Received};
pub use network::Network;
pub use parent::Parent;
pub use transit::QuickestTransit;
