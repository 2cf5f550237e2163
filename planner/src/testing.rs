//! Small missions for the unit tests.

use std::sync::Arc;

use crate::params::{Mode, Params};
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, Vec3};
use crate::world::mission::{Mission, Task};
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

pub fn at(x: f64, y: f64) -> Vec3 {
    Vec3::new(x, y, 0.0)
}

/// A flat room from the origin to `corner`. Each trip is a start, then its goals.
pub fn itinerary(
    mode: Mode,
    corner: Vec3,
    obstacles: &[Aabb],
    trips: &[&[Vec3]],
) -> Arc<Itinerary> {
    let world = World::new(Aabb::spanning(Vec3::zeros(), corner), obstacles.to_vec());
    let tasks = trips.iter().map(|stops| Task {
        start: stops[0],
        goals: stops[1..].to_vec(),
    });
    let mission = Mission::new(world, Vehicle::default(), tasks.collect());
    let params = Params {
        mode,
        effort: 0.01,
        ..Params::default()
    };
    Arc::new(Itinerary::plan(mission, params).unwrap())
}
