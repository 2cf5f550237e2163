//! Tells when a drone has been at a goal in person.

use serde::{Deserialize, Serialize};

use super::guide::Guide;
use crate::basics::micros;
use crate::params::Micros;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::Vec3;

/// A drone visits a goal by coming this close.
const RADIUS_M: f64 = 0.06;
/// Under `sync` it then stays this long after it can be there, so that every replica sees the visit
/// whatever its noise.
const DWELL: Micros = 200_000;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Visits {
    /// Per agent, the goal that it has come to, and when.
    came: Vec<Option<(Vec3, Micros)>>,
    pub are_over: Vec<bool>,
}

impl Visits {
    pub fn new(agents: usize) -> Self {
        Self {
            came: vec![None; agents],
            are_over: vec![false; agents],
        }
    }

    pub fn is_well_formed(&self, agents: usize) -> bool {
        [self.came.len(), self.are_over.len()] == [agents; 2]
    }

    pub fn note(&mut self, itinerary: &Itinerary, guide: &Guide, time: Micros, positions: &[Vec3]) {
        let error = itinerary.params.position_error;
        let radius = RADIUS_M.max(error);
        for (agent, (position, &waypoint)) in positions.iter().zip(guide.waypoints()).enumerate() {
            let came = &mut self.came[agent];
            let is_visiting = guide.is_visiting(agent);
            *came = came.filter(|&(goal, _)| is_visiting && goal == waypoint);
            if is_visiting && (position - waypoint).norm() <= radius {
                came.get_or_insert((waypoint, time));
            }
            self.are_over[agent] = came.is_some_and(|(_, since)| {
                let speed = itinerary.pace.vehicles[agent].max_vel.min();
                let dwell = match itinerary.params.sync {
                    true => DWELL + micros((radius + error) / speed),
                    false => micros(error / speed),
                };
                time - since >= dwell
            });
        }
    }
}
