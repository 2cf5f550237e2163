//! OptiTrack's NatNet protocol, versions 2.5 to 4.2.

mod client;
mod decode;
mod encode;
mod ids;
mod server;
#[cfg(test)]
mod tests;

pub(crate) use client::Client;
pub use client::Settings;
pub(crate) use decode::MARKERS_MAX;
pub use decode::{Packet, ServerInfo, Version, decode};
pub use server::Server;

pub use crate::capture::Body;
