//! Steers a drone round the others before their cells stop it.
//!
//! Cells alone are safe, but drones that meet head-on would press on them for good. So a drone tries
//! velocities round the wanted one, and takes that which costs least in change and in near misses
//! (Fiorini and Shiller, 1998). All prefer the right, so that a crowd turns into a roundabout.

use arrayvec::ArrayVec;

use super::pursuit::{closing_time, within_limits};
use crate::coordination::coordinator::Coordinator;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, Vec3};
use crate::world::steering::Steering;
use crate::world::vehicle::Vehicle;

const NEIGHBOURS_MAX: usize = 12;
/// Changes are tried at these shares of the top speed, in so many directions.
const CHANGES: [f64; 7] = [0.06, 0.14, 0.25, 0.4, 0.6, 0.85, 1.2];
const DIRECTIONS: usize = 12;
/// It looks this far ahead beside two braking times, in s.
const FORESIGHT_S: f64 = 1.0;
/// It likes to pass with this share of the least distance to spare.
const ROOM_SHARE: f64 = 0.4;
/// A shallower near miss, as a share of that distance, is noise.
const DEPTH_PLAY: f64 = 0.03;
/// A near miss at the horizon counts this share less than one now.
const FADING: f64 = 0.6;
/// Against 1 for the squared change from the wanted velocity.
const DANGER_WEIGHT: f64 = 3.0;
const LEFT_WEIGHT: f64 = 0.8;
const JOLT_WEIGHT: f64 = 0.3;

/// As the drone sees it, in the space where agents are spheres.
struct Neighbour {
    position: Vec3,
    velocity: Vec3,
    /// To come nearer is a near miss.
    keep_m: f64,
}

pub(super) struct Traffic<'a> {
    itinerary: &'a Itinerary,
    vehicle: &'a Vehicle,
    position: Vec3,
    velocity: Vec3,
    wanted: Vec3,
    /// The drone is taken to hold a velocity for this long, and the commanded one after that.
    held_s: f64,
    later: Vec3,
    horizon_s: f64,
    /// The nearest first.
    neighbours: ArrayVec<Neighbour, NEIGHBOURS_MAX>,
}

impl<'a> Traffic<'a> {
    pub fn around(
        coordinator: &'a Coordinator,
        agent: usize,
        steering: &Steering,
        wanted: Vec3,
    ) -> Self {
        let itinerary = coordinator.itinerary();
        let vehicle = &itinerary.pace.vehicles[agent];
        let position = coordinator.position(agent);
        // A command that turns says little of where the drone will be much later.
        let steady_s = 0.5 * steering.velocity.norm() / steering.acceleration.norm();
        let most_s = FORESIGHT_S + 2.0 * vehicle.braking_time();
        let horizon_s = most_s.min(steady_s).max(most_s / 2.0);
        let gap_s = |wish: Vec3| {
            vehicle
                .travel_time(wish - position)
                .max(closing_time(vehicle))
        };
        let mut traffic = Self {
            itinerary,
            vehicle,
            position,
            velocity: coordinator.velocity(agent),
            wanted,
            held_s: steering.position.map_or(horizon_s, gap_s).min(horizon_s),
            later: within_limits(vehicle, steering.velocity),
            horizon_s,
            neighbours: ArrayVec::new(),
        };
        let range = (2.0 * horizon_s * vehicle.max_vel).add_scalar(2.0 * vehicle.radius);
        coordinator.for_each_near(&Aabb::centred(position, 2.0 * range), |other| {
            if other != agent {
                traffic.add(coordinator, other, steering.place());
            }
        });
        traffic
    }

