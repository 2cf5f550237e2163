//! Owns the sequence of a flight: its stages, the hops, orders and steering, holds for movers, and how
//! it ends. It does no I/O, and knows no particular vehicle. The bridge drives it, in real and virtual time alike.
//!
//! Internal to mc-swarm: its items may change in any release.

mod intruders;
mod machine;
mod mission;
mod order_queue;
mod preparation;
mod roll;
mod standstill;
mod steering;
#[cfg(test)]
mod tests;
mod watch;

pub use machine::{Conductor, UNATTENDED_AFTER, View};
pub use mission::End;
pub use order_queue::{Intake, Taken};
pub use watch::Sighting;
