//! Moves subgoals toward their waypoints. Each is the front of its drone's holding.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::gates::Gates;
use super::holding::{abreast, share_before, spacing};
use super::neighbours::Neighbours;
use crate::basics::seconds;
use crate::params::Mode;
use crate::routes::itinerary::Itinerary;
use crate::routes::reservations::blocks;
use crate::routes::stops::passing_room;
use crate::routes::ways::step_length;
use crate::world::geometry::{Aabb, Segment, Vec3, largest_share};
use crate::world::path::Path;
use crate::world::vehicle::Vehicle;

/// A short cut leaves no line shorter than this behind it, so that a holding has few corners.
const LINE_LEAST_M: f64 = 0.1;
/// For rounding, in a distance that is kept exactly.
const ROUNDING_M: f64 = 1e-6;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Subgoal {
    pub holding: Path,
    pub gates: Gates,
    /// The number of its step among all that have been handed out. On the grid it is 0.
    pub turn: u64,
    /// The agent that stopped it in the last frame.
    pub blocker: Option<usize>,
    /// How many times shorter its lead is. A drone that crawls would hold for long what routes take for free.
    pub slowness: f64,
    /// Whether a dodge, steering or a change of routes may have broken the rules since its drone was last at the front.
    pub is_loose: bool,
}

/// What an agent's vehicle allows.
struct Reach {
    /// The most that a subgoal leads its drone, in seconds of flight.
    lead_s: f64,
    /// The most that it moves in a frame, squashed.
    stride_m: f64,
}

/// What the others need to know of an agent in one frame.
#[derive(Clone, Copy)]
struct Extent {
    /// Its drone, or the rear of its holding if that is as near as can be told.
    position: Vec3,
    waypoint: Vec3,
    /// Of those and its holding, squashed.
    bounds: Aabb,
}

pub(super) struct Subgoals {
    itinerary: Arc<Itinerary>,
    pub all: Vec<Subgoal>,
    reaches: Vec<Reach>,
    extents: Vec<Extent>,
    /// The furthest that one of those lies from its drone, along x or y.
    longest_m: f64,
    largest_radius: f64,
}

impl Reach {
    fn of(itinerary: &Itinerary, vehicle: &Vehicle) -> Self {
        let params = &itinerary.params;
        let edge_m = match params.mode {
            Mode::Ordered => params.grid_size.max(2.0 * step_length(vehicle)),
            Mode::NoCommunication | Mode::Communication => params.grid_size,
        };
        let edge_s = edge_m / vehicle.speed();
        // On the grid, corners are cut only from a lease ahead on.
        let cutting_s = f64::from(params.mode != Mode::Ordered) * seconds(itinerary.pace.lease);
        let lead_s = if params.independent_sensing {
            // Replicas can disagree on who took a long short cut first. Short ones never meet.
            0.8 * params.grid_size / vehicle.speed()
        } else if vehicle.max_jerk.is_some() {
            // Braking takes long. A holding should reach past where a plan can end, and more only holds the others up.
            0.5 * edge_s + 1.4 * vehicle.braking_time() + cutting_s
        } else {
            1.2 * edge_s + vehicle.braking_time() + cutting_s
        };
        Self {
            lead_s,
            stride_m: edge_m / 2.0,
        }
    }
}

