//! A lab in software: Crazyflies that speak CRTP over UDP, and a NatNet server, on loopback.
//!
//! It talks to its parent in lines of JSON: a [`Layout`] in, then an [`Addresses`] out, then
//! [`Cue`]s in and [`LabReport`]s out.

mod air;
mod cameras;
mod crtp;
mod firmware;
mod layout;
mod process;
mod room;
mod streams;
mod supervisor;
mod tables;

#[cfg(test)]
pub(crate) use firmware::Firmware;
pub use layout::{Addresses, Cue, LabReport, Layout, Mistake, Stand, Walk};
pub use process::serve;
