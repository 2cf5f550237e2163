//! Finds nearby agents in constant time each, without allocating.

use crate::world::geometry::{Aabb, Vec3};
use crate::world::tiles::Tiles;

const END: u32 = u32::MAX;
/// Up to this many agents, looking at all is quicker than an index.
const FEW: usize = 16;

/// Agents binned by position into tiles over the floor.
pub(crate) struct Neighbours {
    tiles: Tiles,
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Neighbours {
    /// About one tile per agent, so that clearing them is linear too.
    pub fn new(bounds: &Aabb, agents: usize) -> Self {
        let least_m = if agents <= FEW { f64::INFINITY } else { 0.5 };
        let tiles = Tiles::over(bounds, agents, least_m);
        Self {
            first: vec![END; tiles.count()],
            next: vec![END; agents],
            tiles,
        }
    }

    pub fn rebuild(&mut self, points: impl Iterator<Item = Vec3>) {
        self.first.fill(END);
        for (agent, point) in points.enumerate() {
            let first = &mut self.first[self.tiles.holding(point)];
            self.next[agent] = std::mem::replace(first, agent as u32);
        }
    }

    /// Visits every agent in the region, and some beside it.
    pub fn for_each_near(&self, region: &Aabb, mut visit: impl FnMut(usize)) {
        for row in self.tiles.rows_within(region) {
            for &first in &self.first[row] {
                let mut agent = first;
                while agent != END {
                    visit(agent as usize);
                    agent = self.next[agent as usize];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    #[test]
    fn every_agent_in_a_region_is_visited_once_even_outside_the_bounds() {
        let mut random = Random::keyed(&[1]);
        let mut point = || Vec3::from_fn(|_, _| random.between(-1.0, 11.0));
        let points: Vec<_> = (0..200).map(|_| point()).collect();
        let mut index = Neighbours::new(
            &Aabb::spanning(Vec3::zeros(), Vec3::repeat(10.0)),
            points.len(),
        );
        index.rebuild(points.iter().copied());
        for _ in 0..200 {
            let region = Aabb::spanning(point(), point());
            let mut visits = vec![0; points.len()];
            index.for_each_near(&region, |agent| visits[agent] += 1);
            for (&point, visits) in points.iter().zip(visits) {
                let least = usize::from(region.distance_to_point(point) == 0.0);
                assert!((least..=1).contains(&visits));
            }
        }
    }
}
