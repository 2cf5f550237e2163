//! Finds any routes for those that lack them: one agent after another between the rest, and else all together on a graph.

use std::collections::VecDeque;
use std::rc::Rc;

use super::intervals::Intervals;
use super::journey::{self, Passenger};
use super::router::{Manner, Means};
use super::timetable::{Route, Timetable};
use super::{Atlas, Outset, Setback, Style, Traveller, lanes, patience};
use crate::basics::Random;
use crate::params::MARGIN_M;
use crate::routes::action_graph::TimedStep;
use crate::routes::grid::flight_bounds;
use crate::routes::mapf::NOBODY;
use crate::routes::pace::Pace;
use crate::routes::reservations::{ALWAYS, ReservationTable};
use crate::routes::stops::places_around;
use crate::routes::trip::Trip;
use crate::routes::ways::{Track, Way, step_length};
use crate::world::geometry::Vec3;

/// For routing a group by bends, and with the graph. [`Manner::patience`] says how they count.
const BENDS_PATIENCE: [u64; 2] = [40_000, 1_500];
pub(super) const GRAPH_PATIENCE: [u64; 2] = [150_000, 40_000];
/// Routes that were found in turn need little of it.
const TIDYING_WORK: u64 = 150_000;
/// Starts this many steps along an agent's way are cleared before it goes.
const QUEUE_STEPS: f64 = 3.0;
/// Those deeper in a corridor set out later, by this many times their way out.
const FILE_DELAY: f64 = 1.5;
/// By draw, as a share of the way.
const BOWS: [f64; 4] = [0.27, 0.3, 0.26, 0.28];

