//! The search for new routes in flight. It runs beside the steps, from a snapshot of the state.
//!
//! It takes effect at a frame that follows from its counted work, so all replicas take it at the
//! same one. Until then each agent flies only steps that the search keeps: its committed ones.

mod draft;
mod wishes;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub(super) use self::wishes::overlap;
use super::duty::{Duty, Errand, Obstruction};
use super::steering::AWAY;
use super::{Dispatcher, Scene};
use crate::basics::seconds;
use crate::routes::action_graph::ActionGraph;
use crate::routes::itinerary::Itinerary;
use crate::routes::search::{LAST_ROUND, patience};
use crate::routes::validator::Routes;
use crate::routes::zone::{self, Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

/// The rounds up to this one take up to about half a second each.
pub(super) const LAST_SHORT_ROUND: u32 = 5;
/// A search that only refines is of this round.
const REFINING_ROUND: u32 = 4;
/// A unit of work takes a laptop about 100 ns, and is given this many.
const NANOS_PER_WORK: u64 = 300;
/// To time, order and check one step that is left to fly.
const WORK_PER_STEP: u64 = 30;

/// A search for new routes, from [`Coordinator::take_search`](crate::Coordinator::take_search).
/// Run it on another thread, and no step will have to.
#[derive(Clone)]
pub struct Search {
    itinerary: Arc<Itinerary>,
    graph: Arc<ActionGraph>,
    job: Arc<Job>,
}

impl Search {
    /// Does the search. Its coordinator then has the outcome.
    pub fn run(&self) {
        self.job.outcome(&self.itinerary, &self.graph);
    }

    /// Takes the outcome of another replica's search, if that was run on the very same inputs.
    /// Returns whether it was.
    pub fn copy_from(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|search| &search.itinerary.mission.world);
        let is_same = self.job.snapshot == other.job.snapshot
            && Arc::ptr_eq(own, theirs)
            && self.graph == other.graph;
        let outcome = other.job.outcome.get().filter(|_| is_same);
        outcome
            .map(|outcome| self.job.outcome.get_or_init(|| outcome.clone()))
            .is_some()
    }
}

/// All that a search knows beside the itinerary and the graph in force. Each list has an entry per agent.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Snapshot {
    frame: u64,
    pub round: u32,
    pub duties: Vec<Duty>,
    zones: Vec<Zone>,
    /// The subgoals.
    pub starts: Vec<Vec3>,
    /// How many of its steps are done, and how many it may begin before the search takes effect.
    pub done: Vec<u32>,
    pub limits: Vec<u32>,
    /// How long its drone would take to its subgoal at full speed.
    lags_s: Vec<f64>,
    /// The work of a search that only refines, and else 0.
    pub refinement: u64,
    budget: u64,
    period: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Job {
    snapshot: Snapshot,
    #[serde(skip)]
    outcome: OnceLock<Arc<Outcome>>,
    #[serde(skip)]
    is_taken: AtomicBool,
}

/// What a search has to say of one agent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finding {
    Routed,
    /// It has no working route, and none was looked for.
    Untried,
    /// A later round may do better.
    Failed(Option<Obstruction>),
    Obstructed(Obstruction),
}

#[derive(Default)]
pub(super) struct Outcome {
    /// `None` if the old ones stand.
    pub routes: Option<Routes>,
    pub findings: Vec<Finding>,
    /// The work that it is worth to refine them further.
    pub refinement: u64,
    work: u64,
}

/// Whether a search can be given these.
pub(super) fn are_well_formed(duties: &[Duty], zones: &[Zone]) -> bool {
    let names_nobody =
        |duty: &Duty| matches!(duty.errand, Errand::GivingWay(agent) if agent >= duties.len());
    let has_no_owner = |zone: &Zone| matches!(zone.owner, Owner::Agent(at) if at >= duties.len());
    duties.iter().all(|duty| duty.round <= Some(LAST_ROUND))
        && !duties.iter().any(names_nobody)
        && !zones.iter().any(has_no_owner)
}

impl Snapshot {
    /// The frame at which this much work is done.
    fn frame_after(&self, work: u64) -> u64 {
        self.frame
            .saturating_add((work.saturating_mul(NANOS_PER_WORK) / 1000).div_ceil(self.period))
    }

    fn duration_s(&self) -> f64 {
        (self.frame_after(self.budget) - self.frame) as f64 * seconds(self.period as i64)
    }
}

