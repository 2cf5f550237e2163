//! The search for new routes in flight. It runs beside the steps, from a snapshot of the state.
//!
//! It takes effect at a frame that follows from its counted work, so all replicas take it at the
//! same one. Until then each agent flies only steps that the search keeps: its committed ones.

mod aim;
mod complete;
mod draft;
mod forecast;
mod repair;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

pub(super) use self::aim::overlap;
use self::draft::{Draft, Routes};
use super::duty::{Duty, Errand, Obstruction};
use super::steering::AWAY;
use super::{Dispatcher, Scene};
use crate::routes::action_graph::{self, ActionGraph};
use crate::routes::itinerary::Itinerary;
use crate::routes::roadmap::{LAST_ROUND, budget_of};
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::Vec3;

/// Earlier rounds try only a local repair, whose routes are better.
const FIRST_COMPLETE_ROUND: u32 = 3;
/// The rounds up to this one take up to about a second each.
pub(super) const LAST_SHORT_ROUND: u32 = 5;
/// A unit of work takes a laptop about 1 µs, and is given this many.
const MICROS_PER_WORK: u64 = 2;
/// To time, order and check one step that is left to fly.
const WORK_PER_STEP: u64 = 5;
/// While it searches, each agent may take this many steps a second, which is twice what it flies.
const STEPS_PER_S: u64 = 8;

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
        let is_same = self.job.snapshot == other.job.snapshot
            && Arc::ptr_eq(
                &self.itinerary.mission.world,
                &other.itinerary.mission.world,
            )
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
    /// How many of its steps are done, and how many have begun.
    pub done: Vec<u32>,
    begun: Vec<u32>,
    /// The work that is the same in any round.
    overhead: u64,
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

pub(super) struct Outcome {
    /// `None` if the old ones stand.
    pub routes: Option<Routes>,
    pub findings: Vec<Finding>,
    work: u64,
}

/// Whether a search can be given these.
pub(super) fn are_well_formed(duties: &[Duty], zones: &[Zone]) -> bool {
    let names_nobody =
        |duty: &Duty| matches!(duty.errand, Errand::GivingWay(agent) if agent >= duties.len());
    duties.iter().all(|duty| duty.round <= Some(LAST_ROUND))
        && !duties.iter().any(names_nobody)
        && zones
            .iter()
            .all(|zone| !matches!(zone.owner, Owner::Agent(agent) if agent >= duties.len()))
}

impl Snapshot {
    fn repair_budget(&self) -> u64 {
        budget_of(self.round.min(LAST_SHORT_ROUND)) + self.overhead
    }

    fn budget(&self) -> u64 {
        let local = self.overhead + self.repair_budget();
        match self.round {
            ..FIRST_COMPLETE_ROUND => local,
            round => local + self.overhead + budget_of(round),
        }
    }

    /// The frame at which this much work is done.
    fn frame_after(&self, work: u64) -> u64 {
        self.frame + (work * MICROS_PER_WORK).div_ceil(self.period)
    }

    /// How many of its steps an agent may begin before the search takes effect.
    fn limit(&self, agent: usize) -> u32 {
        self.begun[agent] + (self.budget() * MICROS_PER_WORK * STEPS_PER_S / 1_000_000) as u32
    }

    fn search(&self, itinerary: &Itinerary, graph: &ActionGraph) -> Outcome {
        let routes = Routes {
            starts: self.starts.clone(),
            zones: self.zones.clone(),
            graph: action_graph::remainder(graph, &self.done).into(),
        };
        let mut draft = Draft::new(itinerary, self, routes);
        repair::run(&mut draft);
        if self.round >= FIRST_COMPLETE_ROUND {
            complete::run(&mut draft);
        }
        draft.into_outcome()
    }
}

impl std::ops::Deref for Job {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.snapshot
    }
}

impl Job {
    pub fn new(dispatcher: &Dispatcher, scene: &Scene, round: u32) -> Self {
        /// So many zones cost a step a unit of work more.
        const ZONES_PER_WORK: u64 = 50;
        let execution = &dispatcher.execution;
        let mut starts = scene.subgoals.points();
        let begun = execution.begun().to_vec();
        let is_under_way =
            |agent: usize| begun[agent] > 0 && starts[agent] != dispatcher.waypoints[agent];
        let agents = 0..starts.len();
        let done = agents
            .clone()
            .map(|agent| begun[agent] - u32::from(is_under_way(agent)))
            .collect();
        for agent in agents.clone().filter(|&agent| dispatcher.is_steered(agent)) {
            starts[agent] = AWAY;
        }
        let steps: usize = agents.map(|agent| 1 + execution.ahead(agent).len()).sum();
        let snapshot = Snapshot {
            frame: scene.frame,
            round,
            duties: dispatcher.duties.clone(),
            zones: dispatcher.zones.clone(),
            done,
            overhead: steps as u64
                * (WORK_PER_STEP + dispatcher.zones.len() as u64 / ZONES_PER_WORK),
            period: scene.itinerary.params.state_period as u64,
            starts,
            begun,
        };
        Self {
            snapshot,
            outcome: OnceLock::new(),
            is_taken: AtomicBool::new(false),
        }
    }

    pub fn is_well_formed(&self, graph: &ActionGraph) -> bool {
        let mut counts = self.done.iter().zip(&self.begun).zip(graph);
        [
            self.duties.len(),
            self.starts.len(),
            self.done.len(),
            self.begun.len(),
        ] == [graph.len(); 4]
            && counts.all(|((done, &begun), route)| *done <= begun && begun as usize <= route.len())
            && are_well_formed(&self.duties, &self.zones)
            && self.round <= LAST_ROUND
            && self.period > 0
    }

    /// Whether the agent may begin its step with this index.
    pub fn lets_begin(&self, agent: usize, index: u32) -> bool {
        index < self.limit(agent)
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
        frame >= self.frame_after(self.budget()) && self.outcome.get().is_none()
    }

    fn outcome(&self, itinerary: &Itinerary, graph: &ActionGraph) -> &Outcome {
        self.outcome
            .get_or_init(|| Arc::new(self.search(itinerary, graph)))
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
            (frame >= self.frame_after(self.budget())).then(|| self.outcome(itinerary, graph))?;
        (frame >= self.frame_after(outcome.work)).then_some(outcome)
    }
}
