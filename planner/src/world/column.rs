//! The way between the air and the ground.
//!
//! Routes end at a *gate*. From there a drone sinks straight to its *stand*, on the floor or on top of
//! an obstacle, and it rises the same way.

use super::geometry::{Aabb, Segment, Vec3};
use super::mission::Mission;
use super::obstacles::World;

/// A drone in a column keeps within this of it, even if it dodges.
const RANGE_M: f64 = 3.0;
/// What rises no more than this above a stand is part of its ground.
const BUMP_M: f64 = 0.02;
/// A step down of more than this is an edge.
const STEP_M: f64 = 0.05;
/// From a drone's centre to its feet, along x and y.
const FEET_M: f64 = 0.04;

fn rises_above(obstacle: &Aabb, stand: Vec3) -> bool {
    obstacle.max.z > stand.z + BUMP_M
}

impl World {
    /// Where a drone that sinks straight from `top` comes to stand, if the floor is at this height.
    pub fn stand_below(&self, top: Vec3, floor: f64) -> Vec3 {
        let surface = self.surface_below(top).unwrap_or(floor);
        Vec3::new(top.x, top.y, surface.max(floor))
    }

    /// How far that drone stays from all but the ground that it stands on, up to `most`.
    pub fn clearance_below(&self, top: Vec3, floor: f64, most: f64) -> f64 {
        let stand = self.stand_below(top, floor);
        let way = Segment::new(top, stand).bounds();
        let mut clearance = most;
        self.for_each_within(&way.grown(most), |obstacle| {
            if rises_above(obstacle, stand) {
                let gap = (obstacle.min - way.max).sup(&(way.min - obstacle.max));
                clearance = clearance.min(gap.sup(&Vec3::zeros()).norm());
            }
        });
        clearance
    }

    /// Whether it keeps `clearance`, and all its feet find the ground even if it is `error_m` off.
    pub fn has_room_to_land(&self, top: Vec3, floor: f64, clearance: f64, error_m: f64) -> bool {
        let stand = self.stand_below(top, floor);
        let has_ground = |(x, y)| {
            let foot = top + Vec3::new(x, y, 0.0) * (FEET_M + error_m);
            self.stand_below(foot, floor).z >= stand.z - STEP_M
        };
        let feet = [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)];
        self.clearance_below(top, floor, clearance) >= clearance && feet.into_iter().all(has_ground)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Column {
    pub gate: Vec3,
    pub stand: Vec3,
}

impl Column {
    /// Without a floor, nothing lies below `lowest_z`, which is the lowest that routes go.
    pub fn floor(mission: &Mission, lowest_z: f64) -> f64 {
        mission.floor.map_or(lowest_z, |floor| floor.height)
    }

    pub fn below(mission: &Mission, gate: Vec3, lowest_z: f64) -> Self {
        Self {
            gate,
            stand: mission
                .world
                .stand_below(gate, Self::floor(mission, lowest_z)),
        }
    }

    /// The world for a drone of this radius in the column. Its stand is the lower bound, in place of the ground.
    pub fn world(&self, world: &World, radius: f64) -> World {
        let near = Aabb::spanning(self.gate, self.stand).grown(RANGE_M);
        let mut bounds = world.bounds();
        bounds = Aabb::spanning(bounds.nearest(near.min), bounds.nearest(near.max));
        bounds.min.z = self.stand.z;
        let mut obstacles = Vec::new();
        world.for_each_within(&bounds.grown(radius), |obstacle| {
            obstacles.extend(rises_above(obstacle, self.stand).then_some(*obstacle));
        });
        World::new(bounds, obstacles)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_low_box_is_ground_only_for_a_drone_that_stands_well_on_it() {
        let low_box = Aabb::spanning(Vec3::new(1.0, -1.0, 0.0), Vec3::new(2.0, 1.0, 0.12));
        let world = World::new(Aabb::centred(Vec3::z(), Vec3::repeat(6.0)), vec![low_box]);
        let has_room = |x| world.has_room_to_land(Vec3::new(x, 0.0, 1.0), 0.0, 0.15, 0.05);
        assert_eq!(
            [0.84, 0.97, 1.05, 1.1].map(has_room),
            [true, false, false, true]
        );
        let clearance = world.clearance_below(Vec3::new(0.97, 0.0, 1.0), 0.0, 1.0);
        assert!((clearance - 0.03).abs() < 1e-9, "{clearance}");
    }
}
