//! Wire messages, key expressions, Zenoh sessions and the link impairment stage.
//!
//! Internal to mc-swarm: its items may change in any release. `docs/protocol.md` has the wire format.

pub mod bus;
mod clock;
pub mod codec;
mod follower;
pub mod hardware;
mod impairment;
pub mod keys;
mod linger;
mod messages;
mod network;
mod parent;
mod transit;

pub use clock::{follow_system_clock, now, sleep_until, uptime};
pub use follower::Follower;
pub use impairment::{Impairment, add_noise};
pub use messages::*;
pub use network::Network;
pub use parent::Parent;
pub use transit::QuickestTransit;
