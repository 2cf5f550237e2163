//! What an agent reports of itself.

use serde::{Deserialize, Serialize};

use crate::additions::StatusAdditions;
use crate::codec::Dropped;
use crate::units::{Micros, Point, Xyz};
use crate::v1::peers::Ballot;

/// The points with `normal · x <= offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HalfSpace {
    pub normal: Xyz,
    pub offset: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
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

/// Agent to orchestrator, ten times a second. No flight depends on it.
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
    #[serde(skip)]
    pub additions: StatusAdditions,
}

/// A status, with what the driver around the agent measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub status: Status,
    pub step_times_us: Vec<f32>,
    pub plan_times_us: Vec<f32>,
}
