//! Checks routes with code that shares nothing with the searches.

use super::visits::Routes;
use crate::routes::grid::{Grid, Vertex};

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("agent {0} does not go from its start to its goal")]
    Ends(usize),
    #[error("agent {0} moves along no edge, or in no time")]
    Jump(usize),
    #[error("agents {0} and {1} hold one vertex at once")]
    SharedVertex(usize, usize),
    #[error("agents {0} and {1} meet on an edge")]
    Swap(usize, usize),
}

pub(crate) fn validate(
    grid: &Grid,
    starts: &[Vertex],
    goals: &[Vertex],
    routes: &Routes,
) -> Result<(), Flaw> {
    let mut stays = Vec::new();
    let mut crossings = Vec::new();
    for agent in 0..starts.len() {
        let route = routes.get(agent).map_or(&[][..], Vec::as_slice);
        let ends = route
            .first()
            .zip(route.last())
            .map(|(first, last)| (first.time, first.vertex, last.vertex));
        if ends != Some((0, starts[agent], goals[agent])) {
            return Err(Flaw::Ends(agent));
        }
        for pair in route.windows(2) {
            let from = pair[0];
            let to = pair[1];
            if to.time <= from.time || !grid.neighbours(from.vertex).any(|next| next == to.vertex) {
                return Err(Flaw::Jump(agent));
            }
            stays.push((from.vertex, from.time, to.time, agent));
            crossings.push((
                from.vertex.min(to.vertex),
                from.vertex.max(to.vertex),
                to.time,
                agent,
            ));
        }
        stays.push((goals[agent], route[route.len() - 1].time, u32::MAX, agent));
    }
    stays.sort_unstable();
    if let Some(pair) = stays
        .windows(2)
        .find(|pair| pair[0].0 == pair[1].0 && pair[1].1 < pair[0].2)
    {
        return Err(Flaw::SharedVertex(pair[0].3, pair[1].3));
    }
    crossings.sort_unstable();
    let edge_and_time =
        |crossing: &(Vertex, Vertex, u32, usize)| (crossing.0, crossing.1, crossing.2);
    match crossings
        .windows(2)
        .find(|pair| edge_and_time(&pair[0]) == edge_and_time(&pair[1]))
    {
        Some(pair) => Err(Flaw::Swap(pair[0].3, pair[1].3)),
        None => Ok(()),
    }
}
