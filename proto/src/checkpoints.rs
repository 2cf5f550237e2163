//! The coordination states that agents leave with the bridge, for one that is restarted.

use std::sync::Arc;

use planner::{Coordinator, Itinerary};
use serde::{Deserialize, Serialize};

use crate::codec;
use crate::setup::Setup;

/// Bridge to one agent, as it came from another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub agent: usize,
    /// The number of frames that it has applied.
    pub steps: u64,
    pub map_digest: u64,
    /// The bridge does not read it.
    pub state: Vec<u8>,
}

impl Checkpoint {
    /// `None` if it is not a state of this run.
    pub fn restore(&self, setup: &Setup) -> Option<(Arc<Itinerary>, Coordinator)> {
        let (_, checkpoint) = codec::decode::<planner::Checkpoint>(&self.state).ok()?;
        let tasks = checkpoint.tasks().to_vec();
        (tasks.len() == setup.agents).then_some(())?;
        checkpoint.resume(setup.mission_with(tasks), setup.params.clone())
    }
}

/// In a pong: what the bridge has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shelf {
    pub has_checkpoint: bool,
    /// It wants a new one after this many frames.
    pub wanted_at: u64,
    /// The oldest frame that can be fetched.
    pub first_frame: u64,
}