impl std::ops::Deref for Job {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.snapshot
    }
}

impl Job {
    /// Without a round, it only refines.
    pub fn new(dispatcher: &Dispatcher, scene: &Scene, round: Option<u32>) -> Self {
        /// So many zones cost a step a unit of work more.
        const ZONES_PER_WORK: u64 = 4;
        let (execution, agents) = (&dispatcher.execution, 0..dispatcher.duties.len());
        let steps: usize = agents.map(|agent| 1 + execution.ahead(agent).len()).sum();
        let overhead =
            steps as u64 * (WORK_PER_STEP + dispatcher.zones.len() as u64 / ZONES_PER_WORK);
        let refinement = round.map_or(dispatcher.refinement.min(patience(REFINING_ROUND)), |_| 0);
        let mut snapshot = Snapshot {
            frame: scene.frame,
            round: round.unwrap_or(REFINING_ROUND),
            duties: dispatcher.duties.clone(),
            zones: dispatcher.zones.clone(),
            starts: scene.subgoals.points(),
            done: execution.begun().to_vec(),
            limits: execution.begun().to_vec(),
            lags_s: Vec::new(),
            refinement,
            budget: overhead + round.map_or(refinement, patience),
            period: scene.itinerary.params.state_period as u64,
        };
        for (agent, vehicle) in scene.itinerary.pace.vehicles.iter().enumerate() {
            let (claim, mut from) = (scene.claim(agent), dispatcher.waypoints[agent]);
            snapshot.lags_s.push(vehicle.travel_time(claim.along()));
            snapshot.done[agent] = snapshot.done[agent].saturating_sub(u32::from(claim.to != from));
            if dispatcher.is_steered(agent) {
                snapshot.starts[agent] = AWAY;
            }
            // Enough to fly on at full speed until the last frame.
            let mut left_s = snapshot.duration_s()
                - seconds(snapshot.period as i64)
                - vehicle.travel_time(from - claim.to);
            for step in execution.ahead(agent) {
                let line = Segment::new(std::mem::replace(&mut from, step.to), step.to);
                if left_s <= 0.0 || zone::bar(&dispatcher.zones, agent, vehicle.radius, &line) {
                    break;
                }
                left_s -= snapshot.duties[agent].slowness * vehicle.travel_time(line.along());
                snapshot.limits[agent] += 1;
            }
        }
        Self {
            snapshot,
            outcome: OnceLock::new(),
            is_taken: AtomicBool::new(false),
        }
    }

    pub fn is_well_formed(&self, graph: &ActionGraph) -> bool {
        let mut counts = self.done.iter().zip(&self.limits).zip(graph);
        let lengths = [
            self.duties.len(),
            self.starts.len(),
            self.done.len(),
            self.limits.len(),
            self.lags_s.len(),
        ];
        lengths == [graph.len(); 5]
            && counts.all(|((done, &limit), route)| *done <= limit && limit as usize <= route.len())
            && are_well_formed(&self.duties, &self.zones)
            && self.round <= LAST_ROUND
            && self.period > 0
    }

    pub fn take(
        self: &Arc<Self>,
        itinerary: &Arc<Itinerary>,
        graph: &Arc<ActionGraph>,
    ) -> Option<Search> {
        (!self.is_taken.swap(true, Ordering::Relaxed)).then(|| Search {
            itinerary: itinerary.clone(),
            graph: graph.clone(),
            job: self.clone(),
        })
    }

    pub fn is_awaited_at(&self, frame: u64) -> bool {
        frame >= self.frame_after(self.budget) && self.outcome.get().is_none()
    }

    fn outcome(&self, itinerary: &Itinerary, graph: &ActionGraph) -> &Outcome {
        self.outcome
            .get_or_init(|| Arc::new(draft::search(itinerary, self, graph)))
    }

    /// `None` until it takes effect, which is later if it has overrun its budget. If nobody has run
    /// the search by then, this does.
    pub fn outcome_at(
        &self,
        frame: u64,
        itinerary: &Itinerary,
        graph: &ActionGraph,
    ) -> Option<&Outcome> {
        let outcome =
            (frame >= self.frame_after(self.budget)).then(|| self.outcome(itinerary, graph))?;
        (frame >= self.frame_after(outcome.work)).then_some(outcome)
    }
}
