//! Finds any routes for those that lack them: one agent after another between the rest, and else all together on a graph.

use std::collections::VecDeque;
use std::rc::Rc;

use super::intervals::Intervals;
use super::router::{Manner, Means};
use super::timetable::{Route, Timetable};
use super::{Atlas, Setback, Style, Traveller, journey, patience};
use crate::basics::{Random, Ranking};
use crate::params::MARGIN_M;
use crate::routes::action_graph::TimedStep;
use crate::routes::pace::Pace;
use crate::routes::stops::places_around;
use crate::routes::trip::Trip;
use crate::routes::ways::{Track, step_length};
use crate::routes::zone;
use crate::world::geometry::{Segment, Vec3};
use crate::world::path::Path;

/// For routing a group by bends, and with the graph. [`Manner::patience`] says how they count.
const BENDS_PATIENCE: Option<[u64; 2]> = Some([40_000, 1_500]);
pub(super) const GRAPH_PATIENCE: Option<[u64; 2]> = Some([150_000, 40_000]);
/// Routes that were found in turn need little of it.
const TIDYING_WORK: u64 = 150_000;
/// Starts this many steps along an agent's way are cleared before it goes.
const QUEUE_STEPS: f64 = 3.0;
/// Those deeper in a corridor set out later, by this many times their way out.
const FILE_DELAY: f64 = 1.5;

pub(super) struct Swarm<'s, 'a> {
    pub atlas: &'s mut Atlas<'a>,
    pub pace: &'s Pace,
    pub asked: &'s [Traveller],
    pub style: Style,
    /// One that has no goal gets a place to end at.
    pub trips: Vec<Trip>,
    pub table: Timetable<'s>,
    pub intervals: Intervals,
    pub random: Random,
    /// Per agent, ways that are good when it is alone. Its lone way comes first, once that is known.
    pub stocks: Vec<Vec<Rc<Track>>>,
    /// Per agent, the way of its last route.
    pub had: Vec<Rc<Track>>,
    /// The most that a new way may be longer than the lone one, as a factor.
    pub stretch_max: f64,
    earlier_work: u64,
}

impl<'s, 'a> Swarm<'s, 'a> {
    pub fn new(
        atlas: &'s mut Atlas<'a>,
        pace: &'s Pace,
        asked: &'s [Traveller],
        style: Style,
    ) -> Self {
        let (mut routes, mut trips, earlier_work) = (Vec::new(), Vec::new(), atlas.work());
        for (agent, traveller) in asked.iter().enumerate() {
            let mut trip = traveller.trip.after([traveller.trip.from]);
            let points = TimedStep::path(trip.from, &traveller.steps);
            if !traveller.has_goal {
                trip.to = points[points.len() - 1];
            }
            let finder = atlas.solo.finder(agent);
            let track = Track::of_steps(&pace.vehicles[agent], points, &trip.via, finder);
            let times_s = traveller.steps.iter().map(|step| step.time_s).collect();
            routes.push(Route::new(track.into(), times_s, 0.0));
            trips.push(trip);
        }
        Self {
            had: routes.iter().map(|route| route.track.clone()).collect(),
            table: Timetable::new(atlas, pace, asked, &routes),
            random: Random::keyed(&[atlas.solo.params.seed, style.seed]),
            stocks: vec![Vec::new(); asked.len()],
            intervals: Intervals::default(),
            stretch_max: f64::MAX,
            earlier_work,
            atlas,
            pace,
            asked,
            style,
            trips,
        }
    }

    pub fn agents(&self) -> std::ops::Range<usize> {
        0..self.trips.len()
    }

    pub fn work(&self) -> u64 {
        self.atlas.work() - self.earlier_work + self.table.work + self.intervals.work
    }

    pub fn spend(&mut self, work: usize) {
        self.intervals.work += work as u64;
    }

    pub fn fits(&self, agent: usize, track: &Track) -> bool {
        self.trips[agent].after(&track.points).is_over()
    }

    /// When it would arrive if nobody were in its way, for all that is known.
    pub fn alone_s(&self, agent: usize) -> f64 {
        let lone = self.stocks[agent].first();
        let track = lone.unwrap_or(&self.table.route(agent).track);
        self.asked[agent].ready_s + self.asked[agent].slowness * track.left_s[0]
    }

    fn seekers(&self) -> Vec<usize> {
        let is_served = |agent| self.fits(agent, &self.table.route(agent).track);
        let seeks = |&agent: &usize| self.asked[agent].has_goal && !is_served(agent);
        self.agents().filter(seeks).collect()
    }

