//! `summary.json`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::stored::{Cause, Dropped, Mode};

pub const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// All arrived safely.
    Arrived,
    /// The separation, the clearance, the bounds or a limit was broken, or a mover touched a drone.
    Breach,
    Stalled,
    /// Replicas that should agree did not.
    Diverged,
    TimedOut,
    /// A failsafe, a dead process or the user ended the flight.
    Aborted,
    /// An agent refused to start.
    Refused,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct Timing {
    pub mean: f64,
    pub p99: f64,
    /// `None` if there was none, and in the summaries of releases 0.1 and 0.2.
    pub max: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Summary {
    pub format_version: u32,
    pub outcome: Outcome,
    pub reason: Option<String>,
    /// The first mishap. Missing before release 0.3.
    pub cause: Option<Cause>,
    pub failure_time_s: Option<f64>,
    /// From then on all stay within 0.1 m of their goals.
    pub flight_time_s: Option<f64>,
    pub duration_s: f64,
    pub agents: usize,
    /// How many a fault took out of the mission, while the others flew on. Missing before release 0.3.
    pub dropped_out: Option<usize>,
    pub mode: Mode,
    pub seed: u64,
    pub lease_s: f64,
    /// `None` for a single agent.
    pub min_separation_m: Option<f64>,
    pub required_separation_m: f64,
    /// `None` without obstacles.
    pub min_clearance_m: Option<f64>,
    pub required_clearance_m: f64,
    /// Like the next two, missing from the summaries of release 0.1.
    pub min_plan_separation_m: Option<f64>,
    /// The furthest that a vehicle was from its plan during the mission.
    pub max_tracking_error_m: Option<f64>,
    pub stated_tracking_error_m: Option<f64>,
    /// Messages that agents published to other agents after the start.
    pub peer_messages: u64,
    pub peer_bytes: u64,
    pub step_time_us: Timing,
    pub plan_time_us: Timing,
    pub plans: u64,
    pub failed_solves: u64,
    pub late_plans: u64,
    pub dropped_messages: Dropped,
    /// Only in a rehearsal.
    pub watchdog_trips: Option<u64>,
    /// By all agents together. Like the next, missing from the summaries of release 0.1.
    pub goals_reached: Option<u64>,
    /// The longest that an agent took from one goal, or from an order, to the next.
    pub slowest_goal_s: Option<f64>,
    /// From a drone's centre to a mover's surface. Like the next, `None` without movers.
    pub min_mover_clearance_m: Option<f64>,
    /// How often that fell below `required_clearance_m`.
    pub mover_touches: Option<u64>,
    pub warnings: Vec<String>,
}
