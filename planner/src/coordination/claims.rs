//! Cuts one agent's cell out of the coordination state, between its claim and its neighbours'.

use super::cell::{Cell, Face, Slab, leased_faces};
use super::coordinator::Coordinator;
use super::holding::turning_place;
use super::tracks::is_alarmed;
use crate::basics::{Ranking, seconds};
use crate::params::{GUARD_M, MARGIN_M};
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3, largest_share};

/// Of its speed limit.
pub(super) const UNDER_WAY_SHARE: f64 = 0.25;
/// What noise can make of a velocity at rest, as such a share.
const RESTING_SHARE: f64 = 0.05;
/// A cell binds later plans too, so a claim reaches this many times as far as a plan can get.
const CLAIM_PER_REACH: f64 = 1.3;
/// The least that a cell leaves round a claim.
const ROOM_M: f64 = 0.005;

impl Coordinator {
    /// Whether a mover that is under way comes near. The agent's plans may then end anywhere.
    pub(crate) fn is_alarmed(&self, agent: usize) -> bool {
        is_alarmed(&self.itinerary, &self.tracks, self.position(agent))
    }

    /// The direction in which its holding leads on, unless the drone may have to go another way.
    fn forward(&self, agent: usize) -> Vec3 {
        let Itinerary { params, pace, .. } = &*self.itinerary;
        let first = self.subgoals.all[agent].holding.lines().next();
        let forward = first.map_or(Vec3::zeros(), |line| line.along().normalize());
        // One that is under way would not turn back so soon anyway.
        let least_share = match self.may_dodge() {
            true => UNDER_WAY_SHARE,
            false => -RESTING_SHARE,
        };
        let is_bound = self.velocity(agent).dot(&forward)
            >= least_share * pace.vehicles[agent].speed()
            && !(self.is_alarmed(agent)
                || self.subgoals.is_astray(agent)
                || params.independent_sensing)
            && self.ground.is_flying(agent);
        forward * f64::from(is_bound)
    }

    /// Whether there is a mover or a drone that falls.
    pub(crate) fn may_dodge(&self) -> bool {
        !self.tracks.is_empty() || self.falling().next().is_some()
    }

    /// The place up to which an agent claims its holding. One that is alarmed claims only where it is, so that one who must
    /// retreat is not stopped by where another meant to go.
    fn claimed_m(&self, agent: usize) -> f64 {
        let holding = &self.subgoals.all[agent].holding;
        let reach_m = CLAIM_PER_REACH * self.subgoals.fixed_m(agent);
        reach_m.min(turning_place(holding)).min(holding.length())
            * f64::from(!self.is_alarmed(agent))
    }

    /// What an agent's cell should hold: the drone, the corner that stands out most, and a place on its holding.
    fn claim(&self, agent: usize, place_m: f64) -> [Vec3; 3] {
        let (holding, position) = (&self.subgoals.all[agent].holding, self.position(agent));
        let mut claim = [position; 3];
        if place_m > 0.0 {
            let (end, count) = holding.locate(place_m);
            let bulge = |corner: &&Vec3| Segment::new(position, end).distance_to_point(**corner);
            let corner = holding.points()[1..count].iter().most_by(bulge);
            claim = [position, *corner.unwrap_or(&position), end];
        }
        claim.map(|point| self.itinerary.mission.vehicle.squash(point))
    }

    /// They lie between the claims if that leaves room round both. Two holdings can lie so that no plane parts them, and
    /// then less of each counts. Both agents compute the pair in the same order, to get the same bits.
    fn faces(&self, pair: [usize; 2], radius: f64) -> [HalfSpace; 2] {
        let claimed_m = pair.map(|agent| self.claimed_m(agent));
        let claim = |side: usize, share: f64| self.claim(pair[side], share * claimed_m[side]);
        let corners = |side: usize, share: f64| {
            let holding = &self.subgoals.all[pair[side]].holding;
            let corners = &holding.points()[1..holding.locate(share * claimed_m[side]).1];
            corners
                .iter()
                .map(|&corner| self.itinerary.mission.vehicle.squash(corner))
        };
        // A claim only turns the slab. That must hold the other corners too, or it could bar the very first line.
        let slab_at = |share| {
            let slab = Slab::between(&claim(0, share), &claim(1, share))?;
            Some(slab.narrowed(corners(0, share), corners(1, share)))
        };
        let wide = |share| slab_at(share).filter(|slab| slab.width() >= 2.0 * (radius + ROOM_M));
        let shortened = || wide(largest_share(5, |share| wide(share).is_some()));
        let slab = wide(1.0).or_else(shortened).or_else(|| slab_at(0.0));
        let slab = slab.unwrap_or(Slab::empty_at(self.position(pair[0])));
        let [first, second] = pair.map(|agent| {
            let vehicle = &self.itinerary.pace.vehicles[agent];
            vehicle.squash(self.position(agent) + self.velocity(agent) * vehicle.braking_time())
        });
        leased_faces(&slab, (first + second) / 2.0, radius, MARGIN_M)
    }

    /// The agent's cell, built in the memory of `faces`.
    pub(crate) fn cell(&self, agent: usize, mut faces: Vec<Face>) -> Cell {
        let positions = &self.frames[0].positions;
        // The range allows for three leases of flight. An unseen drone may have flown a fourth.
        let leases = if self.unseen.is_empty() { 3.0 } else { 4.0 };
        let range = self.neighbour_range * (leases / 3.0);

        faces.clear();
        self.neighbours
            .for_each_near(&Aabb::centred(positions[agent], range * 2.0), |other| {
                let apart = (positions[other] - positions[agent]).abs();
                if other != agent && (0..3).all(|axis| apart[axis] <= range[axis]) {
                    faces.push(self.face(agent, other));
                }
            });
        faces.sort_unstable_by_key(|face| face.other);
        Cell {
            time: self.time(),
            forward: self.forward(agent),
            faces,
            corridor: self.paper.as_ref().map(|paper| paper.corridors[agent]),
        }
    }

    fn face(&self, agent: usize, other: usize) -> Face {
        let vehicles = &self.itinerary.pace.vehicles;
        let vehicle = &vehicles[agent];
        // Each keeps half of the sum, whichever is the larger.
        let radius = (vehicle.radius + vehicles[other].radius) / 2.0 + GUARD_M;
        let pair = [agent.min(other), agent.max(other)];
        let faces = match &self.paper {
            Some(paper) => paper.faces(pair[0], pair[1], radius),
            None => self.faces(pair, radius),
        };
        let mut plane = faces[usize::from(agent > other)];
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
