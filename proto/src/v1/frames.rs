//! Frames, and what an agent asks of the bridge.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::movers::Sighting;
use crate::orders::Event;
use crate::units::{Micros, Point};
use crate::v1::checkpoints::Shelf;

/// Every drone's position at one instant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub number: u64,
    /// When it was measured, on the bridge's clock.
    pub time: Micros,
    pub positions: Vec<Point>,
    #[serde(skip)]
    pub events: Vec<Event>,
    #[serde(skip)]
    pub movers: Vec<Sighting>,
}

/// Consecutive frames, the oldest first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Frames {
    /// When the flight began.
    pub start: Micros,
    pub frames: Vec<Arc<Frame>>,
}

/// Every drone's true position, or the best there is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Truth {
    pub time: Micros,
    pub positions: Vec<Point>,
    #[serde(skip)]
    pub movers: Vec<Point>,
    /// Each drone's heading in mrad, or none if all are 0.
    #[serde(skip)]
    pub yaws: Vec<i16>,
}

/// Agent to bridge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum BridgeRequest {
    Join,
    Ping {
        sent: Micros,
        /// The frames that the agent has applied, if its flight takes events.
        #[serde(skip)]
        steps: Option<u64>,
        /// The agent's [`REVISION`](crate::REVISION), or 0 for one before 4.
        #[serde(skip)]
        revision: u32,
    },
    Fetch {
        from: u64,
    },
}

/// Bridge to one agent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum BridgeReply {
    Pong {
        sent: Micros,
        received: Micros,
        has_started: bool,
        #[serde(skip)]
        shelf: Shelf,
    },
    Frames(Frames),
}
