//! Frames, and what an agent asks of the bridge.

use std::sync::Arc;

use planner::{Event, Micros};
use serde::{Deserialize, Serialize};

use crate::checkpoints::{Checkpoint, Shelf};
use crate::units::Point;

/// Every drone's position at one instant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub number: u64,
    /// When it was measured, on the bridge's clock.
    pub time: Micros,
    pub positions: Vec<Point>,
    /// Agents take them before the frame.
    pub events: Vec<Event>,
    pub movers: Vec<Sighting>,
}

/// Where a mover was last seen, and when on the bridge's clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    pub position_um: Point,
    pub stamp_us: Micros,
}

/// Consecutive frames, the oldest first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Frames {
    /// When the flight began.
    pub start: Micros,
    pub frames: Vec<Arc<Frame>>,
}

/// Every drone's true position, or the best there is.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Truth {
    pub time: Micros,
    pub positions: Vec<Point>,
    pub movers: Vec<Point>,
    /// Each drone's heading in mrad, or none if all are 0.
    pub yaws: Vec<i16>,
}

/// Agent to bridge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum BridgeRequest {
    Join,
    Ping {
        sent: Micros,
        /// The frames that the agent has applied, if its flight takes events.
        steps: Option<u64>,
    },
    Fetch {
        from: u64,
    },
    Deposit(Arc<Checkpoint>),
    Withdraw,
}

/// Bridge to one agent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum BridgeReply {
    Pong {
        sent: Micros,
        received: Micros,
        has_started: bool,
        shelf: Shelf,
    },
    Frames(Frames),
    Checkpoint(Arc<Checkpoint>),
}
