//! Distances on a grid.

use crate::routes::grid::{Grid, Vertex};

/// The number of steps from every vertex to one goal. It is kept as the excess over the steps
/// through an empty room, in runs of vertices, so its size follows the obstacles and not the room.
#[derive(Clone, Debug)]
pub(crate) struct Distances {
    goal: [u32; 3],
    /// The first vertex of each run, and its excess.
    runs: Vec<(Vertex, u32)>,
}

impl Distances {
    pub fn to_each(grid: &Grid, goals: &[Vertex]) -> Vec<Self> {
        goals.iter().map(|&goal| Self::to(grid, goal)).collect()
    }

    pub fn to(grid: &Grid, goal: Vertex) -> Self {
        let mut distances = Self {
            goal: grid.indices(goal),
            runs: vec![(0, 0)],
        };
        if grid.is_open() {
            return distances;
        }
        let mut steps = vec![u32::MAX; grid.len()];
        steps[goal as usize] = 0;
        grid.flood(goal, |vertex, before| {
            let is_new = steps[vertex as usize] == u32::MAX;
            if is_new {
                steps[vertex as usize] = steps[before as usize] + 1;
            }
            is_new
        });
        for vertex in grid.vertices().filter(|&vertex| grid.is_free(vertex)) {
            let excess = match steps[vertex as usize] {
                u32::MAX => u32::MAX,
                steps => steps - distances.through_an_empty_room(grid, vertex),
            };
            if distances.runs.last().is_some_and(|run| run.1 != excess) {
                distances.runs.push((vertex, excess));
            }
        }
        distances
    }

    fn through_an_empty_room(&self, grid: &Grid, vertex: Vertex) -> u32 {
        let axes = grid.indices(vertex).into_iter().zip(self.goal);
        axes.map(|(own, goal)| own.abs_diff(goal)).sum()
    }

    /// From a free vertex.
    pub fn from(&self, grid: &Grid, vertex: Vertex) -> u32 {
        let run = self.runs.partition_point(|run| run.0 <= vertex) - 1;
        let direct = self.through_an_empty_room(grid, vertex);
        self.runs[run].1.saturating_add(direct)
    }
}
