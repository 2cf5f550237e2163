//! The ids that begin NatNet's messages.

pub(super) const CONNECT: u16 = 0;
pub(super) const SERVER_INFO: u16 = 1;
pub(super) const REQUEST_MODELS: u16 = 4;
pub(super) const MODELS: u16 = 5;
pub(super) const FRAME: u16 = 7;
pub(super) const KEEP_ALIVE: u16 = 10;

/// The size of the application's name in `CONNECT` and `SERVER_INFO`.
pub(super) const NAME_BYTES: usize = 256;
