//! Multi-agent path finding on the grid.

mod lacam;
mod pibt;
mod refine;
mod search;
#[cfg(test)]
mod tests;
mod timing;
mod validate;

use std::collections::BTreeMap;

pub(crate) use pibt::Pibt;
pub(crate) use refine::refine;
pub(crate) use timing::Timing;
pub(crate) use validate::validate;

use crate::grid::{Grid, Vertex};
use crate::params::{Mode, Params};

pub(crate) const NOBODY: usize = usize::MAX;

/// An agent holds `vertex` from `time` until the time of its next visit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Visit {
    pub vertex: Vertex,
    pub time: u32,
}

/// Each agent's visits. The first is its start, at time 0.
pub(crate) type Routes = Vec<Vec<Visit>>;

/// The vertex of each agent at one step.
pub(crate) type Configuration = Vec<Vertex>;

/// Names the agents concerned.
#[derive(Debug, PartialEq)]
pub(crate) enum Failure {
    Unsolvable(Vec<usize>),
    BudgetSpent(Vec<usize>),
}

/// The number of steps from every vertex to one goal.
#[derive(Clone, Debug)]
pub(crate) struct Distances(Vec<u32>);

impl Distances {
    pub fn to(grid: &Grid, goal: Vertex) -> Self {
        let mut steps = vec![u32::MAX; grid.len()];
        steps[goal as usize] = 0;
        grid.flood(goal, |vertex, before| {
            let is_new = steps[vertex as usize] == u32::MAX;
            if is_new {
                steps[vertex as usize] = steps[before as usize] + 1;
            }
            is_new
        });
        Self(steps)
    }

    pub fn from(&self, vertex: Vertex) -> u32 {
        self.0[vertex as usize]
    }
}

pub(crate) struct Problem<'a> {
    pub grid: &'a Grid,
    pub starts: &'a [Vertex],
    pub goals: &'a [Vertex],
    pub distances: Vec<Distances>,
}

impl<'a> Problem<'a> {
    pub fn new(grid: &'a Grid, starts: &'a [Vertex], goals: &'a [Vertex]) -> Self {
        Self {
            grid,
            starts,
            goals,
            distances: goals
                .iter()
                .map(|&goal| Distances::to(grid, goal))
                .collect(),
        }
    }

    /// A guess in ms at the agent's time from a vertex to its goal.
    pub fn rough_time(&self, timing: &Timing, agent: usize, from: Vertex) -> u32 {
        timing.rough_time(from, self.goals[agent], self.distances[agent].from(from))
    }
}

/// LaCAM gives up after this many agent-moves.
pub(crate) fn search_budget(params: &Params) -> u64 {
    (3e7 * params.effort.max(1.0)) as u64
}

/// Finds some plan. Each region is searched alone, so that a small unsolvable one is proved so
/// however roomy the others are.
pub(crate) fn solve(
    problem: &Problem,
    regions: &[u32],
    params: &Params,
    budget: &mut u64,
) -> Result<Routes, Failure> {
    let grid = problem.grid;
    if params.mode != Mode::Ordered {
        let longest = problem
            .distances
            .iter()
            .zip(problem.starts)
            .map(|(to, &start)| to.from(start))
            .max();
        let limit = 100 + 10 * longest.unwrap_or(0) as usize;
        let mut pibt = Pibt::new(grid, problem.distances.iter().collect(), !params.paper);
        if let Some(steps) = pibt.run(problem.starts, params.seed, limit) {
            return Ok(routes_of(&steps));
        }
    }
    let mut groups = BTreeMap::<u32, Vec<usize>>::new();
    for (agent, &start) in problem.starts.iter().enumerate() {
        groups
            .entry(regions[start as usize])
            .or_default()
            .push(agent);
    }
    let mut routes = vec![Vec::new(); problem.starts.len()];
    for agents in groups.into_values() {
        let pibt = Pibt::new(
            grid,
            agents
                .iter()
                .map(|&agent| &problem.distances[agent])
                .collect(),
            true,
        );
        let starts = agents.iter().map(|&agent| problem.starts[agent]).collect();
        match lacam::search(pibt, starts, params.seed, budget) {
            lacam::Outcome::Solved(steps) => {
                agents
                    .iter()
                    .zip(routes_of(&steps))
                    .for_each(|(&agent, route)| routes[agent] = route);
            }
            lacam::Outcome::Unsolvable => return Err(Failure::Unsolvable(agents)),
            lacam::Outcome::BudgetSpent => return Err(Failure::BudgetSpent(agents)),
        }
    }
    Ok(routes)
}

pub(crate) fn routes_of(steps: &[Configuration]) -> Routes {
    let route = |agent: usize| {
        let mut visits: Vec<_> = steps
            .iter()
            .zip(0..)
            .map(|(step, time)| Visit {
                vertex: step[agent],
                time,
            })
            .collect();
        visits.dedup_by_key(|visit| visit.vertex);
        visits
    };
    (0..steps[0].len()).map(route).collect()
}

/// The inverse of [`routes_of`].
pub(crate) fn steps_of(routes: &Routes) -> Vec<Configuration> {
    let last = routes
        .iter()
        .flatten()
        .map(|visit| visit.time)
        .max()
        .unwrap_or(0);
    let at = |route: &Vec<Visit>, time| {
        route[route.partition_point(|visit| visit.time <= time) - 1].vertex
    };
    (0..=last)
        .map(|time| routes.iter().map(|route| at(route, time)).collect())
        .collect()
}
