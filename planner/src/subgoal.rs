//! Moves subgoals along the grid toward their waypoints (the paper's subgoal optimisation).

use crate::cell::Slab;
use crate::corridor::grow_box;
use crate::geometry::{Aabb, Segment, Vec3, largest_share};
use crate::grid::flight_bounds;
use crate::itinerary::Itinerary;
use crate::neighbours::Neighbours;
use crate::params::GUARD_M;

/// How much nearer to an obstacle than its ends a line of sight may pass. Without it, noise would
/// stop a subgoal on every edge that has little clearance.
const SIGHT_PLAY_M: f64 = 0.002;
/// How far the paper's corridor grows around its seed.
const BOX_GROWTH_M: f64 = 1.5;

#[derive(Clone, Copy)]
pub(crate) struct Subgoal {
    pub point: Vec3,
    /// The agent whose claim stopped it in the last step.
    pub blocker: Option<usize>,
    /// Only with the paper's method: the corridor of the last step.
    pub corridor: Aabb,
}

pub(crate) struct Subgoals {
    pub all: Vec<Subgoal>,
    /// Per agent, the segment from its position to its subgoal before the last step, squashed.
    pub claims: Vec<Segment>,
    /// Per agent, how far it must swing out from its claim to get round an obstacle.
    detours: Vec<f64>,
    /// The claims' boxes, grown by twice that.
    claim_bounds: Vec<Aabb>,
    obstacles: Vec<(Aabb, f64)>,
    /// The most that a subgoal leads its agent, in seconds of flight.
    lead_s: f64,
    /// The most that a subgoal moves in a step, squashed.
    stride_m: f64,
}

impl Subgoals {
    pub fn new(itinerary: &Itinerary) -> Self {
        let vehicle = &itinerary.mission.vehicle;
        let params = &itinerary.params;
        let at = |&point: &Vec3| Subgoal {
            point,
            blocker: None,
            corridor: Aabb::spanning(point, point),
        };
        let all: Vec<_> = itinerary.formations[0].points.iter().map(at).collect();
        let edge_s = params.grid_size / vehicle.max_vel.x.max(vehicle.max_vel.y);
        let (lead_s, stride_m) = match (params.paper, params.independent_sensing) {
            (true, _) => (f64::MAX, 4.0 * params.grid_size),
            // Replicas can disagree on who claimed a long short cut first. Short ones never meet.
            (_, true) => (0.8 * edge_s, params.grid_size / 2.0),
            _ => (
                1.2 * edge_s + params.braking_time(vehicle),
                params.grid_size / 2.0,
            ),
        };
        let claims = Vec::with_capacity(all.len());
        Self {
            detours: Vec::new(),
            claim_bounds: Vec::with_capacity(all.len()),
            all,
            claims,
            obstacles: Vec::new(),
            lead_s,
            stride_m,
        }
    }

    /// Every subgoal stays on its side of the planes between the old claims, so all can move at once.
    pub fn advance(
        &mut self,
        itinerary: &Itinerary,
        positions: &[Vec3],
        waypoints: &[Vec3],
        index: &Neighbours,
    ) {
        let vehicle = &itinerary.mission.vehicle;
        let params = &itinerary.params;
        // An agent as close to its subgoal as can be measured is on it. Otherwise a steady tracking
        // error could block a passage for good.
        let settled = |position: Vec3, subgoal: Vec3| {
            let is_there =
                !params.paper && (position - subgoal).norm() <= params.position_error + 1e-4;
            if is_there { subgoal } else { position }
        };
        self.claims.clear();
        self.claims
            .extend(positions.iter().zip(&self.all).map(|(&position, subgoal)| {
                Segment::new(
                    vehicle.squash(settled(position, subgoal.point)),
                    vehicle.squash(subgoal.point),
                )
            }));
        self.detours.clear();
        self.detours
            .extend(positions.iter().zip(&self.all).map(|(&position, subgoal)| {
                detour(
                    itinerary,
                    &Segment::new(settled(position, subgoal.point), subgoal.point),
                )
            }));
        self.claim_bounds.clear();
        self.claim_bounds.extend(
            self.claims
                .iter()
                .zip(&self.detours)
                .map(|(claim, detour)| claim.bounds().grown(2.0 * detour)),
        );
        let spans = positions
            .iter()
            .zip(&self.all)
            .map(|(position, subgoal)| (position - subgoal.point).xy().amax());
        let longest = spans
            .zip(&self.detours)
            .fold(0.0, |most, (span, detour)| (span + 2.0 * detour).max(most));

        for agent in 0..positions.len() {
            let edge = Segment::new(self.all[agent].point, waypoints[agent]);
            let position = settled(positions[agent], edge.from);
            self.all[agent].blocker = None;
            if params.paper {
                self.all[agent].corridor =
                    paper_corridor(itinerary, position, &edge, self.all[agent].corridor);
            }
            if edge.from == edge.to {
                continue;
            }
            let stride = (self.stride_m / vehicle.squash(edge.to - edge.from).norm()).min(1.0);
            let mut share = stride.min(self.share_within_lead(itinerary, position, &edge));
            if share > 0.0 {
                share = self.share_within_cell(itinerary, agent, &edge, share, longest, index);
            }
            if params.paper {
                let corridor = self.all[agent].corridor.grown(1e-9);
                share = corridor.faces().fold(share, |share, face| {
                    share.min(share_until(face.normal, face.offset, &edge))
                });
            } else if share > 0.0 && position != edge.from {
                share *= self.share_in_sight(itinerary, position, &edge.shortened(share));
            }
            self.all[agent].point = if share >= 1.0 - 1e-9 {
                edge.to
            } else {
                edge.at(share)
            };
        }
    }

