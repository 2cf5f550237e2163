//! OptiTrack's NatNet protocol, versions 2.5 to 4.2.

mod client;
mod decode;
pub(crate) mod encode;
#[cfg(test)]
mod tests;

pub(crate) use client::Client;
pub use client::{Settings, UpAxis};
pub use decode::{Body, Packet, ServerInfo, Version, decode};

pub(crate) const CONNECT: u16 = 0;
const SERVER_INFO: u16 = 1;
pub(crate) const REQUEST_MODELS: u16 = 4;
const MODELS: u16 = 5;
const FRAME: u16 = 7;
pub(crate) const KEEP_ALIVE: u16 = 10;
const NAME_BYTES: usize = 256;