    /// Returns each agent's setback, and whether a later round could do no better.
    pub fn find_routes(&mut self) -> (Vec<Option<Setback>>, bool) {
        let (seekers, patience) = (self.seekers(), patience(self.atlas.round));
        let mut causes = vec![Setback::BudgetSpent; self.trips.len()];
        self.make_room_for(&seekers);
        let order = self.farthest_first(&seekers);
        let means = self.set_out(&seekers);
        let is_stuck = !self.route_in_turn(&order, means) && means != Means::Fixed;
        let is_final = is_stuck && self.travel_together(&mut causes);
        // Those that are easy to route need not wait for the rest.
        let mut manner = Manner::by(Means::Bends, self.work() + patience / 4);
        manner.patience = BENDS_PATIENCE;
        let mut setbacks = vec![None; causes.len()];
        for agent in self.seekers() {
            let may_try = is_stuck && self.work() < manner.work_max;
            if !may_try || self.route_group(&[agent], &manner).is_err() {
                setbacks[agent] = Some(causes[agent]);
            }
        }
        // From here on, whoever has no route to a goal ends where it does now.
        for agent in self.agents() {
            let (end, trip) = (self.table.route(agent).track.end(), &mut self.trips[agent]);
            if setbacks[agent].is_some() || (!self.asked[agent].has_goal && trip.to != end) {
                *trip = Trip::direct(trip.from, end);
                self.stocks[agent].clear();
            }
        }
        self.table.retime();
        if seekers.iter().any(|&agent| setbacks[agent].is_none()) {
            let work = if is_stuck {
                patience
            } else {
                TIDYING_WORK.min(patience / 2)
            };
            self.tidy(means.min(Means::Bends), self.work() + work);
        }
        (setbacks, is_final)
    }

    /// Routes all seekers between the others. They go as a convoy if they share a bottleneck, or once one is stuck.
    fn route_in_turn(&mut self, seekers: &[usize], means: Means) -> bool {
        let (patience, is_fixed) = (patience(self.atlas.round), means == Means::Fixed);
        // An attempt that gets on is worth finishing, even past the budget: what follows it costs more.
        let work_max = self.style.work_max.map_or(8 * patience, |work| 2 * work);
        let mut manner = Manner::by(means, work_max);
        manner.patience = if is_fixed {
            BENDS_PATIENCE
        } else {
            GRAPH_PATIENCE
        };
        manner.soon_enough_s = seekers.iter().map(|&agent| self.alone_s(agent)).largest();
        let first = seekers.first().copied();
        let mut pivot = first.filter(|&pivot| !is_fixed && self.bottleneck(pivot, seekers).1);
        loop {
            let convoy = pivot.map(|pivot| self.convoy(pivot, seekers));
            manner.empties_corridors = convoy.is_some();
            let order = convoy.as_deref().unwrap_or(seekers);
            pivot = self.route_group(order, &manner).err();
            if pivot.is_none() || is_fixed || self.work() >= patience {
                return pivot.is_none();
            }
        }
    }

    /// One that has no goal, and ends at a seeker's, is to end at the nearest free place in sight.
    fn make_room_for(&mut self, seekers: &[usize]) {
        let (table, world) = (&self.table.reservations, &self.atlas.solo.mission.world);
        let at_its_goal = |&agent: &usize| table.who_ends_at(agent, self.trips[agent].to);
        let mut in_the_way: Vec<_> = seekers.iter().flat_map(at_its_goal).collect();
        in_the_way.retain(|&agent| !self.asked[agent].has_goal);
        for agent in in_the_way {
            let (near, vehicle) = (self.trips[agent].to, &self.pace.vehicles[agent]);
            let is_vacant = |&place: &Vec3| {
                let is_apart = |other: usize| {
                    let apart_m = vehicle.squash(place - self.trips[other].to).norm();
                    other == agent || apart_m >= table.room(agent) + table.room(other)
                };
                world.point_is_clear(place, vehicle.radius + 2.0 * MARGIN_M)
                    && self.agents().all(is_apart)
                    && zone::admit(self.atlas.zones, vehicle.radius, place)
                    && world.is_clear_between(near, place, vehicle.radius)
            };
            let place = places_around(near, self.atlas.solo.bounds).find(is_vacant);
            self.trips[agent].to = place.unwrap_or(near);
        }
    }

