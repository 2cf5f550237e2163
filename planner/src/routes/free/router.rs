//! Finds one agent's best route between those of the others.

use std::ops::Range;
use std::rc::Rc;

use super::schedule::{Schedule, Scheduler};
use super::solo::{SoloPaths, Trip};
use super::travel_time::{Stride, least_time, step_length, strides};
use super::variation::Variation;
use super::way::Way;
use crate::basics::Random;
use crate::routes::action_graph::TimedStep;
use crate::routes::grid::flight_bounds;
use crate::routes::pace::Pace;
use crate::routes::reservations::ReservationTable;
use crate::world::geometry::{Aabb, Segment, Vec3};

/// Variations that are tried for an agent that has a route, and for one that has none yet.
const TRIES: usize = 8;
const TRIES_WHEN_STUCK: usize = 100;
/// How many good ways are kept per agent, and how many of them are tried for each route.
const STOCK_MAX: usize = 40;
const STOCK_TRIED: usize = 6;
/// A way is worth keeping if it takes at most this many times as long as the lone one.
const STOCK_STRETCH: f64 = 1.2;
/// The cost of a route that is stuck, beside what is left of it.
const STUCK_S: f64 = 1e9;
/// What a second's flight more costs, against a second's later arrival.
const DETOUR_WEIGHT: f64 = 0.07;
/// What it must save to move a drone that is at its goal.
pub(crate) const DISTURBANCE_S: f64 = 4.0;

/// A way, with all about it that does not depend on the others.
pub(super) struct Track {
    pub way: Way,
    strides: Vec<Stride>,
    alone_s: f64,
    /// What it costs beside its arrival.
    toll_s: f64,
}

#[derive(Clone)]
pub(super) struct Route {
    pub track: Rc<Track>,
    pub schedule: Schedule,
    pub cost: f64,
}

impl Route {
    pub fn is_stuck(&self) -> bool {
        self.schedule.steps.is_none()
    }

    pub fn is_perfect(&self) -> bool {
        self.track.way.0.len() == 2 && self.schedule.hold_ups.is_empty()
    }
}

pub(super) struct Router<'a, 'w> {
    lone: &'a mut SoloPaths<'w>,
    pub pace: &'a Pace,
    pub bounds: Aabb,
    pub table: ReservationTable<'w>,
    pub scheduler: Scheduler,
    pub random: Random,
    /// Whether agents may leave the ways that they have.
    pub may_bend: bool,
    /// The most that a new way may be longer than the lone one, as a factor.
    pub stretch_max: f64,
    /// Per agent, when its steps may begin.
    pub windows_s: Vec<Range<f64>>,
    /// Per agent, ways that are good when it is alone. Its lone way comes first.
    stock: Vec<Vec<Rc<Track>>>,
}

impl<'a, 'w> Router<'a, 'w> {
    pub fn new(
        lone: &'a mut SoloPaths<'w>,
        ways: Vec<Way>,
        pace: &'a Pace,
        headway_s: f64,
        seeds: [u64; 2],
    ) -> Self {
        let mut router = Self {
            bounds: flight_bounds(lone.mission, lone.params),
            table: ReservationTable::new(lone.mission, lone.params),
            random: Random::keyed(&[lone.params.seed, seeds[0], seeds[1]]),
            scheduler: Scheduler::new(headway_s),
            windows_s: vec![0.0..f64::INFINITY; ways.len()],
            stock: Vec::new(),
            may_bend: true,
            stretch_max: f64::MAX,
            lone,
            pace,
        };
        for (agent, way) in ways.into_iter().enumerate() {
            let track = router.track(agent, way);
            router.stock.push(vec![track]);
        }
        router
    }

    pub fn lone_way(&self, agent: usize) -> &Way {
        &self.stock[agent][0].way
    }

    /// Gives the agent another lone way, if there is one.
    pub fn send(&mut self, agent: usize, trip: &Trip) -> bool {
        let way = self.lone.way_of(agent, trip, 1);
        self.scheduler.work += std::mem::take(&mut self.lone.finder(agent).work);
        way.map(|way| self.stock[agent] = vec![self.track(agent, way)])
            .is_ok()
    }

