//! Cuts one agent's cell out of the coordination state, between its claim and its neighbours'.

use super::cell::{Cell, Claim, Face};
use super::coordinator::Coordinator;
use crate::basics::seconds;
use crate::params::{GUARD_M, MARGIN_M};
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, Segment, Vec3};

/// Of its speed limit.
const UNDER_WAY_SHARE: f64 = 0.25;

impl Coordinator {
    /// The subgoal. Near a mover that is under way, an agent claims only where it is, so that one
    /// who must retreat is not stopped by where another meant to go.
    fn claimed_point(&self, agent: usize) -> Vec3 {
        let position = self.position(agent);
        let mut movers = self.itinerary.mission.movers.iter().zip(&self.tracks);
        let is_coming = movers.any(|(mover, track)| {
            track
                .as_ref()
                .is_some_and(|track| track.comes_near(mover, position))
        });
        if is_coming {
            position
        } else {
            self.subgoal(agent)
        }
    }

    /// Its direction of flight, if it is well under way toward what it claims. It would not turn back so soon anyway.
    /// Replicas that sense for themselves could not agree on it.
    fn forward(&self, agent: usize) -> Vec3 {
        let Itinerary { params, pace, .. } = &*self.itinerary;
        let least = UNDER_WAY_SHARE * pace.vehicles[agent].speed();
        let way = self.claimed_point(agent) - self.position(agent);
        let leads_on = |forward: &Vec3| {
            forward.dot(&way) > params.position_error + MARGIN_M && !params.independent_sensing
        };
        let forward = self.velocity(agent).try_normalize(least);
        forward.filter(leads_on).unwrap_or_default()
    }

    fn claim(&self, agent: usize) -> Claim {
        let vehicle = &self.itinerary.pace.vehicles[agent];
        let position = self.position(agent);
        let ahead = self.velocity(agent) * vehicle.braking_time();
        Claim {
            agent,
            segment: Segment::new(
                vehicle.squash(position),
                vehicle.squash(self.claimed_point(agent)),
            ),
            coasting_to: vehicle.squash(position + ahead),
        }
    }

    /// The agent's cell, built in the memory of `faces`.
    pub(crate) fn cell(&self, agent: usize, mut faces: Vec<Face>) -> Cell {
        let positions = &self.frames[0].positions;
        // The range allows for three leases of flight. An unseen drone may have flown a fourth.
        let leases = if self.unseen.is_empty() { 3.0 } else { 4.0 };
        let range = self.neighbour_range * (leases / 3.0);
        let own = self.claim(agent);
        faces.clear();
        self.neighbours
            .for_each_near(&Aabb::centred(positions[agent], range * 2.0), |other| {
                let apart = (positions[other] - positions[agent]).abs();
                if other != agent && (0..3).all(|axis| apart[axis] <= range[axis]) {
                    faces.push(self.face(&own, other));
                }
            });
        faces.sort_unstable_by_key(|face| face.other);
        Cell {
            time: self.time(),
            forward: self.forward(agent),
            faces,
            corridor: self.rules.corridor(agent),
        }
    }

    fn face(&self, own: &Claim, other: usize) -> Face {
        let vehicles = &self.itinerary.pace.vehicles;
        let vehicle = &vehicles[own.agent];
        // Each keeps half of the sum, whichever is the larger.
        let radius = (vehicle.radius + vehicles[other].radius) / 2.0 + GUARD_M;
        let theirs = self.claim(other);
        // Both agents compute the pair in the same order, to get the same bits.
        let mut plane = if own.agent < other {
            self.rules.faces(own, &theirs, radius)[0]
        } else {
            self.rules.faces(&theirs, own, radius)[1]
        };
        plane.normal = vehicle.squash(plane.normal);
        let contact = plane.normal.dot(&self.position(other)) - 2.0 * radius;
        let mut face = Face::new(other, plane, contact);
        face.forward = self.forward(other);
        match self.is_unseen(other) {
            true => face.round(vehicles[other].reach(seconds(self.itinerary.pace.lease))),
            false => face,
        }
    }
}
