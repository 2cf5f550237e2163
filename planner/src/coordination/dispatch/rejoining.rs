//! Takes a drone back among the routes when it has no holding that it can fly.

use super::steering::AWAY;
use super::{Dispatcher, Scene};
use crate::coordination::claims::UNDER_WAY_SHARE;
use crate::coordination::tracks::is_alarmed;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::routes::reservations::blocks;
use crate::routes::stops::{passing_room, places_around};
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

/// Of the places round a drone, these reach to about 0.35 m.
const PLACES_BESIDE: usize = 7 * 26;

/// The nearest place to a drone at which a route can begin.
pub(super) fn place_beside(itinerary: &Itinerary, agent: usize, drone: Vec3) -> Option<Vec3> {
    let bounds = flight_bounds(&itinerary.mission, &itinerary.params);
    let mut places = places_around(drone, bounds).take(PLACES_BESIDE);
    places.find(|&place| can_rest_at(itinerary, agent, drone, place))
}

/// Whether a place is clear of obstacles, and in sight of the drone.
pub(super) fn can_rest_at(itinerary: &Itinerary, agent: usize, drone: Vec3, place: Vec3) -> bool {
    let (world, radius) = (
        &itinerary.mission.world,
        itinerary.pace.vehicles[agent].radius,
    );
    world.point_is_clear(place, radius) && world.is_clear_between(drone, place, radius / 2.0)
}

impl Dispatcher {
    /// Looks at each drone that has slowed down. A steered one in its way must make room. If anything else keeps it from the
    /// front of its holding, it gives that up.
    pub(super) fn tend_strays(&mut self, scene: &mut Scene) {
        for (agent, vehicle) in scene.itinerary.pace.vehicles.iter().enumerate() {
            let subgoal = &scene.subgoals.all[agent];
            let blocker = subgoal.blocker.filter(|&other| self.is_steered(other));
            let may_be_kept = subgoal.is_loose && !scene.subgoals.is_reached(agent);
            if (!may_be_kept && blocker.is_none() && !scene.subgoals.is_astray(agent))
                || self.duties[agent].is_absent
                || self.is_steered(agent)
                || scene.velocity(agent).norm() > UNDER_WAY_SHARE * vehicle.speed()
            {
                continue;
            }
            // Those that dodge are in each other's way only until the mover has passed.
            let is_calm = !is_alarmed(scene.itinerary, scene.tracks, scene.positions[agent]);
            let intruder =
                (may_be_kept && is_calm).then(|| scene.subgoals.intruder(agent, scene.neighbours));
            match intruder.flatten().or(blocker) {
                Some(other) if self.is_steered(other) => self.give_way(scene, other, agent),
                None if !self.is_walled_off(scene, agent, is_calm) => {}
                _ => self.begin_afresh(scene, agent),
            }
        }
    }

    /// Whether a mover that stays is on the agent's holding, or an obstacle between that and a drone that has stopped dodging.
    fn is_walled_off(&self, scene: &Scene, agent: usize, is_calm: bool) -> bool {
        let Itinerary {
            mission,
            params,
            pace,
            ..
        } = scene.itinerary;
        let radius = pace.vehicles[agent].radius;
        let way = Segment::new(
            scene.positions[agent],
            scene.subgoals.all[agent].holding.rear(),
        );
        let bars = |zone: &Zone| {
            matches!(zone.owner, Owner::Mover(_))
                && scene
                    .subgoals
                    .lines(agent)
                    .any(|line| zone.bars(radius, &line))
        };
        self.zones.iter().any(bars)
            || (is_calm && !mission.world.keeps_off(&way, radius, params.play()))
    }

    /// Has the agent seek a route from where its drone is.
    pub(super) fn begin_afresh(&mut self, scene: &mut Scene, agent: usize) {
        if let Some(place) = place_beside(scene.itinerary, agent, scene.positions[agent]) {
            self.rest_at(scene, agent, place);
            self.duties[agent].seek_afresh();
        }
    }

    /// Has the agent rest among the routes, with none of its own. Whoever's route
    /// that blocks stops too, and seeks another. So the routes that are left are still valid.
    pub(super) fn rest_at(&mut self, scene: &mut Scene, agent: usize, place: Vec3) {
        let (mission, params) = (&scene.itinerary.mission, &scene.itinerary.params);
        let vehicles = &scene.itinerary.pace.vehicles;
        let room = |agent: usize| passing_room(vehicles[agent].radius, params);

        self.drop_route(scene, agent, place);
        (self.job, self.has_news) = (None, true);
        let mut resting = vec![agent];
        while let Some(stopped) = resting.pop() {
            let point = mission.vehicle.squash(scene.subgoals.point(stopped));
            for other in 0..self.duties.len() {
                let is_blocked = |line: Segment| {
                    let line = mission.vehicle.squash_line(line);
                    blocks(point, &line, room(stopped) + room(other))
                };
                if self.lines_ahead(scene, other).any(is_blocked) {
                    self.drop_route(scene, other, scene.subgoals.point(other));
                    self.duties[other].seek_afresh();
                    resting.push(other);
                }
            }
        }
    }

    pub(super) fn drop_route(&mut self, scene: &mut Scene, agent: usize, subgoal: Vec3) {
        // A search that knows the agent's old place would bring its route back.
        self.job.take_if(|job| job.starts[agent] != AWAY);
        self.execution.skip_the_rest(agent);
        self.waypoints[agent] = subgoal;
        scene.reached[agent] = true;
        if subgoal != scene.subgoals.point(agent) {
            scene.reset(agent, subgoal);
        }
    }

    /// From its subgoal on.
    pub(super) fn lines_ahead(&self, scene: &Scene, agent: usize) -> impl Iterator<Item = Segment> {
        let ends = self.execution.ahead(agent).iter().map(|step| step.to);
        let points = [scene.subgoals.point(agent), self.waypoints[agent]]
            .into_iter()
            .chain(ends);
        let lines = points.clone().zip(points.skip(1));
        lines
            .filter(|(from, to)| from != to)
            .map(|(from, to)| Segment::new(from, to))
    }
}
