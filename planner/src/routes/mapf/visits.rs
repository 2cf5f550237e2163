//! Two ways to write a plan down: per agent, and per step.

use crate::routes::grid::Vertex;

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
