//! The paper's literal subgoals and cells, for `--preset paper`. They have no margins.

mod boxes;

use std::sync::Arc;

use super::cell::{Slab, opposed_faces};
use super::neighbours::Neighbours;
use super::subgoal::Subgoal;
use crate::params::GUARD_M;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};

/// How far a corridor grows around its seed.
const GROWTH_M: f64 = 1.5;
/// Plans last a second. One agent flies one under a state, and its neighbour two.
const FLOWN_S: f64 = 3.0;

pub(super) struct PaperRules {
    itinerary: Arc<Itinerary>,
    pub corridors: Vec<Aabb>,
    /// Per agent, the segment from its position to its subgoal before the last step, squashed.
    claims: Vec<Segment>,
}

impl PaperRules {
    /// `None` unless the preset is on.
    pub fn new(itinerary: &Arc<Itinerary>) -> Option<Self> {
        let starts = itinerary.params.paper.then(|| itinerary.starts())?;
        Some(Self {
            corridors: starts.iter().map(|&at| Aabb::spanning(at, at)).collect(),
            claims: starts.into_iter().map(Segment::point).collect(),
            itinerary: itinerary.clone(),
        })
    }

    pub fn neighbour_range(&self) -> Vec3 {
        let vehicle = &self.itinerary.mission.vehicle;
        let contact = vehicle.body(vehicle.radius + GUARD_M + self.itinerary.params.position_error);
        vehicle.max_vel * FLOWN_S + contact
    }

    /// Every subgoal stays in its corridor and on its side of the planes between the old claims, so all can move at once.
    pub fn advance(
        &mut self,
        subgoals: &mut [Subgoal],
        positions: &[Vec3],
        waypoints: &[Vec3],
        index: &Neighbours,
    ) {
        let vehicle = self.itinerary.mission.vehicle;
        for (agent, subgoal) in subgoals.iter().enumerate() {
            self.claims[agent] =
                vehicle.squash_line(Segment::new(positions[agent], subgoal.holding.front()));
        }
        let longest_m = self.claims.iter().map(Segment::length).fold(0.0, f64::max);
        let keep_m = vehicle.radius + 2.0 * GUARD_M;
        for (agent, subgoal) in subgoals.iter_mut().enumerate() {
            let edge = Segment::new(subgoal.holding.front(), waypoints[agent]);
            self.corridors[agent] =
                self.next_corridor(positions[agent], &edge, self.corridors[agent]);
            let mut share = edge.share_within(&self.corridors[agent].grown(1e-9));
            let (own, squashed) = (self.claims[agent], vehicle.squash_line(edge));
            // A plane lies halfway to the other claim, so one further off than this cannot be reached.
            let region = own
                .bounds()
                .grown(2.0 * (keep_m + squashed.length()) + longest_m);
            subgoal.blocker = None;
            index.for_each_near(&region, |other| {
                let allowed = self.slab(agent, other).map_or(0.0, |slab| {
                    squashed.share_before(&opposed_faces(slab.normal, slab.middle(), keep_m)[0])
                });
                if other != agent && allowed < share {
                    (share, subgoal.blocker) = (allowed, Some(other));
                }
            });
            subgoal.holding.reset(edge.up_to(share));
        }
    }

    fn slab(&self, first: usize, second: usize) -> Option<Slab> {
        let [first, second] =
            [first, second].map(|agent| [self.claims[agent].from, self.claims[agent].to]);
        Slab::between(&first, &second)
    }

    /// Each lies `radius` from the middle of the slab.
    pub fn faces(&self, first: usize, second: usize, radius: f64) -> [HalfSpace; 2] {
        let slab = self
            .slab(first, second)
            .unwrap_or(Slab::empty_at(self.claims[first].from));
        opposed_faces(slab.normal, slab.middle(), radius)
    }

    /// A box around the position, the subgoal and, if it fits, the waypoint.
    fn next_corridor(&self, mut position: Vec3, edge: &Segment, last: Aabb) -> Aabb {
        let mission = &self.itinerary.mission;
        let radius = mission.vehicle.radius + GUARD_M;
        let bounds = flight_bounds(mission, &self.itinerary.params);
        // A plan that rides a face is measured a rounding error outside it.
        if last.distance_to_point(position) < GUARD_M {
            position = last.nearest(position);
        }
        let least = Aabb::spanning(bounds.nearest(position), edge.from);
        for seed in [least.including(edge.to), least] {
            if mission.world.box_is_clear(&seed, radius) {
                let room = seed.grown(GROWTH_M);
                let limit = Aabb {
                    min: room.min.sup(&bounds.min),
                    max: room.max.inf(&bounds.max),
                };
                return boxes::grow(&mission.world, seed, radius, &limit);
            }
        }
        last
    }
}