    /// But each after those that stand right in front of it.
    fn farthest_first(&mut self, group: &[usize]) -> Vec<usize> {
        let (mut is_left, mut times_s) = (vec![false; self.trips.len()], Vec::new());
        for &agent in group {
            is_left[agent] = true;
            times_s.push((
                self.lone(agent).left_s[0] / self.asked[agent].slowness,
                agent,
            ));
        }
        let ranked = times_s.into_iter().ranked_by(|&(time_s, _)| time_s);
        let mut pending: Vec<_> = ranked.iter().map(|&(_, agent)| (agent, false)).collect();
        let mut order = Vec::new();
        while let Some((agent, is_due)) = pending.pop() {
            if is_due {
                order.push(agent);
            } else if std::mem::take(&mut is_left[agent]) {
                pending.push((agent, true));
                let (way, vehicle) = (&self.stocks[agent][0].way, &self.pace.vehicles[agent]);
                let line = Segment::new(way.rear(), way.at(QUEUE_STEPS * step_length(vehicle)));
                let in_front = self.table.reservations.who_starts_on(agent, line);
                pending.extend(in_front.into_iter().map(|other| (other, false)));
            }
        }
        order
    }

    /// Takes the agent's route out. It keeps its start until it can have left, or its way out of a corridor.
    fn pencil_in(&mut self, agent: usize, manner: &Manner) {
        if self.table.is_booked(agent) && manner.means != Means::Fixed {
            self.had[agent] = self.table.route(agent).track.clone();
        }
        let (start, vehicle) = (self.trips[agent].from, &self.pace.vehicles[agent]);
        let (depth_m, way) = match manner.empties_corridors {
            true => self.way_out(agent, start),
            false => (0.0, vec![start]),
        };
        let (track, slowness) = (
            self.track(agent, Path::through(&way, &[])),
            self.asked[agent].slowness,
        );
        let flight_s = FILE_DELAY * depth_m / vehicle.speed() + track.left_s[0];
        let out_s = self.asked[agent].ready_s + slowness * flight_s;
        let left_s = track.left_s[..track.steps()].iter();
        let times_s = left_s.map(|left_s| out_s - slowness * left_s).collect();
        let clear_m = 2.0 * self.table.reservations.room(agent) + step_length(vehicle);
        let route = Route::new(track, times_s, out_s + slowness * clear_m / vehicle.speed());
        self.table.pencil_in(agent, route);
    }

    /// Gives the whole group new routes, in this order, or leaves all as it was. The error is the agent that got none.
    pub fn route_group(&mut self, group: &[usize], manner: &Manner) -> Result<(), usize> {
        let (mark, began, mut parts) = (self.table.mark(), self.work(), 1);
        for &agent in group {
            self.pencil_in(agent, manner);
            parts = parts.max(self.trips[agent].via.len() as u64 + 1);
        }
        let (mut queue, mut most_routed) = (VecDeque::from(group.to_vec()), 0);
        while let Some(agent) = queue.pop_front() {
            let routed = self.best_route(agent, manner);
            let Err(in_the_way) = routed.map(|route| self.table.book(agent, route)) else {
                most_routed = most_routed.max(group.len().saturating_sub(queue.len()) as u64);
                continue;
            };
            let limit = |[base, each]: [u64; 2]| began + (base + each * most_routed) * parts;
            let work_max = manner.patience.map_or(0, limit).min(manner.work_max);
            if in_the_way.is_empty() || self.work() >= work_max {
                self.table.undo(mark);
                return Err(agent);
            }
            queue.push_front(agent);
            for other in std::collections::BTreeSet::from_iter(in_the_way) {
                if self.table.is_booked(other) {
                    self.pencil_in(other, manner);
                    queue.insert(1 + self.random.below(queue.len().min(4)), other);
                } else if self.random.chance(0.5) {
                    queue.retain(|&waiting| waiting != other);
                    queue.push_front(other);
                }
            }
        }
        Ok(())
    }

    /// All fly the routes that they have, and a plan on a graph goes on from there. Returns whether its setbacks are final.
    fn travel_together(&mut self, setbacks: &mut [Setback]) -> bool {
        let mut left = self.asked.to_vec();
        for (agent, route) in self.table.routes().enumerate() {
            left[agent].trip = self.trips[agent].after(&route.track.points);
        }
        let (journey, is_final) = journey::plan(self.atlas, self.pace, &left, self.style.seed);
        for (agent, setback) in journey.setbacks {
            setbacks[agent] = setback;
        }
        let after_s = self.table.last_arrival_s();
        let mut all: Vec<_> = self.table.routes().map(Route::steps).collect();
        for (number, (agent, path)) in (1..).zip(journey.moves) {
            let time_s = after_s + f64::from(number);
            all[agent].extend(path[1..].iter().map(|&to| TimedStep { to, time_s }));
        }
        for (agent, steps) in all.iter().enumerate() {
            if steps.len() > self.table.route(agent).times_s.len() {
                let route = self.route_along(agent, steps, 0.0);
                self.had[agent] = route.track.clone();
                self.stocks[agent].clear();
                self.table.book(agent, route);
            }
        }
        self.table.retime();
        is_final
    }
}
