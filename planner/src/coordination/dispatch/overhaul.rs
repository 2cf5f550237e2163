//! The last resort: new routes for everybody, by the searches that make the first plan. Paused
//! agents become obstacles, and lose their routes.

use std::sync::Arc;

use super::aim::Aims;
use super::duty::Search;
use super::{Dispatcher, PAUSE_PATIENCE, Scene};
use crate::params::{MARGIN_M, Micros, Params};
use crate::planning::route_in_flight;
use crate::routes::free::{LoneWays, Trip};
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::routes::leg::{Leg, Step, StepId};
use crate::routes::pace::Pace;
use crate::routes::stops::places_around;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::{Mission, Task};
use crate::world::obstacles::World;

/// An agent has gone this long without a route.
const PATIENCE: Micros = 1_000_000;

const RETRY: Micros = 1_000_000;
/// Subgoals may have come to within two margins of a paused agent, and must not be in its obstacle.
const OBSTACLE_MARGIN_M: f64 = 1.8 * MARGIN_M;

impl Dispatcher {
    /// Returns whether the routes have changed. `unsettled` lack a route or may be late.
    pub(super) fn overhaul(&mut self, scene: &mut Scene, unsettled: &[usize]) -> bool {
        let has_waited = |agent: &usize| {
            let failed_at = self.duties[*agent].search.first_failed_at;
            failed_at.is_some_and(|since| scene.time - since >= PATIENCE)
        };
        let waiting: Vec<_> = unsettled.iter().copied().filter(has_waited).collect();
        let is_pause_short = scene.time - self.paused_at < PAUSE_PATIENCE
            && self.duties.iter().any(|duty| duty.is_paused());
        if waiting.is_empty() || is_pause_short || scene.time < self.overhauls.retry_at {
            return false;
        }
        self.overhauls.fail(scene.time, RETRY);
        self.searches += 1;
        let mut starts = self.places_at_rest(scene);
        let mission = self.mission_among_the_paused(scene, &starts);
        self.step_back_from_the_paused(scene, &mission.world, &mut starts);
        let params = Params {
            seed: self.searches,
            ..scene.itinerary.params.in_flight()
        };
        self.note_who_is_cut_off(&mission, &params, &starts);
        if waiting.iter().all(|&agent| self.duties[agent].is_cut_off) {
            return false;
        }
        let Some(leg) = self.route_all(scene, mission, &params, &starts) else {
            return false;
        };
        for ((subgoal, start), duty) in scene
            .subgoals
            .all
            .iter_mut()
            .zip(starts)
            .zip(&mut self.duties)
        {
            subgoal.point = start;
            duty.search = Search::default();
        }
        self.overhauls = Search::default();
        self.begin(scene, Arc::new(leg));
        true
    }

    /// The subgoals. That of an absent agent is drawn back to the first usable point of its claim.
    fn places_at_rest(&self, scene: &Scene) -> Vec<Vec3> {
        const TRIES: u32 = 16;
        let mission = &scene.itinerary.mission;
        let bounds = flight_bounds(mission, &scene.itinerary.params);
        let mut places = scene.subgoals.points();
        for agent in (0..places.len()).filter(|&agent| self.duties[agent].is_absent) {
            let claim = Segment::new(bounds.nearest(scene.positions[agent]), places[agent]);
            let radius = scene.itinerary.pace.vehicles[agent].radius;
            let mut points = (0..TRIES).map(|index| claim.at(f64::from(index) / f64::from(TRIES)));
            if claim.length() > scene.itinerary.params.position_error {
                places[agent] = points
                    .find(|&point| mission.world.point_is_clear(point, radius))
                    .unwrap_or(claim.to);
            }
        }
        places
    }

    fn mission_among_the_paused(&self, scene: &Scene, places: &[Vec3]) -> Mission {
        let mut mission = scene.itinerary.mission.clone();
        let mut obstacles = mission.world.obstacles().to_vec();
        let least_radius = mission
            .vehicles()
            .map(|vehicle| vehicle.radius)
            .fold(f64::MAX, f64::min);
        for agent in (0..places.len()).filter(|&agent| self.duties[agent].is_paused()) {
            let radius = mission.vehicle_of(agent).radius + OBSTACLE_MARGIN_M;
            // Others keep their own radius from an obstacle, with no downwash.
            let height = (radius + least_radius) * mission.vehicle.downwash - least_radius;
            obstacles.extend(ball_of_boxes(
                places[agent],
                Vec3::new(radius, radius, height),
            ));
        }
        mission.world = Arc::new(World::new(mission.world.bounds(), obstacles));
        mission
    }

