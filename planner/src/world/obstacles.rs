//! The static world and its obstacle index.

use std::ops::ControlFlow;

use rstar::primitives::Rectangle;
use rstar::{AABB, RTree};
use serde::{Deserialize, Serialize};

use crate::world::geometry::{Aabb, Segment, Vec3};

/// Box obstacles, and the bounds that an agent's centre stays within.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct World {
    stored: Stored,
    index: RTree<Rectangle<[f64; 3]>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stored {
    bounds: Aabb,
    obstacles: Vec<Aabb>,
}

impl From<Stored> for World {
    fn from(stored: Stored) -> Self {
        // The index cannot order a NaN. `Mission::validate` refuses such a world.
        let finite = stored
            .obstacles
            .iter()
            .filter(|b| b.min.iter().chain(&b.max).all(|x| x.abs() < 1e9));
        let rectangles = finite.map(|b| Rectangle::from_corners(b.min.into(), b.max.into()));
        Self {
            index: RTree::bulk_load(rectangles.collect()),
            stored,
        }
    }
}

impl From<World> for Stored {
    fn from(world: World) -> Self {
        world.stored
    }
}

impl World {
    /// Indexes the obstacles.
    pub fn new(bounds: Aabb, obstacles: Vec<Aabb>) -> Self {
        Stored { bounds, obstacles }.into()
    }

    /// The box that an agent's centre stays within.
    pub fn bounds(&self) -> Aabb {
        self.stored.bounds
    }

    /// The obstacles, in the order given.
    pub fn obstacles(&self) -> &[Aabb] {
        &self.stored.obstacles
    }

    /// Whether the straight line between two points keeps `clearance` from every obstacle.
    pub fn is_clear_between(&self, from: Vec3, to: Vec3, clearance: f64) -> bool {
        let line = Segment::new(from, to);
        let is_clear = |obstacle: &Aabb| line.distance_to_box(obstacle) >= clearance;
        self.all_within(&line.bounds().grown(clearance), is_clear)
    }

    /// The height of the highest obstacle straight below a point, or that the point lies on.
    pub fn surface_below(&self, point: Vec3) -> Option<f64> {
        let line = Aabb::spanning(point, Vec3::new(point.x, point.y, -1e9));
        let mut highest = None::<f64>;
        self.for_each_within(&line, |obstacle| {
            if obstacle.max.z <= point.z && highest.is_none_or(|top| top < obstacle.max.z) {
                highest = Some(obstacle.max.z);
            }
        });
        highest
    }

    /// Whether every obstacle that overlaps the region passes the test.
    pub(crate) fn all_within(&self, region: &Aabb, mut test: impl FnMut(&Aabb) -> bool) -> bool {
        let envelope = AABB::from_corners(region.min.into(), region.max.into());
        let visit = |found: &Rectangle<[f64; 3]>| {
            let (min, max) = (found.lower().into(), found.upper().into());
            match test(&Aabb { min, max }) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        };
        self.index
            .locate_in_envelope_intersecting_int(&envelope, visit)
            .is_continue()
    }

    pub(crate) fn for_each_within(&self, region: &Aabb, mut visit: impl FnMut(&Aabb)) {
        self.all_within(region, |obstacle| {
            visit(obstacle);
            true
        });
    }

    pub(crate) fn box_is_clear(&self, region: &Aabb, by: f64) -> bool {
        self.all_within(&region.grown(by), |obstacle| {
            obstacle.distance_to_box(region) >= by
        })
    }

    pub(crate) fn point_is_clear(&self, point: Vec3, by: f64) -> bool {
        self.box_is_clear(&Aabb::spanning(point, point), by)
    }

    /// Whether a line keeps `by` from every obstacle. If it begins nearer, it must get no nearer.
    pub(crate) fn keeps_off(&self, line: &Segment, by: f64, play: f64) -> bool {
        self.all_within(&line.bounds().grown(by), |obstacle| {
            line.distance_to_box(obstacle) + play >= by.min(obstacle.distance_to_point(line.from))
        })
    }
}
