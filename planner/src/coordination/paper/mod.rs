//! The paper's literal subgoals and cells, for `--preset paper`. They have no margins.

mod boxes;

use std::sync::Arc;

use crate::coordination::cell::{Claim, Slab, opposed_faces};
use crate::coordination::rules::{Reach, Rules};
use crate::params::GUARD_M;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};

/// How far a corridor grows around its seed.
const GROWTH_M: f64 = 1.5;
/// Plans last a second. One agent flies one under a state, and its neighbour two.
const FLOWN_S: f64 = 3.0;

/// `None` unless the preset is on.
pub(crate) fn rules(itinerary: &Arc<Itinerary>) -> Option<Box<dyn Rules>> {
    if !itinerary.params.paper {
        return None;
    }
    let starts = itinerary.starts();
    Some(Box::new(PaperRules {
        corridors: starts.iter().map(|&at| Aabb::spanning(at, at)).collect(),
        claims: starts.iter().map(|&at| Segment::new(at, at)).collect(),
        itinerary: itinerary.clone(),
    }))
}

struct PaperRules {
    itinerary: Arc<Itinerary>,
    corridors: Vec<Aabb>,
    /// Per agent, the segment from its position to its subgoal before the last step, squashed.
    claims: Vec<Segment>,
}

impl Rules for PaperRules {
    fn reach(&self, _agent: usize) -> Reach {
        Reach {
            lead_s: 1e6,
            stride_m: 4.0 * self.itinerary.params.grid_size,
        }
    }

    fn neighbour_range(&self) -> Vec3 {
        let vehicle = &self.itinerary.mission.vehicle;
        let contact = vehicle.body(vehicle.radius + GUARD_M + self.itinerary.params.position_error);
        vehicle.max_vel * FLOWN_S + contact
    }

    fn claimed_position(&self, measured: Vec3, _subgoal: Vec3) -> Vec3 {
        measured
    }

    fn detour(&self, _agent: usize, _way: &Segment) -> f64 {
        0.0
    }

    fn share_clear_of_obstacles(
        &mut self,
        agent: usize,
        position: Vec3,
        edge: &Segment,
        share: f64,
    ) -> f64 {
        let vehicle = &self.itinerary.mission.vehicle;
        self.claims[agent] = Segment::new(vehicle.squash(position), vehicle.squash(edge.from));
        self.corridors[agent] = self.next_corridor(position, edge, self.corridors[agent]);
        share.min(edge.share_within(&self.corridors[agent].grown(1e-9)))
    }

    /// Each lies `radius` from the middle of the slab.
    fn faces(&self, first: &Claim, second: &Claim, radius: f64) -> [HalfSpace; 2] {
        let first = &self.claims[first.agent];
        let slab =
            Slab::between(first, &self.claims[second.agent]).unwrap_or(Slab::empty_at(first.from));
        opposed_faces(slab.normal, slab.middle(), radius)
    }

    fn corridor(&self, agent: usize) -> Option<Aabb> {
        Some(self.corridors[agent])
    }
}

impl PaperRules {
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