impl Subgoals {
    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        let resting = |start| {
            let mut subgoal = Subgoal::default();
            subgoal.holding.reset(start);
            subgoal
        };
        let vehicles = itinerary.pace.vehicles.iter();
        Self {
            all: itinerary.starts().into_iter().map(resting).collect(),
            reaches: vehicles.map(|one| Reach::of(&itinerary, one)).collect(),
            extents: Vec::new(),
            longest_m: 0.0,
            largest_radius: itinerary.mission.largest_radius(),
            itinerary,
        }
    }

    pub fn point(&self, agent: usize) -> Vec3 {
        self.all[agent].holding.front()
    }

    pub fn points(&self) -> Vec<Vec3> {
        Vec::from_iter((0..self.all.len()).map(|agent| self.point(agent)))
    }

    /// Whether the drone is further from its holding than a position can be wrong.
    pub fn is_astray(&self, agent: usize) -> bool {
        let is_off = |extent: &Extent| extent.position != self.all[agent].holding.rear();
        self.extents.get(agent).is_some_and(is_off)
    }

    /// Whether the drone has come to the front of its holding.
    pub fn is_reached(&self, agent: usize) -> bool {
        self.all[agent].holding.points().len() == 1 && !self.is_astray(agent)
    }

    /// The place up to which plans may end. The holding keeps its shape that far.
    pub fn fixed_m(&self, agent: usize) -> f64 {
        let vehicle = &self.itinerary.pace.vehicles[agent];
        self.all[agent]
            .holding
            .place_after(vehicle, seconds(self.itinerary.pace.lease))
    }

    /// The way from a drone that is astray to its holding, and the lines of that. A point is a line too.
    pub fn lines(&self, agent: usize) -> impl Iterator<Item = Segment> {
        let holding = &self.all[agent].holding;
        let way = Segment::new(self.extents[agent].position, holding.rear());
        let is_needed = way.from != way.to || holding.points().len() == 1;
        is_needed.then_some(way).into_iter().chain(holding.lines())
    }

    /// Begins a frame: moves each rear up to its drone.
    pub fn follow(&mut self, positions: &[Vec3], waypoints: &[Vec3]) {
        self.longest_m = 0.0;
        self.extents.clear();
        for (agent, (&position, &waypoint)) in positions.iter().zip(waypoints).enumerate() {
            let holding = &mut self.all[agent].holding;
            holding.begin_at(abreast(
                holding,
                0.0,
                position,
                self.itinerary.params.position_error,
            ));
            let extent = self.extent(agent, position, waypoint);
            self.extents.push(extent);
            self.all[agent].is_loose &= !self.is_reached(agent);
        }
    }

    fn extent(&mut self, agent: usize, drone: Vec3, waypoint: Vec3) -> Extent {
        let (holding, vehicle) = (&self.all[agent].holding, &self.itinerary.mission.vehicle);
        let is_on_it = (drone - holding.rear()).norm() <= self.itinerary.params.play();
        let position = if is_on_it { holding.rear() } else { drone };
        let Aabb { min, max } = holding.bounds_with(position, waypoint);
        self.longest_m = self
            .longest_m
            .max((max - drone).sup(&(drone - min)).xy().max());
        let (min, max) = (vehicle.squash(min), vehicle.squash(max));
        Extent {
            position,
            waypoint,
            bounds: Aabb { min, max },
        }
    }

    /// Leaves the agent only a point, which may lie in the way of others.
    pub fn reset(&mut self, agent: usize, position: Vec3, point: Vec3, index: &Neighbours) {
        self.all[agent].holding.reset(point);
        self.all[agent].gates = Gates::default();
        self.extents[agent] = self.extent(agent, position, point);
        let mut loose = vec![agent];
        self.for_each_beside(
            agent,
            Segment::new(position, point),
            index,
            |other, _, _| loose.push(other),
        );
        loose
            .into_iter()
            .for_each(|agent| self.all[agent].is_loose = true);
    }

    /// Visits each line that this one comes too near to, squashed, with the distance to keep. Those are the other holdings,
    /// and what is left of the steps that were handed out before the agent's.
    fn for_each_beside(
        &self,
        agent: usize,
        line: Segment,
        index: &Neighbours,
        mut visit: impl FnMut(usize, &Segment, f64),
    ) {
        let (vehicles, params) = (&self.itinerary.pace.vehicles, &self.itinerary.params);
        let vehicle = &vehicles[agent];
        let passing = |radius| {
            passing_room(vehicle.radius, params) + passing_room(radius, params) + ROUNDING_M
        };
        let line = vehicle.squash_line(line);
        let region = line.bounds().grown(passing(self.largest_radius));
        index.for_each_near(&region.grown(self.longest_m), |other| {
            if other == agent || !region.overlaps(&self.extents[other].bounds) {
                return;
            }
            let radius = vehicles[other].radius;
            let step = Segment::new(self.point(other), self.extents[other].waypoint);
            let goes_first = self.all[other].turn < self.all[agent].turn && step.from != step.to;
            let held = self
                .lines(other)
                .map(|held| (held, spacing(vehicle.radius, radius)));
            for (theirs, keep_m) in held.chain(goes_first.then(|| (step, passing(radius)))) {
                let theirs = vehicle.squash_line(theirs);
                if line.distance_to_segment(&theirs) < keep_m {
                    visit(other, &theirs, keep_m);
                }
            }
        });
    }

    /// An agent whose holding or drone lies in this one's way to its front. Under the rules there is none.
    pub fn intruder(&self, agent: usize, index: &Neighbours) -> Option<usize> {
        let (vehicles, mut found) = (&self.itinerary.pace.vehicles, None);
        for line in self.lines(agent) {
            let own = vehicles[agent].squash_line(line);
            self.for_each_beside(agent, line, index, |other, _, _| {
                let keep_m = spacing(vehicles[agent].radius, vehicles[other].radius) - ROUNDING_M;
                let mut lines = self
                    .lines(other)
                    .map(|line| vehicles[agent].squash_line(line));
                if lines.any(|line| blocks(line.closest_to_segment(&own).0, &own, keep_m)) {
                    found = Some(other);
                }
            });
        }
        found
    }

    /// Moves each front by one stride at most. They take turns, so each sees what the others have taken.
    pub fn advance(&mut self, positions: &[Vec3], waypoints: &[Vec3], index: &Neighbours) {
        for (agent, &waypoint) in waypoints.iter().enumerate() {
            if waypoint != self.extents[agent].waypoint {
                self.extents[agent] = self.extent(agent, positions[agent], waypoint);
            }
        }
        for (agent, (&position, &waypoint)) in positions.iter().zip(waypoints).enumerate() {
            let edge = Segment::new(self.point(agent), waypoint);
            self.all[agent].blocker = None;
            self.all[agent].gates.pass(position, edge.from);
            if edge.from != edge.to {
                self.move_front(agent, position, edge, index);
            }
            self.cut_corners(agent, index);
        }
    }

    fn move_front(&mut self, agent: usize, position: Vec3, edge: Segment, index: &Neighbours) {
        let (vehicle, reach) = (&self.itinerary.pace.vehicles[agent], &self.reaches[agent]);
        let (squashed, subgoal) = (vehicle.squash_line(edge), &self.all[agent]);
        let lead = vehicle.max_vel * reach.lead_s / subgoal.slowness.max(1.0);
        let share = edge.share_within(&Aabb::centred(position, lead * 2.0));
        let share = share.min(reach.stride_m / squashed.length());
        let (mut share, mut blocker) = (subgoal.gates.share(position, &edge, share), None);
        self.for_each_beside(
            agent,
            edge.shortened(share),
            index,
            |other, theirs, keep_m| {
                let allowed = share_before(&squashed, theirs, keep_m);
                if allowed < share {
                    (share, blocker) = (allowed, Some(other));
                }
            },
        );
        self.all[agent].blocker = blocker;
        self.all[agent].holding.extend(edge.up_to(share));
    }

    /// From where no plan can end yet, goes as far straight as obstacles and the others allow.
    fn cut_corners(&mut self, agent: usize, index: &Neighbours) {
        let Subgoal { holding, gates, .. } = &self.all[agent];
        if holding.points().len() < 3 || !gates.is_empty() {
            return;
        }
        let fixed_m = self.fixed_m(agent);
        let places = || holding.places().skip(1);
        let last_m = places().take_while(|&place_m| place_m <= fixed_m).last();
        let from_m = fixed_m.max(last_m.map_or(0.0, |last_m| last_m + LINE_LEAST_M));
        let next_m = places().find(|&place_m| place_m > fixed_m);
        let from_m = from_m.min(next_m.unwrap_or(from_m));
        let Some(corner_m) = places().find(|&place_m| place_m > from_m) else {
            return;
        };
        let (from, rest_m) = (holding.at(from_m), holding.length() - corner_m);
        let Itinerary { mission, pace, .. } = &*self.itinerary;
        let clearance = pace.vehicles[agent].cornering_room();
        let is_free = |share: f64| {
            let chord = Segment::new(from, holding.at(corner_m + share * rest_m));
            let mut is_free = mission.world.is_clear_between(from, chord.to, clearance);
            if is_free {
                self.for_each_beside(agent, chord, index, |_, _, _| is_free = false);
            }
            is_free
        };
        if rest_m > 0.0
            && let share @ 0.1.. = largest_share(2, is_free)
        {
            self.all[agent]
                .holding
                .cut(from_m, corner_m + share * rest_m);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, itinerary};

    /// The subgoals after many frames with each set of waypoints, in which the drones stay at their starts.
    fn settled(obstacles: &[Aabb], starts: &[Vec3], rounds: &[&[Vec3]]) -> Subgoals {
        let trips = Vec::from_iter(starts.iter().map(|&start| [start; 2]));
        let trips = Vec::from_iter(trips.iter().map(|trip| &trip[..]));
        let itinerary = itinerary(Mode::Ordered, at(3.0, 3.0), obstacles, &trips);
        let mut index = Neighbours::new(&itinerary.mission.world.bounds(), starts.len());
        index.rebuild(starts.iter().copied());
        let mut subgoals = Subgoals::new(itinerary);
        for waypoints in rounds.iter().flat_map(|round| [round; 50]) {
            subgoals.follow(starts, waypoints);
            subgoals.advance(starts, waypoints, &index);
        }
        subgoals
    }

    #[test]
    fn a_subgoal_leads_its_drone_by_a_bounded_distance() {
        let toward = |waypoint| settled(&[], &[at(0.0, 0.0)], &[&[waypoint]]).point(0);
        assert_eq!(toward(at(0.5, 0.0)), at(0.5, 0.0));
        // 1.2 edges, and the 0.2 s of braking at 1 m/s.
        assert!((toward(at(3.0, 0.0)).x - 0.8).abs() < 1e-9);
    }

    #[test]
    fn a_subgoal_stops_short_of_another_agent_and_names_it() {
        let subgoals = settled(&[], &[at(0.0, 0.0), at(1.0, 0.0)], &[&[at(1.0, 0.0); 2]]);
        // Two radii and two margins.
        assert!((subgoals.point(0).x - 0.66).abs() < 1e-6);
        assert_eq!(
            [0, 1].map(|agent| subgoals.all[agent].blocker),
            [Some(1), None]
        );
    }

    #[test]
    fn a_corner_is_cut_only_where_no_plan_can_end_and_there_is_room() {
        let rounds: [&[Vec3]; 2] = [&[at(0.8, 0.0)], &[at(0.8, 0.8)]];
        let open = settled(&[], &[at(0.0, 0.0)], &rounds);
        let holding = &open.all[0].holding;
        assert!((holding.at(0.35) - at(0.35, 0.0)).norm() < 1e-9 && holding.length() < 1.3);
        let post = Aabb::centred(at(0.5, 0.3), Vec3::new(0.2, 0.2, 2.0));
        let narrow = settled(&[post], &[at(0.0, 0.0)], &rounds);
        assert_eq!(narrow.point(0), at(0.8, 0.8));
        assert!(
            narrow.all[0]
                .holding
                .lines()
                .all(|line| line.distance_to_box(&post) >= 0.17)
        );
    }
}
