//! What passes between an agent and its own vehicle.

use planner::{Micros, Trajectory};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub id: u64,
    /// The plan that this one takes over from.
    pub parent: u64,
    pub trajectory: Trajectory,
}

/// Agent to its own vehicle.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[expect(
    clippy::large_enum_variant,
    reason = "most are plans, and a box would allocate for each"
)]
pub enum Command {
    Fly(Plan),
    /// Four times a second: the agent is alive, and believes this plan to be the newest.
    Heartbeat {
        newest: Option<u64>,
        intent: Intent,
    },
}

/// What an agent wants of its vehicle, beside the plans.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Intent {
    /// Whether its plan has come to the place where it was told to land.
    pub should_land: bool,
    pub should_take_off: bool,
    /// To turn to and keep, in rad.
    pub heading: Option<f64>,
}

/// Vehicle to its agent, when it is not flying what the agent believes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Correction {
    /// The plan that the agent sent or named.
    pub about: Option<u64>,
    pub late_by: Micros,
    pub newest: Plan,
}
