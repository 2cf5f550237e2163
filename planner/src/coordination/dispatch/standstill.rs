//! The swarm as if it had stopped, for an overhaul to begin from: the paused agents and the parked
//! movers are obstacles, and each of the other agents is at a place clear of them.

use std::sync::Arc;

use super::Scene;
use super::duty::Duty;
use super::parked::Parked;
use crate::params::MARGIN_M;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::routes::stops::places_around;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::Mission;
use crate::world::obstacles::World;

/// Just under what two agents keep when they pass, so that a goal beside a held agent stays free.
const OBSTACLE_MARGIN_M: f64 = 2.45 * MARGIN_M;
const PUSH_ROUNDS: usize = 12;

/// How an agent gets out of an obstacle.
#[derive(Clone, Copy)]
struct Sidestep {
    /// What it must have beyond its radius to stay where it is. A new place has a margin more.
    play_m: f64,
    /// How many of the places around it are tried.
    tries: usize,
}

/// Up to about 0.35 m.
const OFF_AN_AGENT: Sidestep = Sidestep {
    play_m: 0.0,
    tries: 7 * 26,
};
/// Up to about 2 m. A zone can leave a slit beside a wall, from which no search finds a way.
const OUT_OF_A_ZONE: Sidestep = Sidestep {
    play_m: 0.05,
    tries: 24 * 26,
};

pub(super) struct Standstill<'a> {
    itinerary: &'a Itinerary,
    pub places: Vec<Vec3>,
    /// The paused agents, and those that are wedged against them.
    pub is_fixed: Vec<bool>,
    /// With the fixed agents among its obstacles.
    pub mission: Mission,
}

impl<'a> Standstill<'a> {
    pub fn new(scene: &Scene<'a>, duties: &[Duty], parked: &Parked) -> Self {
        let itinerary = scene.itinerary;
        // Drones that have dodged may be anywhere among the others' subgoals.
        let have_dodged = duties.iter().any(|duty| duty.is_barred || duty.is_astray);
        let place = |(agent, duty): (usize, &Duty)| {
            if duty.is_absent || duty.is_trapped || have_dodged {
                drawn_back(scene, agent)
            } else {
                scene.subgoals.all[agent].point
            }
        };
        let mut this = Self {
            itinerary,
            places: duties.iter().enumerate().map(place).collect(),
            is_fixed: duties.iter().map(Duty::is_paused).collect(),
            mission: parked.among(&itinerary.mission).into_owned(),
        };
        this.push_apart(have_dodged);
        let world = this.mission.world.clone();
        if !parked.is_empty() {
            for agent in 0..duties.len() {
                this.step_clear(agent, OUT_OF_A_ZONE);
            }
        }
        loop {
            this.mission.world = Arc::new(this.with_the_fixed(&world));
            match (0..duties.len()).find(|&agent| !this.step_clear(agent, OFF_AN_AGENT)) {
                Some(agent) => this.is_fixed[agent] = true,
                None => return this,
            }
        }
    }

    fn radius(&self, agent: usize) -> f64 {
        self.itinerary.pace.vehicles[agent].radius
    }

    fn bounds(&self) -> Aabb {
        flight_bounds(&self.itinerary.mission, &self.itinerary.params)
    }

    /// An agent may have drifted toward a subgoal before it stopped. That subgoal gives way by the
    /// least that will do, and so do those in a queue behind it. With `all_push`, so do any two that are
    /// pressed together.
    fn push_apart(&mut self, all_push: bool) {
        let Mission { world, vehicle, .. } = &self.itinerary.mission;
        let mut places = self.places.clone();
        let agents = 0..places.len();
        for _ in 0..PUSH_ROUNDS {
            for agent in agents.clone().filter(|&agent| !self.is_fixed[agent]) {
                for other in agents.clone().filter(|&other| other != agent) {
                    let margin_m = if self.is_fixed[other] {
                        1.1 * OBSTACLE_MARGIN_M
                    } else {
                        MARGIN_M
                    };
                    let least_m = self.radius(agent) + self.radius(other) + margin_m;
                    let apart = places[agent] - places[other];
                    let apart_m = vehicle.squash(apart).norm();
                    let pushes =
                        all_push || self.is_fixed[other] || places[other] != self.places[other];
                    if pushes && 0.0 < apart_m && apart_m < least_m - 1e-9 {
                        let place = self
                            .bounds()
                            .nearest(places[other] + apart * (least_m / apart_m));
                        if world.is_clear_between(self.places[agent], place, self.radius(agent)) {
                            places[agent] = place;
                        }
                    }
                }
            }
        }
        let is_sound = |agent: usize| {
            places[agent] == self.places[agent] || self.is_apart(agent, places[agent], &places, 0.0)
        };
        if agents.clone().all(is_sound) {
            self.places = places;
        }
    }

