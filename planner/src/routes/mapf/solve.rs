//! Finds a first plan on the paper's grid.

use std::collections::BTreeMap;

use super::lacam;
use super::pibt::Pibt;
use super::problem::Problem;
use super::visits::{Routes, routes_of};
use crate::params::Params;

/// Names the agents concerned.
#[derive(Debug, PartialEq)]
pub(crate) enum Failure {
    Unsolvable(Vec<usize>),
    BudgetSpent(Vec<usize>),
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
    let distances = problem.distances.iter().zip(problem.starts);
    let longest = distances.map(|(to, &start)| to.from(grid, start)).max();
    let limit = 100 + 10 * longest.unwrap_or(0) as usize;
    let mut pibt = Pibt::new(
        grid,
        problem.distances.iter().collect(),
        params.pibt_swaps(),
    );
    if let Some(steps) = pibt.run(problem.starts, params.seed, limit) {
        return Ok(routes_of(&steps));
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
            lacam::SearchEnd::Solved(steps) => {
                for (&agent, route) in agents.iter().zip(routes_of(&steps)) {
                    routes[agent] = route;
                }
            }
            lacam::SearchEnd::Unsolvable => return Err(Failure::Unsolvable(agents)),
            lacam::SearchEnd::BudgetSpent => return Err(Failure::BudgetSpent(agents)),
        }
    }
    Ok(routes)
}
