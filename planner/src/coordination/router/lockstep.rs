//! Modes `n` and `c`: follow a plan step by step, and take PIBT's new one whenever it is shorter.

use std::collections::VecDeque;

use crate::params::Params;
use crate::routes::grid::Vertex;
use crate::routes::layout::Layout;
use crate::routes::mapf::{self, Configuration, Distances, Pibt};

pub(super) struct Lockstep {
    /// The steps after the current waypoints. They only get fewer, which rules out livelock.
    ahead: VecDeque<Configuration>,
    distances: Vec<Distances>,
}

impl Lockstep {
    pub fn new(layout: &Layout, leg: usize) -> Self {
        let goals = &layout.formations[leg + 1].anchors;

        Self {
            ahead: without_first(layout.legs[leg].clone()),
            distances: Distances::to_each(&layout.grid, goals),
        }
    }

    pub fn next(&self, agent: usize) -> Option<Vertex> {
        self.ahead.front().map(|step| step[agent])
    }

    /// Call when the waypoints have changed. A step is dropped only once all have taken it.
    pub fn replan(&mut self, layout: &Layout, params: &Params, leg: usize, at: &[Vertex]) {
        if self.ahead.front().is_some_and(|step| step == at) {
            self.ahead.pop_front();
        }
        let Some(limit) = self.ahead.len().checked_sub(1) else {
            return;
        };
        let grid = &layout.grid;
        let goals = &layout.formations[leg + 1].anchors;
        let mut pibt = Pibt::new(grid, self.distances.iter().collect(), params.pibt_swaps());
        if let Some(steps) = pibt.run(at, params.seed, limit)
            && mapf::validate(grid, [at, goals], &steps).is_ok()
        {
            self.ahead = without_first(steps);
        }
    }
}

/// Also drops steps in which nobody moves: nothing would ever mark them as taken.
fn without_first(mut steps: Vec<Configuration>) -> VecDeque<Configuration> {
    steps.dedup();
    steps.into_iter().skip(1).collect()
}
