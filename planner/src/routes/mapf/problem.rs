//! Starts and goals on a grid.

use super::timing::Timing;
use crate::routes::grid::{Grid, Vertex};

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