    /// Keeps its start for an agent that has no route, until it can have left.
    pub fn keep_start(&mut self, agent: usize) {
        let vehicle = &self.pace.vehicles[agent];
        let way_out = 2.0 * self.table.room(agent) + step_length(vehicle);
        let until_s = self.windows_s[agent].start + way_out / vehicle.max_vel.xy().max();
        self.table
            .hold(agent, self.lone_way(agent).start(), until_s);
    }

    /// Whether its start is its goal.
    pub fn stays(&self, agent: usize) -> bool {
        self.stock
            .get(agent)
            .is_some_and(|tracks| tracks[0].strides.is_empty())
    }

    fn toll(&self, agent: usize, way: &Way) -> f64 {
        let length = way.length();
        let disturbance_s = if length > 0.0 && self.stays(agent) {
            DISTURBANCE_S
        } else {
            0.0
        };
        DETOUR_WEIGHT * length / self.pace.vehicles[agent].max_vel.xy().max() + disturbance_s
    }

    pub fn track(&mut self, agent: usize, way: Way) -> Rc<Track> {
        let strides = strides(&self.pace.vehicles[agent], &way, self.lone.finder(agent));
        let alone_s = strides.iter().map(|stride| stride.duration_s).sum();
        Rc::new(Track {
            toll_s: self.toll(agent, &way),
            alone_s,
            strides,
            way,
        })
    }

    /// The lone way, bowed to the right by this share of its length if it is one clear line.
    pub fn bowed(&mut self, agent: usize, share: f64) -> Rc<Track> {
        let lone = self.stock[agent][0].clone();
        let line = Segment::new(lone.way.start(), lone.way.0[1].at);
        let along = line.to - line.from;
        let right = Vec3::new(along.y, -along.x, 0.0) * share;
        // A parabola, since each sharp corner slows all that follow.
        let on_the_bow = |part: f64| line.from + along * part + right * (4.0 * part * (1.0 - part));
        let bends = [0.25, 0.5, 0.75].map(|part| self.bounds.nearest(on_the_bow(part)));
        match self.bent(agent, &bends).filter(|_| right != Vec3::zeros()) {
            Some(way) => self.track(agent, way),
            None => lone,
        }
    }

    /// The way through these points, if that is clear and the lone way is one line.
    pub fn bent(&mut self, agent: usize, bends: &[Vec3]) -> Option<Way> {
        let [start, goal] = self.lone_way(agent).0[..] else {
            return None;
        };
        let finder = self.lone.finder(agent);
        let way = Way::through(start.at, bends.iter().copied().chain([goal.at]));
        let is_clear = bends.iter().all(|&bend| finder.has_room_at(bend))
            && way.lines().all(|line| finder.is_clear(line.from, line.to));
        is_clear.then_some(way)
    }

    /// Draws one more way for the agent's stock, round any side of the obstacles.
    pub fn stock_up(&mut self, agent: usize) {
        const POLISHING_TRIES: usize = 10;
        let count = self.stock[agent].len();
        let parent = self.stock[agent][self.random.below(count)].clone();
        let Some(way) = self.vary(agent, &parent.way, |variation| variation.draw_far()) else {
            return;
        };
        let most_s = STOCK_STRETCH * self.stock[agent][0].alone_s;
        if least_time(&self.pace.vehicles[agent], &way) > most_s {
            return;
        }
        let mut best = self.track(agent, way);
        for _ in 0..POLISHING_TRIES {
            if let Some(way) = self.vary(agent, &best.way, |variation| variation.draw_slight()) {
                let track = self.track(agent, way);
                if track.alone_s < best.alone_s {
                    best = track;
                }
            }
        }
        if best.alone_s <= most_s {
            self.keep(agent, best);
        }
    }

    pub fn keep(&mut self, agent: usize, track: Rc<Track>) {
        let stock = &mut self.stock[agent];
        if stock.len() < STOCK_MAX {
            stock.push(track);
        } else {
            // Of two that are drawn, the slower makes room.
            let [a, b] = [(); 2].map(|()| 1 + self.random.below(STOCK_MAX - 1));
            let slower = if stock[a].alone_s > stock[b].alone_s {
                a
            } else {
                b
            };
            stock[slower] = track;
        }
    }

