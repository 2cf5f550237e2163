//! The search for routes, before a flight and in it. The first plan is its call with no steps given.
//!
//! It finds any plan (`swarm`, and then `journey`), and refines that (`refinement`). Both route one agent at a time
//! (`router`) with one search over safe intervals (`intervals`), between the others in a `timetable`.
//!
//! Work is counted in units of about 0.1 µs. A search comes in rounds. Each has twice the patience of the last,
//! a wider window of the world, and a finer raster of it.

mod atlas;
mod chart;
mod convoy;
mod entry;
mod intervals;
mod journey;
mod lanes;
mod refinement;
mod router;
mod swarm;
#[cfg(test)]
mod tests;
mod timetable;

pub(crate) use self::atlas::Atlas;
use self::swarm::Swarm;
use super::action_graph::{TimedRoutes, TimedStep};
use super::pace::Pace;
use crate::world::geometry::Vec3;

/// The last round searches all of the world.
pub(crate) const LAST_ROUND: u32 = 10;
/// What it must save to move a drone that is at its goal.
pub(crate) const DISTURBANCE_S: f64 = 4.0;
const FIRST_PATIENCE: u64 = 50_000;

/// What is asked for one agent.
#[derive(Clone)]
pub(crate) struct Traveller {
    pub start: Vec3,
    /// Its route so far. Those of all travellers fit together, and enter no zone.
    pub steps: Vec<TimedStep>,
    pub via: Vec<Vec3>,
    /// One that has none may end anywhere. No two are too near to each other.
    pub goal: Option<Vec3>,
    /// When its drone can be at the start.
    pub ready_s: f64,
    /// How many times longer than it should its drone takes.
    pub slowness: f64,
}

/// The ways that agents begin with. All but `Afresh` give up where those will not do.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outset {
    /// Every agent keeps close to its lone way, and mostly waits.
    Straight,
    Afresh,
    /// Each on the graph, whose ways keep to the middles.
    Graph,
    /// All bow to the right, so that where they meet they circle.
    KeepRight,
    /// Ways that cross pass above or beside each other, and stay as they are.
    Lanes,
}

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub outset: Outset,
    /// The most work for refining, and for all of the search.
    pub refinement: u64,
    pub work_max: u64,
    pub seed: u64,
}

/// Why a traveller gets no route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Setback {
    /// No graph leads to its goal.
    NoWay,
    /// On no graph can it get past the others.
    Jam,
    BudgetSpent,
}

pub(crate) struct Plan {
    pub steps: TimedRoutes,
    pub setbacks: Vec<Option<Setback>>,
    /// Whether a later round could do no better for those.
    pub is_final: bool,
    /// The last arrival, and what it would be if each flew alone.
    pub expected_s: f64,
    pub alone_s: f64,
    /// The mean time by which routes are longer than alone.
    pub delay_s: f64,
    /// Whether refining has made it better by enough to matter.
    pub is_refined: bool,
    pub work: u64,
}

impl Traveller {
    pub fn new(start: Vec3, via: Vec<Vec3>, goal: Option<Vec3>) -> Self {
        Self {
            start,
            steps: Vec::new(),
            via,
            goal,
            ready_s: 0.0,
            slowness: 1.0,
        }
    }
}

/// The work after which a round gives up finding routes.
pub(crate) fn patience(round: u32) -> u64 {
    FIRST_PATIENCE << round
}

/// The first round that has time for so many new routes in traffic.
pub(crate) fn first_round(seekers: usize) -> u32 {
    const WORK_PER_ROUTE: u64 = 25_000;
    let has_time = |&round: &u32| patience(round) >= WORK_PER_ROUTE * seekers as u64;
    (0..LAST_ROUND).find(has_time).unwrap_or(LAST_ROUND)
}

pub(crate) fn search(
    atlas: &mut Atlas,
    pace: &Pace,
    travellers: &[Traveller],
    style: Style,
) -> Plan {
    let mut swarm = Swarm::new(atlas, pace, travellers, style.seed);
    let (setbacks, is_final) = swarm.find_routes(style);
    let refinement = style
        .refinement
        .min(style.work_max.saturating_sub(swarm.work()));
    // The cost model does not know what lanes save, and would undo them.
    let is_worth_it = style.outset != Outset::Lanes && setbacks.iter().all(Option::is_none);
    let (routes, is_refined) = swarm.refine(if is_worth_it { refinement } else { 0 }, style.outset);
    let mut plan = Plan {
        steps: routes.iter().map(|route| route.steps()).collect(),
        setbacks,
        is_final,
        expected_s: 0.0,
        alone_s: 0.0,
        delay_s: 0.0,
        is_refined,
        work: swarm.work(),
    };
    for (agent, route) in routes.iter().enumerate() {
        let alone_s = swarm.alone_s(agent);
        plan.expected_s = plan.expected_s.max(route.arrival_s);
        plan.alone_s = plan.alone_s.max(alone_s);
        plan.delay_s += (route.arrival_s - alone_s).max(0.0) / routes.len() as f64;
    }
    plan
}
