//! The first message of a recording.

use serde::{Deserialize, Serialize};

pub(crate) const FILE: &str = "recording.mcap";
pub(super) const FORMAT_VERSION: u32 = 1;
pub(super) const HEADER_TOPIC: &str = "/scenario";

#[derive(Serialize, Deserialize)]
pub(super) struct Header<S> {
    pub format_version: u32,
    pub scenario: S,
}
