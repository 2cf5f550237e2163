//! What later releases have added to protocol 1. It travels in a Zenoh attachment beside the
//! message, so the message keeps its bytes and a program that knows nothing of it reads on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::movers::{Mover, MoverLoss, MoverSource, Sighting};
use crate::orders::{Event, Verdict};
use crate::supervision::{Mishap, Supervision};
use crate::units::{Micros, Point, Xyz};

/// How many sets of additions this release knows. The first release has none.
pub const REVISION: u32 = 4;

/// Beside a set-up. A key that is not known could change the flight, so it is refused.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SetupAdditions {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uplink_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_jerk: Option<Xyz>,
    /// With it, the model is the Crazyflie.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub airframe: Option<Airframe>,
    /// By the agent's number.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub individuals: BTreeMap<usize, Individual>,
    /// With it, `sync` is off, and each list of goals is flown this often.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub laps: Option<u32>,
    /// Whether the flight goes on when all have arrived, since orders may come.
    #[serde(skip_serializing_if = "is_false")]
    pub stays: bool,
    /// Whether a drone with a fault of its own lands alone.
    #[serde(skip_serializing_if = "is_false")]
    pub lands_singly: bool,
    /// By the drone's number, from its centre to its single marker.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub markers: BTreeMap<usize, Xyz>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub movers: Vec<Mover>,
    /// One for each. The bridge keeps them and the losses out of the briefings.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mover_sources: Vec<MoverSource>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mover_losses: Vec<MoverLoss>,
    /// Whatever the message and the keys above cannot say, by its name in the set-up. Add no key beside it.
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    pub newer: serde_json::Map<String, serde_json::Value>,
}

fn is_false(flag: &bool) -> bool {
    !flag
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Individual {
    pub radius: Option<f64>,
    pub max_vel: Option<Xyz>,
    pub max_acc: Option<Xyz>,
    /// For each goal in turn.
    pub via: Vec<Vec<Xyz>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Airframe {
    Stock,
    Upgrade,
    Brushless,
    Mixed,
}

impl SetupAdditions {
    /// The revision that every process of the run needs.
    pub fn revision(&self) -> u32 {
        if !self.newer.is_empty() {
            4
        } else if !self.movers.is_empty() {
            3
        } else if self.laps.is_some() || self.stays || self.lands_singly || !self.markers.is_empty()
        {
            2
        } else {
            u32::from(*self != Self::default())
        }
    }
}

/// Bridge to one agent's process, before each briefing: the faults that it is to inject round the
/// agent, as JSON. The agent itself never sees them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Impairments(pub String);

/// Beside a beacon or a pilot's status.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Remarks {
    /// The sender's [`REVISION`], so that the orchestrator can tell who would miss an addition.
    pub revision: u32,
    /// What the user should know, though it stops nothing.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Whether a pilot's trouble is one that the others may fly on with.
    #[serde(skip_serializing_if = "is_false")]
    pub lands_alone: bool,
    /// The kind of that trouble.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mishap: Option<Mishap>,
}

/// Beside the poses.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PosesAdditions {
    /// The drones that are to come down without plans, while the others go on.
    pub descending: Vec<usize>,
}

/// Beside an agent's report.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StatusAdditions {
    pub revision: u32,
    /// The lease that the first plan chose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lease: Option<Micros>,
    /// On the last few orders.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub verdicts: Vec<Verdict>,
    #[serde(skip_serializing_if = "is_false")]
    pub has_landed: bool,
    /// The digest of its first plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_plan: Option<u64>,
    /// Whether a search for new routes has yet to take effect.
    #[serde(skip_serializing_if = "is_false")]
    pub is_searching: bool,
    /// Why it cannot reach its goal for now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obstruction: Option<String>,
    /// Where it is steered to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wish: Option<Point>,
    /// Whether it does something else than it is steered to.
    #[serde(skip_serializing_if = "is_false")]
    pub is_limited: bool,
}

/// Beside a message that holds plans or frames, or beside a heartbeat.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FlightAdditions {
    #[serde(skip_serializing_if = "is_false")]
    pub ramped: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub should_land: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub should_take_off: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heading: Option<f64>,
    /// By the number of their frame.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub events: BTreeMap<u64, Vec<Event>>,
    /// Per frame and mover.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub movers: Vec<Vec<Sighting>>,
    /// Per truth and mover.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub true_movers: Vec<Vec<Point>>,
    /// Per truth and drone.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub true_yaws: Vec<Vec<i16>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub supervision: Option<Supervision>,
}

/// Beside a ping.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Applied {
    pub steps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<u32>,
}
