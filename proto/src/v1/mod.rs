//! The messages of protocol 1. The order of their fields and variants is the format, so nothing here
//! may change. What is newer goes into a message's `additions`, which travel beside it.

pub(crate) mod checkpoints;
pub(crate) mod control;
pub(crate) mod faults;
pub(crate) mod frames;
pub mod hardware;
pub(crate) mod peers;
pub(crate) mod plans;
pub(crate) mod setup;
pub(crate) mod status;
