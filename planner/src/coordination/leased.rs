//! Our subgoals and cells. `docs/algorithm.md` gives the reason for each departure from the paper.

use std::sync::Arc;

use super::cell::{Claim, leased_faces};
use super::rules::{Reach, Rules};
use crate::params::{MARGIN_M, Mode};
use crate::routes::itinerary::Itinerary;
use crate::routes::ways::step_length;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3, largest_share};

/// How much nearer to an obstacle than its ends a line of sight may pass. Without it, noise would
/// stop a subgoal on every edge that has little clearance.
const SIGHT_PLAY_M: f64 = 0.002;

pub(super) struct LeasedRules {
    itinerary: Arc<Itinerary>,
    /// The obstacles beside one line of sight, each with the distance to keep from it.
    obstacles: Vec<(Aabb, f64)>,
}

impl LeasedRules {
    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        Self {
            itinerary,
            obstacles: Vec::new(),
        }
    }

    /// How much of the stride the agent could fly to in a straight line.
    fn share_in_sight(&mut self, agent: usize, position: Vec3, stride: &Segment) -> f64 {
        let mission = &self.itinerary.mission;
        let keep = self.itinerary.pace.vehicles[agent].radius + MARGIN_M;
        let region = stride.bounds().including(position).grown(keep);
        self.obstacles.clear();
        mission.world.for_each_within(&region, |obstacle| {
            if Segment::new(position, stride.to).distance_to_box(obstacle) < keep {
                let ends = obstacle
                    .distance_to_point(position)
                    .min(stride.distance_to_box(obstacle));
                self.obstacles
                    .push((*obstacle, keep.min(ends - SIGHT_PLAY_M)));
            }
        });
        largest_share(4, |share| {
            let sight = Segment::new(position, stride.at(share));
            self.obstacles
                .iter()
                .all(|(obstacle, keep)| sight.distance_to_box(obstacle) >= *keep)
        })
    }
}

impl Rules for LeasedRules {
    fn reach(&self, agent: usize) -> Reach {
        let vehicle = &self.itinerary.pace.vehicles[agent];
        let params = &self.itinerary.params;
        let edge_m = match params.mode {
            Mode::Ordered => params.grid_size.max(2.0 * step_length(vehicle)),
            Mode::NoCommunication | Mode::Communication => params.grid_size,
        };
        let edge_s = edge_m / vehicle.speed();
        let lead_s = if params.independent_sensing {
            // Replicas can disagree on who claimed a long short cut first. Short ones never meet.
            0.8 * params.grid_size / vehicle.speed()
        } else if vehicle.max_jerk.is_some() {
            // Braking takes long, and a claim that is longer still only holds the others up.
            0.5 * edge_s + vehicle.braking_time()
        } else {
            1.2 * edge_s + vehicle.braking_time()
        };
        Reach {
            lead_s,
            stride_m: edge_m / 2.0,
        }
    }

    fn neighbour_range(&self) -> Vec3 {
        let Itinerary { pace, params, .. } = &*self.itinerary;
        pace.neighbour_range(params.position_error)
    }

    /// An agent as close to its subgoal as can be measured is on it. Otherwise a steady tracking
    /// error could block a passage for good.
    fn claimed_position(&self, measured: Vec3, subgoal: Vec3) -> Vec3 {
        let is_there = (measured - subgoal).norm() <= self.itinerary.params.position_error + 1e-4;
        if is_there { subgoal } else { measured }
    }

    /// An agent on old data can drift until an obstacle hides its subgoal. Others must then leave
    /// room for the way round, or one of them could park in it for good.
    fn detour(&self, agent: usize, way: &Segment) -> f64 {
        if way.from == way.to {
            return 0.0;
        }
        let world = &self.itinerary.mission.world;
        let radius = self.itinerary.pace.vehicles[agent].radius;
        let mut depth = 0.0f64;
        world.for_each_within(&way.bounds().grown(radius), |obstacle| {
            depth = depth.max(radius - way.distance_to_box(obstacle));
        });
        depth
    }

    fn share_clear_of_obstacles(
        &mut self,
        agent: usize,
        position: Vec3,
        edge: &Segment,
        share: f64,
    ) -> f64 {
        if share == 0.0 || position == edge.from {
            return share;
        }
        share * self.share_in_sight(agent, position, &edge.shortened(share))
    }

    fn faces(&self, first: &Claim, second: &Claim, radius: f64) -> [HalfSpace; 2] {
        leased_faces(first, second, radius, MARGIN_M)
    }

    fn corridor(&self, _agent: usize) -> Option<Aabb> {
        None
    }
}