    /// An agent may have drifted toward a subgoal before it stopped, which no route could then leave.
    fn step_back_from_the_paused(&self, scene: &Scene, world: &World, starts: &mut [Vec3]) {
        const TRIES: usize = 5 * 27;
        let Itinerary {
            mission,
            params,
            pace,
            ..
        } = scene.itinerary;
        for agent in (0..starts.len()).filter(|&agent| !self.duties[agent].is_paused()) {
            let start = starts[agent];
            let vehicle = &pace.vehicles[agent];
            if world.point_is_clear(start, vehicle.radius) {
                continue;
            }
            let is_usable = |&place: &Vec3| {
                let is_apart = |other: usize| {
                    other == agent
                        || vehicle.squash(starts[other] - place).norm()
                            >= vehicle.radius + pace.vehicles[other].radius + MARGIN_M
                };
                world.point_is_clear(place, vehicle.radius + MARGIN_M)
                    && mission.world.is_clear_between(start, place, vehicle.radius)
                    && (0..starts.len()).all(is_apart)
            };
            let mut places = places_around(start, flight_bounds(mission, params)).take(TRIES);
            starts[agent] = places.find(is_usable).unwrap_or(start);
        }
    }

    fn note_who_is_cut_off(&mut self, mission: &Mission, params: &Params, starts: &[Vec3]) {
        let mut lone = LoneWays::new(mission, params);
        for (agent, duty) in self
            .duties
            .iter_mut()
            .enumerate()
            .filter(|(_, duty)| !duty.is_paused())
        {
            let trip = Trip {
                from: starts[agent],
                via: duty.via.iter().copied().collect(),
                to: duty.goal,
            };
            let has_room = |point: &Vec3| {
                mission
                    .world
                    .point_is_clear(*point, mission.vehicle_of(agent).radius)
            };
            duty.is_cut_off = !trip.via.iter().chain([&trip.to]).all(has_room)
                || lone.check(agent, &trip, 1).is_err();
        }
    }

    fn route_all(
        &self,
        scene: &Scene,
        mut mission: Mission,
        params: &Params,
        starts: &[Vec3],
    ) -> Option<Leg> {
        let itinerary = scene.itinerary;
        let ends: Vec<_> = (0..starts.len()).map(|agent| self.end(agent)).collect();
        let mut aims = Aims::new(self, itinerary, &ends);
        let mut fliers: Vec<_> = (0..starts.len())
            .filter(|&agent| !self.duties[agent].is_paused())
            .collect();
        // Those that only visit their goals choose first, and those with no way last.
        fliers.sort_by_key(|&agent| (self.duties[agent].is_cut_off, !self.duties[agent].has_more));
        mission.tasks.clear();
        mission.individuals.clear();
        for (number, &agent) in fliers.iter().enumerate() {
            let start = starts[agent];
            let duty = &self.duties[agent];
            let trip = if !duty.is_cut_off && aims.is_free(agent, duty.goal) {
                aims.trip(agent, start)?
            } else {
                aims.trip_aside(agent, start, start, &mission.world)?
            };
            let mut own = itinerary
                .mission
                .individuals
                .get(&agent)
                .cloned()
                .unwrap_or_default();
            own.via = vec![trip.via];
            mission.individuals.insert(number, own);
            mission.tasks.push(Task {
                start,
                goals: vec![trip.to],
            });
        }
        let pace = Pace {
            lease: itinerary.pace.lease,
            vehicles: fliers
                .iter()
                .map(|&agent| itinerary.pace.vehicles[agent])
                .collect(),
        };
        let routes = route_in_flight(&mission, params, pace)?;
        let renamed = |id: &StepId| StepId {
            agent: fliers[id.agent as usize] as u32,
            ..*id
        };
        let mut leg = vec![Vec::new(); starts.len()];
        for (&agent, route) in fliers.iter().zip(routes.iter()) {
            leg[agent].extend(route.iter().map(|step| Step {
                to: step.to,
                after: step.after.iter().map(renamed).collect(),
                follows: step.follows.as_ref().map(renamed),
            }));
        }
        Some(leg)
    }
}

/// Boxes with their corners on an ellipsoid, so close together that no drone gets between them.
fn ball_of_boxes(centre: Vec3, half_axes: Vec3) -> impl Iterator<Item = Aabb> {
    let corners =
        (0..64).map(|k: i32| Vec3::new((k % 4).into(), (k / 4 % 4).into(), (k / 16).into()));
    corners
        .filter(|corner| corner.max() == 3.0)
        .map(move |corner| {
            Aabb::centred(centre, 2.0 * corner.normalize().component_mul(&half_axes))
        })
}