    fn vary(
        &mut self,
        agent: usize,
        way: &Way,
        draw: impl FnOnce(&mut Variation) -> Option<Way>,
    ) -> Option<Way> {
        let mut variation = Variation {
            way,
            passing_m: 2.0 * self.table.room(agent),
            finder: self.lone.finder(agent),
            random: &mut self.random,
        };
        let way = draw(&mut variation);
        self.scheduler.work += 2 + std::mem::take(&mut variation.finder.work);
        way.filter(|way| way.length() <= self.stretch_max * self.lone_way(agent).length().max(1.0))
    }

    pub fn lone_route(&mut self, agent: usize) -> Route {
        let route = self.time(agent, &self.stock[agent][0].clone(), f64::INFINITY);
        route.expect("any route beats an infinite cost")
    }

    /// `None` if it would cost more than `to_beat`.
    fn time(&mut self, agent: usize, track: &Rc<Track>, to_beat: f64) -> Option<Route> {
        let deadline_s = to_beat - track.toll_s;
        if track.alone_s >= deadline_s {
            return None;
        }
        let schedule = self.scheduler.schedule(
            &self.table,
            agent,
            track.way.start(),
            &track.strides,
            self.windows_s[agent].clone(),
            deadline_s,
        )?;
        let cost = if schedule.steps.is_some() {
            schedule.arrival_s + track.toll_s
        } else {
            // So a route that gets further is better, which leads round one hold-up after another.
            let reached = schedule
                .hold_ups
                .first()
                .map_or(0.0, |hold_up| hold_up.place);
            STUCK_S + 1.2 * track.way.length() - reached
        };
        (cost < to_beat).then(|| Route {
            track: track.clone(),
            schedule,
            cost,
        })
    }

    /// Climbs from the best of the way that the agent had and some from its stock.
    pub fn best_route(&mut self, agent: usize, had: Option<&Rc<Track>>) -> Route {
        if !self.may_bend
            && let Some(route) = had.and_then(|track| self.time(agent, track, f64::INFINITY))
        {
            return route;
        }

        let mut best = self.lone_route(agent);
        let count = self.stock[agent].len();
        let first = self.random.below(count);
        let drawn =
            (first..first + STOCK_TRIED.min(count)).map(|index| &self.stock[agent][index % count]);
        for track in had.into_iter().chain(drawn).cloned().collect::<Vec<_>>() {
            best = self.time(agent, &track, best.cost).unwrap_or(best);
        }
        for tried in 0..TRIES_WHEN_STUCK {
            if best.is_perfect() || (tried >= TRIES && !best.is_stuck()) {
                break;
            }
            let hold_ups = &best.schedule.hold_ups;
            let trouble = hold_ups
                .get(self.random.below(hold_ups.len().max(1)))
                .map(|hold_up| hold_up.place);
            if let Some(way) =
                self.vary(agent, &best.track.way, |variation| variation.draw(trouble))
                && least_time(&self.pace.vehicles[agent], &way) + self.toll(agent, &way) < best.cost
            {
                let track = self.track(agent, way);
                best = self.time(agent, &track, best.cost).unwrap_or(best);
            }
        }
        best
    }

    /// The way of a route on the lattice, with its corners cut as a drone would cut them, and the
    /// steps at about the times that they would then have.
    pub fn smoothed(&mut self, agent: usize, steps: &[TimedStep]) -> (Rc<Track>, Vec<TimedStep>) {
        let start = self.lone_way(agent).start();
        let finder = self.lone.finder(agent);
        let mut cut: Vec<TimedStep> = Vec::new();
        let mut from = start;
        for (index, step) in steps.iter().enumerate() {
            let middle = (from + step.to) / 2.0;
            let half_s = self.pace.vehicles[agent].travel_time(step.to - middle);
            cut.push(TimedStep {
                to: middle,
                ..*step
            });
            let next = steps.get(index + 1);
            let is_cut = next.is_some_and(|next| {
                (next.to - from).amax() > 1e-6
                    && next.time_s < step.time_s + 2.5 * half_s
                    && finder.is_clear(middle, (step.to + next.to) / 2.0)
            });
            if !is_cut {
                cut.push(TimedStep {
                    time_s: step.time_s + half_s,
                    ..*step
                });
            }
            from = step.to;
        }
        let way = Way::through(start, cut.iter().map(|step| step.to));
        (self.track(agent, way), cut)
    }
}
