//! Takes drones off the routes while they are steered, and puts them back.
//!
//! A steered drone has no route, and its subgoal is where it is. Routes are laid as if it were not
//! there, and it keeps out of their way by itself. If that fails, or if it is held back from a steady
//! position, it gets a route for a while.

use serde::{Deserialize, Serialize};

use super::duty::{Duty, Errand};

use super::rejoining::can_rest_at;
use super::search::overlap;
use super::{Dispatcher, Scene};
use crate::params::{MARGIN_M, Micros};
use crate::routes::grid::flight_bounds;

use crate::routes::stops::places_around;
use crate::world::geometry::{Segment, Vec3};
use crate::world::steering::Steering;

/// Where searches take a steered drone to be: beyond any world.
pub(super) const AWAY: Vec3 = Vec3::new(1e7, 1e7, 1e7);
/// A drone is held back when it has got no further for a lease and this long.
const HELD_BACK: Micros = 400_000;
/// A hard stop takes half of speed times braking time. The rest is flown before it begins.
const STOP_SHARE: f64 = 0.7;
/// Of the places round a point, these reach to about a metre.
const PLACES_NEAR: usize = 15 * 26;

/// A command that has not lapsed.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Helm {
    steering: Steering,
    /// From the drone to its commanded place, when either last changed, and the time of that.
    steady: Option<(Segment, Micros)>,
}

impl Dispatcher {
    pub fn steering(&self, agent: usize) -> Option<Steering> {
        Some(self.helms[agent]?.steering)
    }

    /// Whether it follows its steering, and no route.
    pub fn is_steered(&self, agent: usize) -> bool {
        self.duties[agent].errand == Errand::Steered
    }

    pub(super) fn hear_steering(&mut self, agent: usize, steering: Steering) {
        if let Some(helm) = self.helms.get_mut(agent).filter(|_| steering.is_finite()) {
            let steady = helm.and_then(|helm| helm.steady);
            *helm = Some(Helm { steering, steady });
            self.duties[agent]
                .ordered_goal
                .take_if(|_| !steering.keeps_goal);
        }
    }

    pub(super) fn tend_helms(&mut self, scene: &mut Scene) {
        let now = scene.time;
        let has_lapsed = |helm: &mut Helm| now.saturating_sub(helm.steering.time) > Steering::LIFE;
        for agent in 0..self.helms.len() {
            let duty = &self.duties[agent];
            let is_able = duty.takes_orders()
                && !(duty.is_held || duty.is_absent)
                && scene.ground.is_flying(agent);
            if !is_able || self.helms[agent].as_mut().is_none_or(has_lapsed) {
                self.come_to_rest(scene, agent);
                self.helms[agent].take_if(has_lapsed);
                continue;
            }
            let needs_its_route = match duty.errand {
                Errand::Detour(place) => self.is_still_bound_for(scene, agent, place),
                Errand::GivingWay(other) => self.has_yet_to_pass(scene, other, agent),
                _ => false,
            };
            if !needs_its_route {
                self.follow_the_helm(scene, agent);
            }
        }
        for agent in 0..self.helms.len() {
            self.route_if_held_back(scene, agent);
        }
    }

    fn follow_the_helm(&mut self, scene: &mut Scene, agent: usize) {
        if !self.is_steered(agent) {
            self.duties[agent].take(Errand::Steered, AWAY);
            self.duties[agent].settle();
            self.has_news = true;
        }
        self.drop_route(scene, agent, scene.positions[agent]);
    }

    /// A drone with a command stops where it can, and takes that place for its goal unless it has kept one.
    pub(super) fn come_to_rest(&mut self, scene: &mut Scene, agent: usize) {
        if self.duties[agent].has_a_helm() {
            let place = self.rejoin(scene, agent);
            let kept = self.duties[agent].ordered_goal;
            let goal = kept.unwrap_or_else(|| self.parking_near(scene, agent, place));
            self.duties[agent].take(Errand::Ordered, goal);
        }
    }

    /// A route that only serves a command yields to a goal that is ordered.
    pub(super) fn make_room_for(&mut self, scene: &mut Scene, goal: (usize, Vec3)) {
        for agent in 0..self.duties.len() {
            let duty = &self.duties[agent];
            if duty.has_a_helm() && overlap(scene.itinerary, (agent, duty.goal), goal) {
                self.follow_the_helm(scene, agent);
            }
        }
    }

    fn route_if_held_back(&mut self, scene: &mut Scene, agent: usize) {
        let is_steered = self.is_steered(agent);
        let Some(Helm { steering, steady }) = &mut self.helms[agent] else {
            return;
        };
        // Only the place tells whether it is steady. A velocity that was measured is never quite zero.
        let Some(place) = steering.position.filter(|_| is_steered) else {
            return *steady = None;
        };
        let itinerary = scene.itinerary;
        let bounds = flight_bounds(&itinerary.mission, &itinerary.params);
        let way = Segment::new(scene.positions[agent], bounds.nearest(place));
        let play_m = itinerary.params.play();
        steady.take_if(|(then, _)| {
            (way.to - then.to).norm() > play_m || way.length() < then.length() - play_m
        });
        let (_, since) = *steady.get_or_insert((way, scene.time));
        if scene.time - since < HELD_BACK + itinerary.pace.lease {
            return;
        }
        *steady = None;
        // It is not worth a route unless that gets it nearer by its own width.
        let nearer_m = way.length() - 2.0 * itinerary.pace.vehicles[agent].radius;
        let goal = places_around(way.to, bounds)
            .take(PLACES_NEAR)
            .filter(|goal| (goal - way.to).norm() < nearer_m)
            .find(|&goal| self.is_vacant(scene, agent, goal));
        if let Some(goal) = goal {
            self.rejoin(scene, agent);
            self.duties[agent].take(Errand::Detour(place), goal);
        }
    }

