//! Gets a drone out from under one that follows no plans any more. New routes would come too late.

use super::{DIRECTIONS, Room};
use crate::basics::Ranking;
use crate::coordination::coordinator::Coordinator;
use crate::world::geometry::{Segment, Vec3};

/// What a drone keeps from the other's way over the floor, beyond their radii.
const MARGIN_M: f64 = 0.3;
/// That way is foreseen for this long.
const COASTING_S: f64 = 1.5;

/// Where to flee to, if the agent is in such a drone's way.
pub(super) fn refuge(coordinator: &Coordinator, agent: usize, room: &Room) -> Option<Vec3> {
    let vehicles = &coordinator.itinerary().pace.vehicles;
    let level = |point: Vec3| point.xy().push(0.0);
    let lack_m = |place: Vec3| {
        let others = coordinator.falling().filter(|&other| other != agent);
        let lacks = others.map(|other| {
            let from = level(coordinator.position(other));
            let way = Segment::new(from, from + level(coordinator.velocity(other)) * COASTING_S);
            let wanted_m = vehicles[agent].radius + vehicles[other].radius + MARGIN_M;
            wanted_m - way.distance_to_point(level(place))
        });
        lacks.fold(f64::MIN, f64::max)
    };
    let way_m = lack_m(room.position) + MARGIN_M;
    (way_m > MARGIN_M).then_some(())?;
    let places = DIRECTIONS[2..].iter().map(|direction| {
        room.short_of_obstacles(room.nearest_among_agents(room.position + direction * way_m))
    });
    places.least_by(|&place| lack_m(place))
}
