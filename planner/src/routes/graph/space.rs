//! The free space that a graph is laid in.

use crate::routes::zone::Zone;
use crate::world::geometry::{Aabb, Segment, Vec3};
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
        let speed = self.vehicle.max_vel.xy().max();
        let alongs = path.windows(2).map(|ends| ends[1] - ends[0]);
        let lengths = alongs.map(|along| {
            speed * self.vehicle.travel_time(along) * (1.0 - DIRECTNESS) + DIRECTNESS * along.norm()
        });
        (1e3 * lengths.sum::<f64>()).round() as u32
    }

    pub fn has_room_at(&self, radius: f64, place: Vec3) -> bool {
        self.world.point_is_clear(place, radius)
            && self
                .zones
                .iter()
                .all(|zone| zone.distance_to(place) >= radius)
    }

    /// A line that begins too near to an obstacle is clear if it gets no nearer.
    pub fn is_clear(&self, radius: f64, from: Vec3, to: Vec3) -> bool {
        let line = Segment::new(from, to);
        let keeps_off = |obstacle: &Aabb| {
            line.distance_to_box(obstacle) + 1e-9 >= radius.min(obstacle.distance_to_point(from))
        };
        self.world
            .all_within(&line.bounds().grown(radius), keeps_off)
            && !self.zones.iter().any(|zone| zone.bars(radius, &line))
    }

    /// The largest traveller's radius with which a path of the graph can be flown both ways.
    pub fn largest_on(&self, path: &[Vec3]) -> f64 {
        let fits = |&radius: &f64| {
            path.windows(2).all(|ends| {
                self.is_clear(radius, ends[0], ends[1]) && self.is_clear(radius, ends[1], ends[0])
            })
        };
        let fitting = self.larger.iter().copied().take_while(fits);
        fitting.last().unwrap_or(self.vehicle.radius)
    }

    /// The path with as many corners cut as stay clear.
    pub fn pulled_taut(&self, radius: f64, path: &[Vec3]) -> Vec<Vec3> {
        let (first, last) = (path[0], path[path.len() - 1]);
        let mut corners = vec![first];
        if !self.is_clear(radius, first, last) {
            for pair in path[1..].windows(2) {
                if !self.is_clear(radius, corners[corners.len() - 1], pair[1]) {
                    corners.push(pair[0]);
                }
            }
        }
        corners.push(last);
        corners
    }

    /// Its lines, in the space where agents are spheres.
    pub fn lines_of(&self, path: &[Vec3]) -> impl Iterator<Item = Segment> {
        let squash = |point: Vec3| self.vehicle.squash(point);
        path.windows(2)
            .map(move |pair| Segment::new(squash(pair[0]), squash(pair[1])))
    }
}