pub(super) struct Swarm<'s, 'a> {
    pub atlas: &'s mut Atlas<'a>,
    pub pace: &'s Pace,
    pub travellers: &'s [Traveller],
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
        travellers: &'s [Traveller],
        seed: u64,
    ) -> Self {
        let (mission, params, earlier_work) = (atlas.solo.mission, atlas.solo.params, atlas.work());
        let (mut routes, mut trips) = (Vec::new(), Vec::new());
        for (
            agent,
            Traveller {
                start,
                steps,
                via,
                goal,
                ..
            },
        ) in travellers.iter().enumerate()
        {
            let ends = steps.iter().map(|step| step.to);
            let (way, points) = (
                Way::through(*start, ends.clone(), via),
                [*start].into_iter().chain(ends),
            );
            let track = Track::with_steps(
                &pace.vehicles[agent],
                way,
                points.collect(),
                atlas.solo.finder(agent),
            );
            trips.push(
                Trip {
                    from: *start,
                    via: via.clone(),
                    to: goal.unwrap_or(track.end()),
                }
                .after([*start].into_iter()),
            );
            let times_s = steps.iter().map(|step| step.time_s).collect();
            routes.push(Route {
                track: track.into(),
                times_s,
                arrival_s: 0.0,
                hold_ups: Vec::new(),
            });
        }
        let mut swarm = Self {
            had: routes.iter().map(|route| route.track.clone()).collect(),
            table: Timetable::new(
                ReservationTable::new(mission, params),
                pace,
                travellers,
                atlas.zones,
                routes,
            ),
            random: Random::keyed(&[params.seed, seed]),
            stocks: vec![Vec::new(); travellers.len()],
            intervals: Intervals::default(),
            stretch_max: f64::MAX,
            earlier_work,
            atlas,
            pace,
            travellers,
            trips,
        };
        swarm.retime();
        swarm
    }

    pub fn agents(&self) -> std::ops::Range<usize> {
        0..self.trips.len()
    }

    pub fn work(&self) -> u64 {
        self.atlas.work() - self.earlier_work + self.table.work + self.intervals.work
    }

    pub fn retime(&mut self) {
        let routes = self.table.retimed();
        self.table.settle(routes);
    }

    pub fn fits(&self, agent: usize, track: &Track) -> bool {
        self.trips[agent]
            .clone()
            .after(track.points.iter().copied())
            .is_over()
    }

    /// When it would arrive if nobody were in its way, for all that is known.
    pub fn alone_s(&self, agent: usize) -> f64 {
        let track = self.stocks[agent]
            .first()
            .unwrap_or(&self.table.route(agent).track);
        self.table.ready_s(agent) + self.travellers[agent].slowness * track.left_s[0]
    }

    /// The others whose routes end too near to a place for the agent to stay there.
    pub fn who_ends_at(&self, place: Vec3, agent: usize) -> Vec<usize> {
        let table = &self.table.reservations;
        let (point, mut others) = (table.squashed(place, place), Vec::new());
        table.for_each_conflict(agent, &point, f64::MAX..f64::INFINITY, |entry, contact| {
            if contact.rests_in_the_way {
                others.push(entry.agent);
            }
        });
        others
    }

    fn seekers(&self) -> Vec<usize> {
        let lacks_one = |&agent: &usize| {
            self.travellers[agent].goal.is_some()
                && !self.fits(agent, &self.table.route(agent).track)
        };
        self.agents().filter(lacks_one).collect()
    }

    /// Returns each agent's setback, and whether a later round could do no better.
    pub fn find_routes(&mut self, style: Style) -> (Vec<Option<Setback>>, bool) {
        let (seekers, patience) = (self.seekers(), patience(self.atlas.round));
        let mut causes = vec![Setback::BudgetSpent; self.trips.len()];
        self.make_room_for(&seekers);
        let order = self.farthest_first(&seekers);
        let means = self.set_out(&seekers, style);
        let is_stuck = !self.route_in_turn(order, means, style.work_max) && means != Means::Fixed;
        let is_final = is_stuck && self.travel_together(&mut causes, style.seed);
        // Those that are easy to route need not wait for the rest.
        let manner = Manner {
            patience: Some(BENDS_PATIENCE),
            ..Manner::by(Means::Bends, self.work() + patience / 4)
        };
        for agent in self.seekers() {
            if is_stuck && self.work() < manner.work_max {
                let _ = self.route_group(&[agent], &manner);
            }
        }
        let mut setbacks = vec![None; causes.len()];
        self.seekers()
            .into_iter()
            .for_each(|agent| setbacks[agent] = Some(causes[agent]));
        // From here on, whoever has no route to a goal ends where it does now.
        for agent in self.agents() {
            let (track, trip) = (&self.table.route(agent).track, &mut self.trips[agent]);
            if setbacks[agent].is_some()
                || (self.travellers[agent].goal.is_none() && trip.to != track.end())
            {
                *trip = Trip::direct(trip.from, track.end());
                self.stocks[agent].clear();
            }
        }
        self.retime();
        if seekers.iter().any(|&agent| setbacks[agent].is_none()) {
            let work = if is_stuck {
                patience
            } else {
                TIDYING_WORK.min(patience / 2)
            };
            self.tidy(
                if means == Means::Fixed {
                    means
                } else {
                    Means::Bends
                },
                self.work() + work,
            );
        }
        (setbacks, is_final)
    }

    /// Routes all seekers between the others. They go as a convoy if they share a bottleneck, or once one is stuck.
    fn route_in_turn(&mut self, mut order: Vec<usize>, means: Means, work_max: u64) -> bool {
        let (seekers, patience) = (order.clone(), patience(self.atlas.round));
        let mut manner = Manner {
            patience: Some(if means == Means::Fixed {
                BENDS_PATIENCE
            } else {
                GRAPH_PATIENCE
            }),
            soon_enough_s: seekers
                .iter()
                .map(|&agent| self.alone_s(agent))
                .fold(0.0, f64::max),
            // An attempt that gets on is worth finishing.
            ..Manner::by(means, work_max.min(4 * patience))
        };
        let mut pivot = order
            .first()
            .copied()
            .filter(|&pivot| means != Means::Fixed && self.bottleneck(pivot, &seekers).1);
        loop {
            if let Some(pivot) = pivot {
                (order, manner.empties_corridors) = (self.convoy(pivot, seekers.clone()), true);
            }
            pivot = self.route_group(&order, &manner).err();
            if pivot.is_none() || means == Means::Fixed || self.work() >= patience {
                return pivot.is_none();
            }
        }
    }

    /// One that has no goal, and ends at a seeker's, is to end at the nearest free place in sight.
    fn make_room_for(&mut self, seekers: &[usize]) {
        let (mission, params) = (self.atlas.solo.mission, self.atlas.solo.params);
        let in_the_way: Vec<_> = seekers
            .iter()
            .flat_map(|&agent| self.who_ends_at(self.trips[agent].to, agent))
            .collect();
        for agent in in_the_way
            .into_iter()
            .filter(|&agent| self.travellers[agent].goal.is_none())
        {
            let (near, radius, table) = (
                self.trips[agent].to,
                self.pace.vehicles[agent].radius,
                &self.table.reservations,
            );
            let is_vacant = |&place: &Vec3| {
                let is_apart = |other: usize| {
                    other == agent
                        || table.squashed(place, self.trips[other].to).length()
                            >= table.room(agent) + table.room(other)
                };
                mission.world.point_is_clear(place, radius + 2.0 * MARGIN_M)
                    && self.agents().all(is_apart)
                    && self
                        .atlas
                        .zones
                        .iter()
                        .all(|zone| zone.distance_to(place) >= radius)
                    && mission.world.is_clear_between(near, place, radius)
            };
            self.trips[agent].to = places_around(near, flight_bounds(mission, params))
                .find(is_vacant)
                .unwrap_or(near);
        }
    }

    /// Gives the seekers the ways of this outset.
    fn set_out(&mut self, seekers: &[usize], style: Style) -> Means {
        let mut bends = match style.outset {
            Outset::Afresh => return Means::Any,
            Outset::Graph => return Means::Graph,
            Outset::Lanes => lanes::draw(self, style.refinement),
            _ => vec![Vec::new(); self.trips.len()],
        };
        for &agent in seekers {
            if style.outset == Outset::KeepRight {
                let (from, along) = (
                    self.trips[agent].from,
                    self.trips[agent].to - self.trips[agent].from,
                );
                let right =
                    Vec3::new(along.y, -along.x, 0.0) * BOWS[style.seed as usize % BOWS.len()];
                // A parabola, since each sharp corner slows all that follow.
                let bow = [0.25, 0.5, 0.75]
                    .map(|part| from + along * part + right * (4.0 * part * (1.0 - part)));
                bends[agent]
                    .extend(bow.map(|bend| self.atlas.solo.finder(agent).bounds.nearest(bend)));
            }
            self.had[agent] = match self.bent(agent, &bends[agent]) {
                Some(way) => self.track(agent, way),
                None => self.lone(agent),
            };
        }
        Means::Fixed
    }

    /// But each after those that stand right in front of it.
    fn farthest_first(&mut self, group: &[usize]) -> Vec<usize> {
        let mut pending: Vec<_> = group
            .iter()
            .map(|&agent| {
                (
                    self.lone(agent).left_s[0] / self.travellers[agent].slowness,
                    agent,
                    false,
                )
            })
            .collect();
        pending.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut is_left = vec![false; self.trips.len()];
        group.iter().for_each(|&agent| is_left[agent] = true);
        let mut order = Vec::new();
        while let Some((_, agent, is_due)) = pending.pop() {
            if is_due {
                order.push(agent);
            } else if std::mem::take(&mut is_left[agent]) {
                pending.push((0.0, agent, true));
                let (way, table) = (&self.stocks[agent][0].way, &self.table.reservations);
                let line = table.squashed(
                    way.start(),
                    way.at(QUEUE_STEPS * step_length(&self.pace.vehicles[agent])),
                );
                table.for_each_conflict(agent, &line, ALWAYS, |entry, _| {
                    pending.extend((entry.steps == 0).then_some((0.0, entry.agent, false)))
                });
            }
        }
        order
    }

    /// Takes the agent's route out. It keeps its start until it can have left, or its way out of a corridor.
    fn pencil_in(&mut self, agent: usize, manner: &Manner) {
        if self.table.is_booked(agent) && manner.means != Means::Fixed {
            self.had[agent] = self.table.route(agent).track.clone();
        }
        let Traveller {
            start,
            ready_s,
            slowness,
            ..
        } = self.travellers[agent];
        let chart = manner.empties_corridors.then(|| self.chart_for(agent));
        let (depth_m, way) = chart
            .map(|chart| self.atlas.way_out(chart, agent, start))
            .unwrap_or_default();
        let track = self.track(agent, Way::through(start, way.into_iter(), &[]));
        let out_s =
            ready_s + slowness * (FILE_DELAY * depth_m / self.speed(agent) + track.left_s[0]);
        let times_s = track.left_s[..track.steps()]
            .iter()
            .map(|left_s| out_s - slowness * left_s)
            .collect();
        let clear_m =
            2.0 * self.table.reservations.room(agent) + step_length(&self.pace.vehicles[agent]);
        let arrival_s = out_s + slowness * clear_m / self.speed(agent);
        self.table.pencil_in(
            agent,
            Route {
                track,
                times_s,
                arrival_s,
                hold_ups: Vec::new(),
            },
        );
    }

    /// Gives the whole group new routes, in this order, or leaves all as it was. The error is the agent that got none.
    pub fn route_group(&mut self, group: &[usize], manner: &Manner) -> Result<(), usize> {
        let (mark, began) = (self.table.mark(), self.work());
        group
            .iter()
            .for_each(|&agent| self.pencil_in(agent, manner));
        let parts = group
            .iter()
            .map(|&agent| self.trips[agent].via.len() as u64 + 1)
            .max()
            .unwrap_or(1);
        let (mut queue, mut most_routed) = (VecDeque::from(group.to_vec()), 0);
        while let Some(agent) = queue.pop_front() {
            let mut in_the_way = match self.best_route(agent, manner) {
                Ok(route) => {
                    self.table.book(agent, route);
                    most_routed = most_routed.max(group.len().saturating_sub(queue.len()) as u64);
                    continue;
                }
                Err(in_the_way) => in_the_way,
            };
            in_the_way.retain(|&other| other != NOBODY);
            let has_patience = |[base, each]: [u64; 2]| {
                self.work()
                    < manner
                        .work_max
                        .min(began + (base + each * most_routed) * parts)
            };
            if in_the_way.is_empty() || !manner.patience.is_some_and(has_patience) {
                self.table.undo(mark);
                return Err(agent);
            }
            queue.push_front(agent);
            for other in in_the_way {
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
    fn travel_together(&mut self, setbacks: &mut [Setback], seed: u64) -> bool {
        let passenger = |agent: usize| {
            let left = self.trips[agent]
                .clone()
                .after(self.table.route(agent).track.points.iter().copied());
            let stops = left
                .points()
                .skip(1)
                .filter(|_| self.travellers[agent].goal.is_some())
                .collect();
            Passenger {
                agent,
                radius: self.pace.vehicles[agent].radius,
                start: left.from,
                stops,
                seeks: !left.is_over() && self.travellers[agent].goal.is_some(),
            }
        };
        let passengers: Vec<_> = self.agents().map(passenger).collect();
        let (journey, is_final) = journey::plan(self.atlas, self.pace, &passengers, seed);
        journey
            .setbacks
            .iter()
            .for_each(|&(agent, setback)| setbacks[agent] = setback);
        let after_s = self
            .table
            .routes()
            .map(|route| route.arrival_s)
            .fold(0.0, f64::max);
        let mut added = vec![Vec::new(); passengers.len()];
        for (number, (agent, path)) in (1..).zip(&journey.moves) {
            let time_s = after_s + f64::from(number);
            added[*agent].extend(path[1..].iter().map(|&to| TimedStep { to, time_s }));
        }
        let movers: Vec<_> = self
            .agents()
            .filter(|&agent| !added[agent].is_empty())
            .collect();
        for agent in movers {
            let route = self.route_along(
                agent,
                &[
                    self.table.route(agent).steps(),
                    std::mem::take(&mut added[agent]),
                ]
                .concat(),
            );
            self.had[agent] = route.track.clone();
            self.stocks[agent].clear();
            self.table.book(agent, route);
        }
        self.retime();
        is_final
    }
}