    fn share_within_lead(&self, itinerary: &Itinerary, position: Vec3, edge: &Segment) -> f64 {
        let lead = itinerary.mission.vehicle.max_vel * self.lead_s.min(1e6);
        let faces = Aabb {
            min: position - lead,
            max: position + lead,
        };
        faces
            .faces()
            .map(|face| share_until(face.normal, face.offset, edge))
            .fold(1.0, f64::min)
    }

    fn share_within_cell(
        &mut self,
        itinerary: &Itinerary,
        agent: usize,
        edge: &Segment,
        mut share: f64,
        longest_claim: f64,
        index: &Neighbours,
    ) -> f64 {
        let vehicle = &itinerary.mission.vehicle;
        let keep = vehicle.radius + itinerary.params.margin().max(2.0 * GUARD_M);
        let edge = Segment::new(vehicle.squash(edge.from), vehicle.squash(edge.to));
        // A plane lies halfway to the other claim, so one further off than this cannot be reached.
        let region =
            self.claim_bounds[agent].grown(2.0 * (keep + share * (edge.to - edge.from).norm()));
        index.for_each_near(&region.grown(longest_claim), |other| {
            if other == agent || !region.overlaps(&self.claim_bounds[other]) {
                return;
            }
            let keep = keep + self.detours[other];
            let allowed = Slab::between(&self.claims[agent], &self.claims[other])
                .map_or(0.0, |slab| {
                    share_until(slab.normal, (slab.near + slab.far) / 2.0 - keep, &edge)
                });
            if allowed < share {
                share = allowed;
                self.all[agent].blocker = Some(other);
            }
        });
        share
    }

    /// How much of the stride the agent could fly to in a straight line.
    fn share_in_sight(&mut self, itinerary: &Itinerary, position: Vec3, stride: &Segment) -> f64 {
        let keep = itinerary.mission.vehicle.radius + itinerary.params.margin();
        self.obstacles.clear();
        itinerary.mission.world.for_each_within(
            &stride.bounds().including(position).grown(keep),
            |obstacle| {
                if Segment::new(position, stride.to).distance_to_box(obstacle) < keep {
                    let ends = obstacle
                        .distance_to_point(position)
                        .min(stride.distance_to_box(obstacle));
                    self.obstacles
                        .push((*obstacle, keep.min(ends - SIGHT_PLAY_M)));
                }
            },
        );
        largest_share(4, |share| {
            let sight = Segment::new(position, stride.at(share));
            self.obstacles
                .iter()
                .all(|(obstacle, keep)| sight.distance_to_box(obstacle) >= *keep)
        })
    }
}

/// An agent on old data can drift until an obstacle hides its subgoal. Others must then leave room
/// for the way round, or one of them could park in it for good.
fn detour(itinerary: &Itinerary, way: &Segment) -> f64 {
    let radius = itinerary.mission.vehicle.radius;
    let mut depth = 0.0f64;
    if way.from != way.to && !itinerary.params.paper {
        let deepen = |obstacle: &Aabb| depth = depth.max(radius - way.distance_to_box(obstacle));
        itinerary
            .mission
            .world
            .for_each_within(&way.bounds().grown(radius), deepen);
    }
    depth
}

/// The share of the edge before `normal · x` would rise past `offset`.
fn share_until(normal: Vec3, offset: f64, edge: &Segment) -> f64 {
    let rise = normal.dot(&(edge.to - edge.from));
    if rise > 1e-12 {
        ((offset - normal.dot(&edge.from)) / rise).max(0.0)
    } else {
        1.0
    }
}

/// A box around the position, the subgoal and, if it fits, the waypoint.
fn paper_corridor(itinerary: &Itinerary, position: Vec3, edge: &Segment, last: Aabb) -> Aabb {
    let world = &itinerary.mission.world;
    let radius = itinerary.mission.vehicle.radius + GUARD_M;
    let bounds = flight_bounds(&itinerary.mission, &itinerary.params);
    // A plan that rides a face is measured a rounding error outside it.
    let position = if last.distance_to_point(position) < GUARD_M {
        last.nearest(position)
    } else {
        position
    };
    let least = Aabb::spanning(bounds.nearest(position), edge.from);
    let seed = [least.including(edge.to), least]
        .into_iter()
        .find(|seed| world.box_is_clear(seed, radius));
    seed.map_or(last, |seed| {
        let room = seed.grown(BOX_GROWTH_M);
        grow_box(
            world,
            seed,
            radius,
            &Aabb {
                min: room.min.sup(&bounds.min),
                max: room.max.inf(&bounds.max),
            },
        )
    })
}
