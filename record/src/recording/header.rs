//! The first message of a recording.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const FILE: &str = "recording.mcap";
pub(super) const FORMAT_VERSION: u32 = 1;
pub(super) const HEADER_TOPIC: &str = "/scenario";

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Header<S> {
    pub format_version: u32,
    #[serde(default = "super::migration::first_release")]
    pub made_by: Maker,
    pub scenario: S,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Maker {
    pub release: String,
    /// Its [`proto::PLANNING_REVISION`].
    pub planning_revision: u32,
}

impl Maker {
    pub fn this_release() -> Self {
        Self {
            release: env!("CARGO_PKG_VERSION").into(),
            planning_revision: proto::PLANNING_REVISION,
        }
    }
}