    fn is_apart(&self, agent: usize, place: Vec3, places: &[Vec3], margin_m: f64) -> bool {
        places.iter().enumerate().all(|(other, theirs)| {
            other == agent
                || self.itinerary.mission.vehicle.squash(theirs - place).norm()
                    >= self.radius(agent) + self.radius(other) + margin_m
        })
    }

    fn with_the_fixed(&self, world: &World) -> World {
        let mission = &self.itinerary.mission;
        let mut obstacles = world.obstacles().to_vec();
        let largest_radius = mission.largest_radius();
        for agent in (0..self.places.len()).filter(|&agent| self.is_fixed[agent]) {
            let radius = self.radius(agent) + OBSTACLE_MARGIN_M;
            // Others keep their own radius from an obstacle, with no downwash.
            let height = (radius + largest_radius) * mission.vehicle.downwash - largest_radius;
            obstacles.extend(ball_of_boxes(
                self.places[agent],
                Vec3::new(radius, radius, height),
            ));
        }
        World::new(world.bounds(), obstacles)
    }

    /// Moves an agent out of the obstacles that are not the world's. Returns false if it cannot.
    fn step_clear(&mut self, agent: usize, Sidestep { play_m, tries }: Sidestep) -> bool {
        let (start, radius) = (self.places[agent], self.radius(agent));
        if self.is_fixed[agent] || self.mission.world.point_is_clear(start, radius + play_m) {
            return true;
        }
        let is_usable = |&place: &Vec3| {
            self.mission
                .world
                .point_is_clear(place, radius + play_m + MARGIN_M)
                && self
                    .itinerary
                    .mission
                    .world
                    .is_clear_between(start, place, radius)
                && self.is_apart(agent, place, &self.places, MARGIN_M)
        };
        let found = places_around(start, self.bounds())
            .take(tries)
            .find(is_usable);
        self.places[agent] = found.unwrap_or(start);
        found.is_some()
    }
}

/// The first usable point of a claim that its agent no longer flies along. If that leads into an
/// obstacle, a place beside the drone.
fn drawn_back(scene: &Scene, agent: usize) -> Vec3 {
    const TRIES: u32 = 16;
    let Itinerary {
        mission,
        params,
        pace,
        ..
    } = scene.itinerary;
    let claim = Segment::new(
        flight_bounds(mission, params).nearest(scene.positions[agent]),
        scene.subgoals.all[agent].point,
    );
    if claim.length() <= params.position_error {
        return claim.to;
    }
    let radius = pace.vehicles[agent].radius;
    let along = (0..TRIES).map(|index| claim.at(f64::from(index) / f64::from(TRIES)));
    let around = places_around(claim.from, flight_bounds(mission, params)).take(OFF_AN_AGENT.tries);
    along
        .chain(around)
        .find(|&point| {
            mission.world.point_is_clear(point, radius)
                && mission
                    .world
                    .is_clear_between(claim.from, point, radius / 2.0)
        })
        .unwrap_or(claim.to)
}

/// Boxes with their corners on an ellipsoid, so close together that no drone gets between them.
pub(super) fn ball_of_boxes(centre: Vec3, half_axes: Vec3) -> impl Iterator<Item = Aabb> {
    let corners =
        (0..64).map(|k: i32| Vec3::new((k % 4).into(), (k / 4 % 4).into(), (k / 16).into()));
    corners
        .filter(|corner| corner.max() == 3.0)
        .map(move |corner| {
            Aabb::centred(centre, 2.0 * corner.normalize().component_mul(&half_axes))
        })
}
