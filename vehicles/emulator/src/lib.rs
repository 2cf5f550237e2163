//! Software in place of Crazyflies with their firmware's behaviour, and of the cameras that watch them.
//!
//! As a process, it speaks CRTP over UDP and serves NatNet, on loopback. It talks to its parent in lines
//! of JSON: a [`Layout`] in, then an [`Addresses`] out, then [`Cue`]s in and [`RoomReport`]s out.
//! In virtual time, a [`Room`] is stepped by its owner, and pilots reach its drones by a [`DirectLink`].
//!
//! Internal to mc-swarm: its items may change in any release.

mod air;
mod arming;
mod cameras;
mod crtp;
mod direct;
mod firmware;
mod layout;
mod lighthouse;
mod logged;
#[cfg(test)]
mod pilot_tests;
mod process;
mod radios;
mod room;
mod streams;
mod tables;

pub use direct::DirectLink;
pub use layout::{Addresses, Cue, Layout, Mistake, RoomReport, Stand, Walk};
pub use process::serve;
pub use room::Room;
