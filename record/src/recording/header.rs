//! The first message of a recording.

use serde::{Deserialize, Serialize};

pub const FILE: &str = "recording.mcap";
pub(super) const FORMAT_VERSION: u32 = 1;
pub(super) const HEADER_TOPIC: &str = "/scenario";

#[derive(Serialize, Deserialize)]
pub(super) struct Header<S> {
    pub format_version: u32,
    /// Recordings of the first release lack it.
    #[serde(default = "Maker::first_release")]
    pub made_by: Maker,
    pub scenario: S,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Maker {
    pub release: String,
    /// Its [`wire::PLANNING_REVISION`].
    pub planning_revision: u32,
}

impl Maker {
    pub fn this_release() -> Self {
        Self {
            release: env!("CARGO_PKG_VERSION").into(),
            planning_revision: wire::PLANNING_REVISION,
        }
    }

    fn first_release() -> Self {
        Self {
            release: "0.1.0".into(),
            planning_revision: 1,
        }
    }
}
