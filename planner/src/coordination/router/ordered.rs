//! Mode `ordered`: follow one plan's order of visits to each vertex, not its timing.

use crate::routes::grid::Vertex;
use crate::routes::mapf::Routes;

pub(super) struct Ordered {
    /// Per agent, the index of its current visit.
    progress: Vec<usize>,
    /// Per agent and visit, the agent and visit that come just before it at that vertex.
    earlier: Vec<Vec<Option<(usize, usize)>>>,
}

impl Ordered {
    pub fn new(routes: &Routes) -> Self {
        let mut visits = Vec::new();
        for (agent, route) in routes.iter().enumerate() {
            visits.extend(
                route
                    .iter()
                    .enumerate()
                    .map(|(index, visit)| (visit.vertex, visit.time, agent, index)),
            );
        }
        visits.sort_unstable();
        let mut earlier: Vec<_> = routes.iter().map(|route| vec![None; route.len()]).collect();
        for pair in visits.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            earlier[pair[1].2][pair[1].3] = Some((pair[0].2, pair[0].3));
        }
        Self {
            progress: vec![0; routes.len()],
            earlier,
        }
    }

    /// The agent's next vertex, and whoever has yet to take it first.
    pub fn next(&self, routes: &Routes, agent: usize) -> Option<(Vertex, Option<usize>)> {
        let index = self.progress[agent] + 1;
        let vertex = routes[agent].get(index)?.vertex;
        let pending =
            self.earlier[agent][index].filter(|&(other, visit)| self.progress[other] < visit);
        Some((vertex, pending.map(|(other, _)| other)))
    }

    pub fn advance(&mut self, agent: usize) {
        self.progress[agent] += 1;
    }
}
