//! Movers that have stopped, as obstacles for the routes.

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
/// mover could cover in this time, and `SPARE_M`. A step is barred that keeps under half of that.
const STANDOFF_S: f64 = 0.25;
const SPARE_M: f64 = 0.2;
/// Between their corners, boxes on a circle lie within it by up to about this factor.
const NOTCHES: f64 = 1.1;

/// Each with its number and its place.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Parked(Vec<(usize, Vec3)>);

fn standoff_m(itinerary: &Itinerary, mover: &Mover) -> f64 {
    STANDOFF_S * mover.speed + SPARE_M + 2.0 * itinerary.params.position_error
}

fn obstacle_radius(itinerary: &Itinerary, mover: &Mover) -> f64 {
    NOTCHES * (mover.radius + standoff_m(itinerary, mover))
}

impl Parked {
    /// Returns whether one has stopped near the bounds or within them, or has gone on.
    pub fn update(&mut self, itinerary: &Itinerary, tracks: &[Option<Track>]) -> bool {
        let mission = &itinerary.mission;
        let parked =
            mission
                .movers
                .iter()
                .zip(tracks)
                .enumerate()
                .filter_map(|(number, (mover, track))| {
                    let place = track.as_ref()?.parked_at()?;
                    let outside_m = mover
                        .squash(place - mission.world.bounds().nearest(place))
                        .norm();
                    (outside_m < obstacle_radius(itinerary, mover) + mission.largest_radius())
                        .then_some((number, place))
                });
        let has_changed = !parked.clone().eq(self.0.iter().copied());
        if has_changed {
            self.0 = parked.collect();
        }
        has_changed
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn each<'a>(&self, itinerary: &'a Itinerary) -> impl Iterator<Item = (&'a Mover, Vec3)> {
        let movers = &itinerary.mission.movers;
        self.0
            .iter()
            .filter_map(|&(number, place)| Some((movers.get(number)?, place)))
    }

    /// Whether the line comes too near to one of them, and does not lead away from it.
    pub fn bars(&self, itinerary: &Itinerary, agent: usize, line: &Segment) -> bool {
        self.each(itinerary).any(|(mover, place)| {
            let least_m = mover.radius
                + itinerary.pace.vehicles[agent].radius
                + standoff_m(itinerary, mover) / 2.0;
            let line = Segment::new(mover.squash(line.from), mover.squash(line.to));
            blocks(mover.squash(place), &line, least_m)
        })
    }

    /// The mission with them among its obstacles.
    pub fn mission<'a>(&self, itinerary: &'a Itinerary) -> Cow<'a, Mission> {
        let mut mission = Cow::Borrowed(&itinerary.mission);
        if self.is_empty() {
            return mission;
        }
        let bounds = mission.world.bounds();
        let mut obstacles = mission.world.obstacles().to_vec();
        for (mover, place) in self.each(itinerary) {
            let radius = obstacle_radius(itinerary, mover);
            if mover.height.is_some() {
                obstacles.extend(column_of_boxes(place, radius, &bounds));
            } else {
                // Agents keep their own radius from an obstacle, with no downwash.
                let height =
                    (radius + mission.largest_radius()) * mover.downwash - mission.largest_radius();
                obstacles.extend(ball_of_boxes(place, Vec3::new(radius, radius, height)));
            }
        }
        mission.to_mut().world = Arc::new(World::new(bounds, obstacles));
        mission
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
