//! The free space that a graph is laid in.

use crate::routes::zone::{self, Zone};
use crate::world::geometry::{Aabb, Segment, Vec3, lines};
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

/// Of two ways that take as long, the shorter is better by this share of its length.
const DIRECTNESS: f64 = 0.05;

#[derive(Clone)]
pub(crate) struct Space<'a> {
    pub world: &'a World,
    pub zones: Vec<Zone>,
    /// The part of the bounds that is searched.
    pub window: Aabb,
    /// With the radius that the roadmap is laid for.
    pub vehicle: Vehicle,
    /// The radii of the travellers that are larger than that, in rising order.
    pub larger: Vec<f64>,
    /// The distance at which any two travellers can pass, with z divided by the downwash factor.
    pub passing_m: f64,
}

impl Space<'_> {
    /// The mm that are flown along an axis in the time that the path takes.
    pub fn length(&self, path: &[Vec3]) -> u32 {
        let length = |line: Segment| {
            let flown_m = self.vehicle.speed() * self.vehicle.travel_time(line.along());
            flown_m * (1.0 - DIRECTNESS) + DIRECTNESS * line.length()
        };
        (1e3 * lines(path).map(length).sum::<f64>()).round() as u32
    }

    pub fn has_room_at(&self, radius: f64, place: Vec3) -> bool {
        self.world.point_is_clear(place, radius) && zone::admit(&self.zones, radius, place)
    }

    /// A line that begins too near to an obstacle is clear if it gets no nearer.
    pub fn is_clear(&self, radius: f64, from: Vec3, to: Vec3) -> bool {
        let line = Segment::new(from, to);
        self.world.keeps_off(&line, radius, 1e-9)
            && !self.zones.iter().any(|zone| zone.bars(radius, &line))
    }

    /// The largest traveller's radius with which a path of the graph can be flown both ways.
    pub fn largest_on(&self, path: &[Vec3]) -> f64 {
        let fits = |&radius: &f64| {
            let is_clear = |from, to| self.is_clear(radius, from, to);
            lines(path).all(|line| is_clear(line.from, line.to) && is_clear(line.to, line.from))
        };
        let fitting = self.larger.iter().copied().take_while(fits);
        fitting.last().unwrap_or(self.vehicle.radius)
    }

    /// Its lines, in the space where agents are spheres.
    pub fn lines_of(&self, path: &[Vec3]) -> impl Iterator<Item = Segment> {
        lines(path).map(|line| self.vehicle.squash_line(line))
    }
}