    fn is_still_bound_for(&self, scene: &Scene, agent: usize, place: Vec3) -> bool {
        let width_m = 2.0 * scene.itinerary.pace.vehicles[agent].radius;
        let newest = self.steering(agent).and_then(|steering| steering.position);
        newest.is_some_and(|newest| (newest - place).norm() < width_m)
            && (scene.positions[agent] - self.goal(agent)).norm() > scene.itinerary.params.play()
    }

    /// A steered drone becomes the search's to move, until another has passed.
    pub(super) fn give_way(&mut self, scene: &mut Scene, agent: usize, other: usize) {
        let place = self.rejoin(scene, agent);
        let goal = self.parking_near(scene, agent, place);
        self.duties[agent].take(Errand::GivingWay(other), goal);
    }

    fn has_yet_to_pass(&self, scene: &Scene, agent: usize, other: usize) -> bool {
        let duty = &self.duties[agent];
        if duty.is_paused() || duty.is_cut_off() {
            return false;
        }
        let is_under_way = !self.has_no_way_left(agent) || !scene.subgoals.is_reached(agent);
        let places = [scene.positions[other], self.goal(other)];
        let is_near = |line| {
            places
                .iter()
                .any(|&place| is_beside(scene, (agent, line), (other, place)))
        };
        let mut lines = scene
            .subgoals
            .lines(agent)
            .chain(self.lines_ahead(scene, agent));
        !self.is_served(agent) || (is_under_way && lines.any(is_near))
    }

    /// Has a drone with a command rest among the routes, and returns where.
    fn rejoin(&mut self, scene: &mut Scene, agent: usize) -> Vec3 {
        let place = match self.is_steered(agent) {
            true => self.stopping_place(scene, agent),
            false => scene.subgoals.point(agent),
        };
        self.rest_at(scene, agent, place);
        place
    }

    /// Its commanded place if it is there, and else where it can brake to.
    fn stopping_place(&self, scene: &Scene, agent: usize) -> Vec3 {
        let (mission, params) = (&scene.itinerary.mission, &scene.itinerary.params);
        let vehicles = &scene.itinerary.pace.vehicles;
        let (vehicle, position) = (&vehicles[agent], scene.positions[agent]);
        let bounds = flight_bounds(mission, params);
        let stop = position + scene.velocity(agent) * (STOP_SHARE * vehicle.braking_time());
        let commanded = self.steering(agent).and_then(|steering| steering.place());
        let reached = commanded.filter(|place| (place - stop).norm() < vehicle.radius);
        let is_usable = |&place: &Vec3| {
            let is_apart = |other: usize| {
                let apart = vehicle.squash(scene.subgoals.point(other) - place);
                other == agent || apart.norm() >= vehicle.radius + vehicles[other].radius
            };
            can_rest_at(scene.itinerary, agent, position, place)
                && (0..vehicles.len()).all(is_apart)
        };
        let preferred = reached.into_iter().chain([stop]);
        preferred
            .map(|place| bounds.nearest(place))
            .chain(places_around(position, bounds).take(PLACES_NEAR))
            .find(is_usable)
            .unwrap_or(bounds.nearest(position))
    }

    /// The nearest place that can be a goal, in sight if there is one.
    fn parking_near(&self, scene: &Scene, agent: usize, place: Vec3) -> Vec3 {
        let (mission, params) = (&scene.itinerary.mission, &scene.itinerary.params);
        let radius = scene.itinerary.pace.vehicles[agent].radius;
        let vacant = || {
            places_around(place, flight_bounds(mission, params))
                .filter(|&goal| self.is_vacant(scene, agent, goal))
        };
        let in_sight =
            vacant().find(|&goal| mission.world.is_clear_between(place, goal, radius / 2.0));
        in_sight.or_else(|| vacant().next()).unwrap_or(place)
    }

    /// Whether it is clear of obstacles, of the others' goals, and of the drones that are steered.
    fn is_vacant(&self, scene: &Scene, agent: usize, place: Vec3) -> bool {
        let itinerary = scene.itinerary;
        let takes_it = |(other, duty): (usize, &Duty)| {
            let theirs = match duty.errand {
                Errand::Steered => [scene.positions[other]; 2],
                _ => [duty.goal, duty.last_goal(itinerary, other)],
            };
            let overlaps = |theirs| overlap(itinerary, (agent, place), (other, theirs));
            theirs.into_iter().chain(duty.ordered_goal).any(overlaps)
        };
        let clearance = itinerary.pace.vehicles[agent].radius + MARGIN_M;
        itinerary.mission.world.point_is_clear(place, clearance)
            && !self.duties.iter().enumerate().any(takes_it)
    }
}

/// Whether a drone at a place could hinder one on a line. It then has under half a width to spare.
fn is_beside(
    scene: &Scene,
    (agent, line): (usize, Segment),
    (other, place): (usize, Vec3),
) -> bool {
    let vehicles = &scene.itinerary.pace.vehicles;
    let line = vehicles[agent].squash_line(line);
    line.distance_to_point(vehicles[agent].squash(place))
        < 1.5 * (vehicles[agent].radius + vehicles[other].radius) + scene.itinerary.params.play()
}