    fn add(&mut self, coordinator: &Coordinator, other: usize, place: Option<Vec3>) {
        let theirs = &self.itinerary.pace.vehicles[other];
        let at = coordinator.position(other);
        let contact_m = self.vehicle.radius + theirs.radius;
        let apart = |a: Vec3, b: Vec3| self.vehicle.squash(a - b).norm();
        let onward = coordinator.waypoint(other) - at;
        let is_on_a_route = onward.norm() > theirs.radius;
        // There is no getting past those that gather at its own place. It would only circle them.
        let command = coordinator
            .steering(other)
            .map(|theirs| theirs.at(coordinator.time()));
        let their_place = command.and_then(|theirs| theirs.place());
        let is_shared = |place| apart(place, their_place.unwrap_or(at)) < contact_m;
        if !is_on_a_route && place.is_some_and(is_shared) {
            return;
        }
        let position = self.vehicle.squash(at - self.position);
        // One on a route is taken to fly on, also while this drone holds it up.
        // One that is where it is told to be has a newer velocity in its command than in the frames.
        let is_followed = |command: &Steering| {
            command
                .position
                .is_some_and(|wish| (wish - at).norm() < theirs.radius)
        };
        let velocity = match command.filter(is_followed) {
            _ if is_on_a_route => within_limits(theirs, onward / closing_time(theirs)),
            Some(command) => within_limits(theirs, command.velocity),
            None => coordinator.velocity(other),
        };
        let room_m = ROOM_SHARE * contact_m;
        let neighbour = Neighbour {
            position,
            velocity: self.vehicle.squash(velocity),
            keep_m: (contact_m + room_m).min(position.norm()),
        };
        let is_nearer = |known: &Neighbour| known.position.norm() <= position.norm();
        let place = self.neighbours.partition_point(is_nearer);
        if place < NEIGHBOURS_MAX {
            self.neighbours.truncate(NEIGHBOURS_MAX - 1);
            self.neighbours.insert(place, neighbour);
        }
    }

    /// The velocity to fly, unless that is the wanted one.
    pub fn swerve(&self) -> Option<Vec3> {
        let top_speed = self.vehicle.speed();
        if self.danger(self.wanted) == 0.0 {
            return None;
        }
        let mut best = (self.cost(self.wanted), None);
        let level = Vec3::new(self.wanted.x, self.wanted.y, 0.0);
        let ahead = level.try_normalize(1e-6).unwrap_or(Vec3::x());
        let right = ahead.cross(&Vec3::z());
        let changes = (0..DIRECTIONS).flat_map(|k| {
            let (sin, cos) = (std::f64::consts::TAU * k as f64 / DIRECTIONS as f64).sin_cos();
            CHANGES.map(|share| (ahead * cos + right * sin) * (share * top_speed))
        });
        for change in changes {
            let velocity = within_limits(self.vehicle, self.wanted + change);
            if self.effort(velocity) < best.0 {
                let cost = self.cost(velocity);
                if cost < best.0 && self.has_room_for(velocity) {
                    best = (cost, Some(velocity));
                }
            }
        }
        best.1
    }

    fn cost(&self, velocity: Vec3) -> f64 {
        self.effort(velocity) + DANGER_WEIGHT * self.danger(velocity)
    }

    /// For leaving the wanted velocity, above all to the left, and for leaving the present one.
    fn effort(&self, velocity: Vec3) -> f64 {
        let top_speed = self.vehicle.speed();
        let change = (velocity - self.wanted).norm_squared();
        let leftward = self.wanted.cross(&velocity).z;
        let jolt = (velocity - self.velocity).norm_squared();
        (change + LEFT_WEIGHT * leftward + JOLT_WEIGHT * jolt) / (top_speed * top_speed)
    }

    /// The sum of the near misses, each by how deep and how soon it is.
    fn danger(&self, velocity: Vec3) -> f64 {
        let [first, later] = [velocity, self.later].map(|velocity| self.vehicle.squash(velocity));
        let of_one = |other: &Neighbour| {
            let then = other.position + (other.velocity - first) * self.held_s;
            let stretches = [
                (0.0, self.held_s, other.position, other.velocity - first),
                (self.held_s, self.horizon_s, then, other.velocity - later),
            ];
            let misses = stretches.map(|(from_s, to_s, start, drift)| {
                let nearest_s = -start.dot(&drift) / drift.norm_squared().max(1e-12);
                let after_s = nearest_s.clamp(0.0, to_s - from_s);
                let depth = 1.0 - (start + drift * after_s).norm() / other.keep_m.max(1e-6);
                (depth - DEPTH_PLAY).max(0.0) * (1.0 - FADING * (from_s + after_s) / self.horizon_s)
            });
            misses[0].max(misses[1])
        };
        self.neighbours.iter().map(of_one).sum()
    }

    fn has_room_for(&self, velocity: Vec3) -> bool {
        let Itinerary {
            mission, params, ..
        } = self.itinerary;
        let to = self.position + velocity * closing_time(self.vehicle);
        let inside = flight_bounds(mission, params).nearest(to);
        (inside - to).xy().norm() <= params.position_error
            && mission
                .world
                .is_clear_between(self.position, inside, 0.9 * self.vehicle.radius)
    }
}
