//! What an agent reports of itself.

use std::sync::Arc;

use planner::{HalfSpace, Micros, Verdict};
use serde::{Deserialize, Serialize};

use crate::codec::Dropped;
use crate::peers::Ballot;
use crate::units::Point;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Phase {
    /// It lacks the tasks of these agents (the first few).
    Exchanging(Vec<usize>),
    #[default]
    Planning,
    CheckingClock,
    Ready,
    Refused(String),
}

/// Counts since the agent's process began this run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counters {
    pub plans: u64,
    pub failed_solves: u64,
    pub late_plans: u64,
    pub dropped: Dropped,
}

impl Counters {
    pub fn add(&mut self, more: &Self) {
        self.plans += more.plans;
        self.failed_solves += more.failed_solves;
        self.late_plans += more.late_plans;
        self.dropped.add(&more.dropped);
    }
}

/// Agent to conductor and referee, ten times a second.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    pub incarnation: Micros,
    pub phase: Phase,
    /// The number of frames applied; `digests` are those of the last few states.
    pub steps: u64,
    pub digests: Vec<u64>,
    pub progress: u64,
    pub is_finished: bool,
    pub waypoint: Point,
    pub subgoal: Point,
    pub waits_for: Option<usize>,
    /// In mode `c`, an agent whose vote holds up the state.
    pub waits_to_hear: Option<usize>,
    /// The age of the newest state's frame.
    pub data_age: Option<Micros>,
    pub cell: Vec<HalfSpace>,
    pub corridor: Vec<HalfSpace>,
    /// The rounds decided since the last status.
    pub rounds: Vec<Ballot>,
    pub counters: Counters,
    /// The digest of its first plan, and the lease which that chose.
    pub first_plan: Option<u64>,
    pub lease: Option<Micros>,
    /// On the last few orders.
    pub verdicts: Vec<Verdict>,
    pub has_landed: bool,
    /// Whether a search for new routes has yet to take effect.
    pub is_searching: bool,
    /// Why it cannot reach its goal for now, and any drone that has stopped on that.
    pub obstruction: Option<String>,
    pub blocker: Option<usize>,
    /// Where it is steered to, and whether it does something else.
    pub wish: Option<Point>,
    pub is_limited: bool,
}

/// A status, with what the driver around the agent measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub status: Arc<Status>,
    pub step_times_us: Vec<f32>,
    pub plan_times_us: Vec<f32>,
}
