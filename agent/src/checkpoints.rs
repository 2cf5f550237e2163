//! Leaves checkpoints with the bridge, and asks for one in place of frames that are gone.

use std::sync::Arc;

use planner::Coordinator;
use planner::basics::Micros;
use proto::codec::{self, LARGE_MESSAGE_MAX, NO_RUN};
use proto::{BridgeRequest, Checkpoint, Shelf};

use crate::error::StartError;

/// Each agent lets this many frames more pass than the one before it, so that mostly one deposits.
const STAGGER: u64 = 25;
const STAGGERED_MAX: usize = 20;
/// Between two requests. After a deposit, that is per this many bytes.
const PAUSE: Micros = 500_000;
const BYTES_PER_PAUSE: usize = 100_000;
/// Room for the rest of the message.
const STATE_MAX: usize = LARGE_MESSAGE_MAX - 1024;

pub(crate) struct Checkpoints {
    id: usize,
    map_digest: u64,
    /// `None` until the bridge has answered a ping.
    pub shelf: Option<Shelf>,
    not_before: Micros,
    /// Whether the driver is making a replica from one.
    pub is_resuming: bool,
}

impl Checkpoints {
    pub fn new(id: usize, map_digest: u64) -> Self {
        Self {
            id,
            map_digest,
            shelf: None,
            not_before: Micros::MIN,
            is_resuming: false,
        }
    }

    /// Whether the bridge has one that an agent needs who has applied this many frames, or has no
    /// replica.
    pub fn is_needed(&self, steps: Option<u64>) -> bool {
        let is_needed = |shelf: Shelf| shelf.has_checkpoint && steps < Some(shelf.first_frame);
        !self.is_resuming && self.shelf.is_some_and(is_needed)
    }

    pub fn withdraw(&mut self, now: Micros) -> Option<BridgeRequest> {
        if now < self.not_before {
            return None;
        }
        self.not_before = now + PAUSE;
        Some(BridgeRequest::Withdraw)
    }

    pub fn deposit(&mut self, now: Micros, state: &Coordinator) -> Option<BridgeRequest> {
        let wanted_at = self.shelf?.wanted_at;
        let due = wanted_at.saturating_add(STAGGER * self.id.min(STAGGERED_MAX) as u64);
        if now < self.not_before || state.steps() < due {
            return None;
        }
        let stored = codec::encode(NO_RUN, &state.checkpoint()?);
        self.not_before = now + PAUSE * (1 + stored.len() / BYTES_PER_PAUSE) as Micros;
        let checkpoint = Checkpoint {
            agent: self.id,
            steps: state.steps(),
            map_digest: self.map_digest,
            state: stored,
        };
        (checkpoint.state.len() <= STATE_MAX).then(|| BridgeRequest::Deposit(Arc::new(checkpoint)))
    }

    pub fn check(&self, checkpoint: &Checkpoint) -> Result<(), StartError> {
        if checkpoint.map_digest != self.map_digest {
            return Err(StartError::OtherMap(checkpoint.agent));
        }
        Ok(())
    }
}
