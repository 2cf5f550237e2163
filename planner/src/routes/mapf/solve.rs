//! Finds a first plan on the paper's grid.

use std::collections::BTreeMap;

use super::{Configuration, Distances, Pibt, Setback, lacam};
use crate::params::Params;
use crate::routes::grid::{Grid, Vertex};

/// LaCAM gives up after this many agent-moves.
pub(crate) fn search_budget(params: &Params) -> u64 {
    (3e7 * params.effort.max(1.0)) as u64
}

/// Finds some plan, or names the agents that have none. Each region is searched alone, so that a small
/// unsolvable one is proved so however roomy the others are.
pub(crate) fn solve(
    grid: &Grid,
    [starts, goals]: [&[Vertex]; 2],
    regions: &[u32],
    params: &Params,
    budget: &mut u64,
) -> Result<Vec<Configuration>, (Setback, Vec<usize>)> {
    let distances = Distances::to_each(grid, goals);
    let mut pibt = Pibt::new(grid, distances.iter().collect(), params.pibt_swaps());
    let limit = 100 + 10 * pibt.longest_distance(starts) as usize;
    if let Some(steps) = pibt.run(starts, params.seed, limit) {
        return Ok(steps);
    }
    let mut groups = BTreeMap::<u32, Vec<usize>>::new();
    for (agent, &start) in starts.iter().enumerate() {
        let region = regions[start as usize];
        groups.entry(region).or_default().push(agent);
    }
    let mut steps = Vec::new();
    for agents in groups.into_values() {
        let own = agents.iter().map(|&agent| &distances[agent]).collect();
        let starts = agents.iter().map(|&agent| starts[agent]).collect();
        let found = lacam(Pibt::new(grid, own, true), starts, params.seed, budget);
        let found = found.map_err(|setback| (setback, agents.clone()))?;
        steps.resize(steps.len().max(found.len()), goals.to_vec());
        for (step, part) in steps.iter_mut().zip(found) {
            for (&agent, vertex) in agents.iter().zip(part) {
                step[agent] = vertex;
            }
        }
    }
    Ok(steps)
}
