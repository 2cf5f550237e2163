//! Movers that have stopped or loiter, as obstacles for the routes.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::standstill::ball_of_boxes;
use crate::coordination::tracks::Track;
use crate::routes::itinerary::Itinerary;
use crate::routes::timetable::blocks;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::Mission;
use crate::world::mover::Mover;
use crate::world::obstacles::World;

/// A drone can close in on a mover only while that could not reach it. So a route keeps what the
/// mover could cover in this time, and `SPARE_M`.
const STANDOFF_S: f64 = 0.15;
const SPARE_M: f64 = 0.12;
/// Between their corners, boxes on a circle lie within it by up to about this factor.
const NOTCHES: f64 = 1.1;

/// What routes keep out of, around one mover.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Zone {
    /// With the zone's radius.
    shape: Mover,
    centre: Vec3,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Parked(Vec<Zone>);

impl Parked {
    /// Returns whether one has stopped near the bounds or within them, or has gone on.
    pub fn update(&mut self, itinerary: &Itinerary, tracks: &[Option<Track>]) -> bool {
        let Itinerary {
            mission, params, ..
        } = itinerary;
        let zones = mission
            .movers
            .iter()
            .zip(tracks)
            .filter_map(|(mover, track)| {
                let (centre, range_m) = track.as_ref()?.haunt()?;
                let standoff_m = STANDOFF_S * mover.speed + SPARE_M + params.position_error;
                let shape = Mover {
                    radius: mover.radius + range_m + standoff_m,
                    ..*mover
                };
                let outside_m = mover
                    .squash(centre - mission.world.bounds().nearest(centre))
                    .norm();
                (outside_m < shape.radius + mission.largest_radius())
                    .then_some(Zone { shape, centre })
            });
        let has_changed = !zones.clone().eq(self.0.iter().copied());
        if has_changed {
            self.0 = zones.collect();
        }
        has_changed
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether an agent of this radius would enter a zone on the line, or go deeper into one.
    pub fn bars(&self, radius: f64, line: &Segment) -> bool {
        self.0.iter().any(|Zone { shape, centre }| {
            let line = Segment::new(shape.squash(line.from), shape.squash(line.to));
            blocks(shape.squash(*centre), &line, shape.radius + radius)
        })
    }

    /// The mission with the zones among its obstacles.
    pub fn among<'a>(&self, mission: &'a Mission) -> Cow<'a, Mission> {
        if self.is_empty() {
            return Cow::Borrowed(mission);
        }
        let bounds = mission.world.bounds();
        let largest_radius = mission.largest_radius();
        let mut obstacles = mission.world.obstacles().to_vec();
        for &Zone { shape, centre } in &self.0 {
            let radius = NOTCHES * shape.radius;
            if shape.height.is_some() {
                obstacles.extend(column_of_boxes(centre, radius, &bounds));
            } else {
                // Agents keep their own radius from an obstacle, with no downwash.
                let height = (radius + largest_radius) * shape.downwash - largest_radius;
                obstacles.extend(ball_of_boxes(centre, Vec3::new(radius, radius, height)));
            }
        }
        Cow::Owned(Mission {
            world: Arc::new(World::new(bounds, obstacles)),
            ..mission.clone()
        })
    }
}

/// Boxes with their corners on a circle, from below the bounds to above them.
fn column_of_boxes(centre: Vec3, radius: f64, bounds: &Aabb) -> impl Iterator<Item = Aabb> {
    (0..=6).map(move |k| {
        let half = Vec3::new(k.into(), (6 - k).into(), 0.0).normalize() * radius;
        let mut column = Aabb::centred(centre, 2.0 * half);
        column.min.z = bounds.min.z - 1.0;
        column.max.z = bounds.max.z + 1.0;
        column
    })
}
