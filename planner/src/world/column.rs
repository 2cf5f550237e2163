//! The way between the air and the ground.
//!
//! Routes end at a *gate*. From there a drone sinks straight to its *stand*, on the floor or on top of
//! an obstacle, and it rises the same way.

use super::geometry::{Aabb, Vec3};
use super::mission::Mission;
use super::obstacles::World;

/// A drone in a column keeps within this of it, even if it dodges.
const RANGE_M: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Column {
    pub gate: Vec3,
    pub stand: Vec3,
}

impl Column {
    /// Without a floor, nothing lies below `lowest_z`, which is the lowest that routes go.
    pub fn below(mission: &Mission, gate: Vec3, lowest_z: f64) -> Self {
        let floor = mission.floor.map_or(lowest_z, |floor| floor.height);
        let surface = mission.world.surface_below(gate).unwrap_or(floor);
        Self {
            gate,
            stand: Vec3::new(gate.x, gate.y, surface.max(floor)),
        }
    }

    /// The world for a drone of this radius in the column. Its stand is the lower bound, and whatever
    /// reaches less than a radius above that counts as the ground.
    pub fn world(&self, world: &World, radius: f64) -> World {
        let near = Aabb::spanning(self.gate, self.stand).grown(RANGE_M);
        let mut bounds = world.bounds();
        bounds = Aabb::spanning(bounds.nearest(near.min), bounds.nearest(near.max));
        bounds.min.z = self.stand.z;
        let mut obstacles = Vec::new();
        world.for_each_within(&bounds.grown(radius), |obstacle| {
            obstacles.extend((obstacle.max.z > self.stand.z + radius).then_some(*obstacle));
        });
        World::new(bounds, obstacles)
    }

    pub fn is_clear(&self, world: &World, radius: f64) -> bool {
        self.world(world, radius)
            .is_clear_between(self.gate, self.stand, radius)
    }
}
