//! How a run is set up, steered and recorded.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::additions::Remarks;
use crate::codec::Dropped;
use crate::supervision::Supervision;
use crate::units::Micros;
use crate::v1::frames::{Frame, Truth};
use crate::v1::hardware::Order;
use crate::v1::plans::Plan;
use crate::v1::setup::{Setup, Task};

/// Bridge to one agent and its pilot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Briefing {
    pub setup: Arc<Setup>,
    /// `None` until the orchestrator knows where the drone stands.
    pub task: Option<Task>,
}

/// Orchestrator to bridge. Each is safe to repeat.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    Load {
        setup: Arc<Setup>,
        tasks: Vec<Task>,
    },
    /// Begin the frames this long from now.
    Start {
        after: Micros,
    },
    Order(Order),
    End,
    /// Send the telemetry again, from this number on.
    Resend {
        from: u64,
    },
}

/// Bridge to all, five times a second. The header holds the run that it serves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Beacon {
    pub has_tasks: bool,
    pub start: Option<Micros>,
    pub is_over: bool,
    /// The bridge's clock.
    pub time: Micros,
    /// An agent that speaks another protocol version, and that version.
    pub stranger: Option<(usize, u16)>,
    /// What is wrong with the pose source.
    pub trouble: Option<String>,
    /// The numbers of the telemetry that can still be sent again.
    pub telemetry: Range<u64>,
    pub dropped: Dropped,
    #[serde(skip)]
    pub additions: Remarks,
}

/// Bridge to orchestrator: what has happened since the last one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Telemetry {
    /// Counts from 0 in each run.
    pub number: u64,
    pub start: Option<Micros>,
    pub plans: Vec<(usize, Plan)>,
    pub truths: Vec<Truth>,
    pub frames: Vec<Arc<Frame>>,
    /// The most that the bridge ran behind its schedule.
    pub lag: Micros,
    /// Only with Crazyflies.
    #[serde(skip)]
    pub supervision: Option<Supervision>,
}
