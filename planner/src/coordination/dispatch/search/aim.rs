//! Chooses where the routes of a group end. No two routes may end at one place, so agents take
//! turns at a shared goal, and one that is at its last goal steps aside for a visitor.

use crate::coordination::dispatch::duty::{Duty, Errand};
use crate::params::MARGIN_M;
use crate::routes::free::Trip;
use crate::routes::grid::{SNAP_M, flight_bounds};
use crate::routes::itinerary::Itinerary;
use crate::routes::stops::{passing_room, places_around};
use crate::world::geometry::Vec3;

pub(super) struct Aims<'a> {
    duties: &'a [Duty],
    itinerary: &'a Itinerary,
    /// Where the routes end that are in force.
    ends: &'a [Vec3],
    /// The group's new ends.
    taken: Vec<(usize, Vec3)>,
}

/// Whether two agents could not both stay at these places.
pub(in super::super) fn overlap(
    itinerary: &Itinerary,
    (agent, own): (usize, Vec3),
    (other, theirs): (usize, Vec3),
) -> bool {
    let room =
        |agent: usize| passing_room(itinerary.pace.vehicles[agent].radius, &itinerary.params);
    let apart = itinerary.mission.vehicle.squash(own - theirs).norm();
    agent != other && apart < room(agent) + room(other) - 1e-9
}

impl<'a> Aims<'a> {
    pub fn new(itinerary: &'a Itinerary, duties: &'a [Duty], ends: &'a [Vec3]) -> Self {
        Self {
            duties,
            itinerary,
            ends,
            taken: Vec::new(),
        }
    }

    /// Whether `other` is on its way to a goal that it will leave, and so goes before `agent` there.
    fn has_the_turn(&self, other: usize, agent: usize) -> bool {
        let [theirs, own] = [other, agent].map(|agent| &self.duties[agent]);
        let is_ahead = match (theirs.errand, own.errand) {
            (Errand::Listed(theirs), Errand::Listed(own)) => {
                self.itinerary.params.sync && theirs > own
            }
            _ => false,
        };
        theirs.has_more
            && !(theirs.is_paused() || theirs.is_cut_off() || is_ahead)
            && (self.ends[other] - theirs.goal).amax() <= SNAP_M
    }

    /// Whether the agent's route may end there.
    pub fn is_free(&self, agent: usize, place: Vec3) -> bool {
        let overlaps = |theirs| overlap(self.itinerary, (agent, place), theirs);
        let mut ends = self.ends.iter().copied().enumerate();
        !self.taken.iter().copied().any(overlaps)
            && !ends.any(|theirs| overlaps(theirs) && self.has_the_turn(theirs.0, agent))
    }

    /// Keeps the place for the agent if it is free, and returns whether it was.
    pub fn take(&mut self, agent: usize, place: Vec3) -> bool {
        let is_free = self.is_free(agent, place);
        self.taken.extend(is_free.then_some((agent, place)));
        is_free
    }

    /// The trip to its goal if that is free, and else one to a place to wait at.
    pub fn trip(&mut self, agent: usize, to_goal: &Trip) -> Option<Trip> {
        if self.take(agent, to_goal.to) {
            return Some(to_goal.clone());
        }
        self.trip_aside(agent, to_goal.from)
    }

    pub fn trip_aside(&mut self, agent: usize, from: Vec3) -> Option<Trip> {
        let to = self.place_aside(agent)?;
        self.taken.push((agent, to));
        Some(Trip {
            from,
            via: Vec::new(),
            to,
        })
    }

    /// The nearest free place in sight of where its route ends.
    fn place_aside(&self, agent: usize) -> Option<Vec3> {
        let Itinerary {
            mission, params, ..
        } = self.itinerary;
        let near = self.ends[agent];
        let radius = self.itinerary.pace.vehicles[agent].radius;
        let is_vacant = |place: Vec3| {
            let mut ends = self.ends.iter().copied().enumerate();
            mission.world.point_is_clear(place, radius + 2.0 * MARGIN_M)
                && !ends.any(|theirs| overlap(self.itinerary, (agent, place), theirs))
                && mission.world.is_clear_between(near, place, radius)
        };
        places_around(near, flight_bounds(mission, params))
            .find(|&place| self.is_free(agent, place) && (place == near || is_vacant(place)))
    }
}
