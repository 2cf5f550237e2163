//! A plan in which one agent moves at a time.

use super::graph::Roadmap;
use super::space::Space;
use crate::routes::grid::Vertex;
use crate::routes::reservations::blocks;
use crate::world::geometry::Vec3;

#[derive(Clone)]
pub(super) struct Move {
    pub agent: usize,
    /// With both its ends.
    pub path: Vec<Vec3>,
    pub ends_on_a_via: bool,
}

impl Move {
    pub fn new(agent: usize, path: Vec<Vec3>) -> Self {
        Self {
            agent,
            path,
            ends_on_a_via: false,
        }
    }

    /// Between two vertices that have an edge.
    pub fn along(roadmap: &Roadmap, agent: usize, from: Vertex, to: Vertex) -> Self {
        let edge = roadmap.edges[from as usize]
            .iter()
            .find(|edge| edge.to == to);
        Self::new(agent, edge.expect("they are neighbours").path.clone())
    }

    pub fn reversed(mut self) -> Self {
        self.path.reverse();
        self
    }
}

/// Whether an agent that stands at `place` is in the way of the path.
pub(super) fn is_in_the_way(space: &Space, place: Vec3, path: &[Vec3]) -> bool {
    let place = space.vehicle.squash(place);
    space
        .lines_of(path)
        .any(|line| blocks(place, &line, space.passing_m))
}

/// Leaves out each excursion from a place that nobody needed meanwhile. Returns the moves looked at.
pub(super) fn drop_excursions(space: &Space, moves: &mut Vec<Move>) -> usize {
    let mut work = 0;
    loop {
        let mut is_kept = vec![true; moves.len()];
        for (first, leaving) in moves.iter().enumerate() {
            if !is_kept[first] {
                continue;
            }
            let (agent, place) = (leaving.agent, leaving.path[0]);
            let mut own = Vec::new();
            let mut needless = 0;
            for (index, later) in moves
                .iter()
                .enumerate()
                .skip(first)
                .filter(|&(index, _)| is_kept[index])
            {
                work += 1;
                let is_needed = match later.agent == agent {
                    true => later.ends_on_a_via,
                    false => is_in_the_way(space, place, &later.path),
                };
                if is_needed {
                    break;
                }
                if later.agent == agent {
                    own.push(index);
                    if later.path.last() == Some(&place) {
                        needless = own.len();
                    }
                }
            }
            for &index in &own[..needless] {
                is_kept[index] = false;
            }
        }
        if is_kept.iter().all(|&is_kept| is_kept) {
            return work;
        }
        let mut is_kept = is_kept.into_iter();
        moves.retain(|_| is_kept.next() == Some(true));
    }
}
