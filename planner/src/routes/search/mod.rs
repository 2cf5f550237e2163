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
mod outset;
mod puzzle;
mod refinement;
mod rounding;
mod router;
mod swarm;
#[cfg(test)]
mod tests;
mod timetable;

pub(crate) use self::atlas::Atlas;
pub(crate) use self::outset::Outset;
use self::swarm::Swarm;
use super::action_graph::TimedStep;
pub(crate) use super::mapf::Setback;
use super::pace::Pace;
use super::trip::Trip;

/// The last round searches all of the world.
pub(crate) const LAST_ROUND: u32 = 10;
/// What it must save to move a drone that is at its goal.
pub(crate) const DISTURBANCE_S: f64 = 4.0;
const FIRST_PATIENCE: u64 = 50_000;

/// What is asked for one agent.
#[derive(Clone)]
pub(crate) struct Traveller {
    pub trip: Trip,
    /// One that has none may end anywhere. No two goals are too near to each other.
    pub has_goal: bool,
    /// Its route so far. Those of all travellers fit together, and enter no zone.
    pub steps: Vec<TimedStep>,
    /// When its drone can be at the start.
    pub ready_s: f64,
    /// How many times longer than it should its drone takes.
    pub slowness: f64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Style {
    pub outset: Outset,
    /// The most work for refining, and the budget for all of the search.
    pub refinement: u64,
    pub work_max: Option<u64>,
    pub seed: u64,
}

/// Each list has an entry per agent.
pub(crate) struct Plan {
    pub steps: Vec<Vec<TimedStep>>,
    pub setbacks: Vec<Option<Setback>>,
    /// Whether a later round could do no better for those.
    pub is_final: bool,
    /// By the cost model, and what they would be if each flew alone.
    pub arrivals_s: Vec<f64>,
    pub alone_s: Vec<f64>,
    /// Whether refining has made it better by enough to matter.
    pub is_refined: bool,
    pub work: u64,
}

impl From<Trip> for Traveller {
    fn from(trip: Trip) -> Self {
        Self {
            trip,
            has_goal: true,
            steps: Vec::new(),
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

pub(crate) fn search(atlas: &mut Atlas, pace: &Pace, asked: &[Traveller], style: Style) -> Plan {
    let mut swarm = Swarm::new(atlas, pace, asked, style);
    let (setbacks, is_final) = swarm.find_routes();
    // The cost model does not know what lanes save, and would undo them.
    let is_worth_it = style.outset != Outset::Lanes && setbacks.iter().all(Option::is_none);
    let (routes, is_refined) = swarm.refine(if is_worth_it { style.refinement } else { 0 });
    let mut steps = Vec::from_iter(routes.iter().map(|route| route.steps()));
    if style.outset != Outset::Lanes {
        swarm.round_corners(&mut steps);
    }
    Plan {
        steps,
        setbacks,
        is_final,
        arrivals_s: routes.iter().map(|route| route.arrival_s).collect(),
        alone_s: swarm.agents().map(|agent| swarm.alone_s(agent)).collect(),
        is_refined,
        work: swarm.work(),
    }
}
