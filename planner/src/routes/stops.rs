//! Checks that the starts, goals and via points are places where a drone can be.

use super::grid::{SNAP_M, flight_bounds};
use crate::params::Params;
use crate::refusal::Refusal;
use crate::world::geometry::{Aabb, Vec3};
use crate::world::mission::Mission;
use crate::world::vehicle::Vehicle;

/// Added to the subgoals' least distance, which they only ever approach.
const PASSING_PLAY_M: f64 = 0.01;
/// A place that is suggested keeps this much more, so that it still works when it is rounded.
const SUGGESTION_PLAY_M: f64 = 0.01;
const RINGS: usize = 120;

/// An agent's share of the distance at which one can pass another.
pub(crate) fn passing_room(radius: f64, params: &Params) -> f64 {
    radius + params.margin() + PASSING_PLAY_M / 2.0
}

struct Stop<'a> {
    mission: &'a Mission,
    params: &'a Params,
    number: usize,
    /// Per agent, its place and the room that it needs there.
    places: Vec<(Vec3, f64)>,
}

pub(crate) fn check(mission: &Mission, params: &Params) -> Result<(), Refusal> {
    for number in 0..=mission.legs() {
        let places = mission.tasks.iter().map(|task| task.stop(number));
        let stop = Stop::new(mission, params, number, places);
        // Without `sync`, agents take turns at the goals on their way.
        let is_shared = !params.sync && (1..mission.legs()).contains(&number);
        for agent in 0..mission.tasks.len() {
            stop.check(agent, if is_shared { 0 } else { agent })?;
        }
    }
    Ok(())
}

/// Checks the places of these agents among everybody's last goals.
pub(crate) fn check_ordered(
    mission: &Mission,
    params: &Params,
    goals: &[Vec3],
    mut agents: impl Iterator<Item = usize>,
) -> Result<(), Refusal> {
    let places = goals.iter().copied();
    let stop = Stop::new(mission, params, Refusal::ORDERED_STOP, places);
    agents.try_for_each(|agent| stop.check(agent, goals.len()))
}

/// Outward along 26 directions, in ever longer strides.
pub(crate) fn places_around(centre: Vec3, bounds: Aabb) -> impl Iterator<Item = Vec3> {
    let cells = (0..27).map(|k| [k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1].map(f64::from));
    let directions = cells.filter_map(|cell| Vec3::from(cell).try_normalize(0.5));
    let centre = bounds.nearest(centre);
    let distances = std::iter::successors(Some(0.0), |far| Some(far * 1.05 + 0.05));
    distances.take(RINGS).flat_map(move |far| {
        let place = move |way| bounds.nearest(centre + way * far);
        directions.clone().map(place)
    })
}

impl<'a> Stop<'a> {
    fn new(
        mission: &'a Mission,
        params: &'a Params,
        number: usize,
        places: impl Iterator<Item = Vec3>,
    ) -> Self {
        let room = |vehicle: Vehicle| match number {
            0 => vehicle.radius,
            _ => passing_room(vehicle.radius, params),
        };
        Self {
            mission,
            params,
            number,
            places: places.zip(mission.vehicles().map(room)).collect(),
        }
    }

    /// It must keep its distance from the agents below `rivals`.
    fn check(&self, agent: usize, rivals: usize) -> Result<(), Refusal> {
        let stop = self.number;
        let at = self.places[agent].0;
        if !self.is_inside(at) {
            return Err(Refusal::Outside {
                agent,
                stop,
                at,
                nearest: self.nearest_usable(agent),
            });
        }
        if !self.is_clear(agent, at, 0.0) {
            return Err(Refusal::Blocked {
                agent,
                stop,
                at,
                nearest: self.nearest_usable(agent),
            });
        }
        if let Some(other) =
            (0..rivals).find(|&other| other != agent && self.gap(agent, at, other) < -1e-9)
        {
            let least = self.places[agent].1 + self.places[other].1;
            return Err(Refusal::Shared {
                agent,
                other,
                stop,
                at,
                least,
                nearest: self.nearest_usable(agent),
            });
        }
        let leg = stop.checked_sub(1);
        let via = leg.map_or(&[][..], |leg| self.mission.via(agent, leg));
        let is_blocked = |&at: &Vec3| !self.is_inside(at) || !self.is_clear(agent, at, 0.0);
        match via.iter().position(is_blocked) {
            Some(number) => Err(Refusal::ViaBlocked {
                agent,
                number,
                at: via[number],
            }),
            None => Ok(()),
        }
    }

    fn is_inside(&self, at: Vec3) -> bool {
        flight_bounds(self.mission, self.params).distance_to_point(at) <= SNAP_M
    }

    fn is_clear(&self, agent: usize, at: Vec3, play_m: f64) -> bool {
        let radius = self.mission.vehicle_of(agent).radius;
        self.mission.world.point_is_clear(at, radius + play_m)
    }

    /// What is left between the two when both have their room.
    fn gap(&self, agent: usize, at: Vec3, other: usize) -> f64 {
        let (theirs, room) = self.places[other];
        self.mission.vehicle.squash(theirs - at).norm() - room - self.places[agent].1
    }

    fn nearest_usable(&self, agent: usize) -> Option<Vec3> {
        let is_usable = |&at: &Vec3| {
            let mut others = (0..self.places.len()).filter(|&other| other != agent);
            self.is_clear(agent, at, SUGGESTION_PLAY_M)
                && others.all(|other| self.gap(agent, at, other) >= SUGGESTION_PLAY_M)
        };
        let bounds = flight_bounds(self.mission, self.params);
        places_around(self.places[agent].0, bounds).find(is_usable)
    }
}
