//! Finds one agent's best route between those of the others.

use std::rc::Rc;

use super::DISTURBANCE_S;
use super::intervals::{Schedule, Terms, Ways};
use super::swarm::Swarm;
use super::timetable::{HoldUp, Route};
use crate::routes::action_graph::TimedStep;
use crate::routes::graph::Kind;
use crate::routes::ways::{Track, Variation, least_time, step_ends};
use crate::world::geometry::{Segment, Vec3};
use crate::world::path::Path;

/// Variations that are tried for an agent that has a route, and for one that has none yet.
const TRIES: usize = 8;
const TRIES_WHEN_STUCK: usize = 100;
/// How many good ways are kept per agent, and how many of them are tried for each route.
const STOCK_MAX: usize = 40;
const STOCK_TRIED: usize = 6;
/// A way is worth keeping if it takes at most this many times as long as the lone one.
const STOCK_STRETCH: f64 = 1.2;
const POLISHING_TRIES: usize = 10;
/// The cost of a route that is stuck, beside what is left of it.
const STUCK_S: f64 = 1e9;
/// What a second's flight more costs, against a second's later arrival.
const DETOUR_WEIGHT: f64 = 0.07;
/// A lattice suits a trip that takes at most this many times as long on it, and so many seconds.
const LATTICE_DETOUR: [f64; 2] = [1.2, 0.5];
/// An agent that bends leave waiting for less does not look for a better route on the graph.
const WAIT_WORTH_A_GRAPH_S: f64 = 0.5;
/// To show that there is none can take all of the graph, so it gets only this per second that it could gain.
const WORK_PER_WAIT_S: f64 = 3e4;
/// So large a swarm has no time for the best route of each.
const HURRIED_AGENTS: f64 = 150.0;
/// An agent that is stuck may pretend to be this much quicker, since only the order is flown.
const HASTE: f64 = 0.25;
/// The steps of one move follow each other by this, so that nobody comes between them.
const INSTANT_S: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Means {
    /// The way that the agent had.
    Fixed,
    /// That, others from its stock, and bends in the best.
    Bends,
    Graph,
    /// Bends, and the graph if those leave it stuck.
    Any,
}

/// How the agents of a group are routed.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub means: Means,
    /// The share of the headway that they keep. One that keeps less cuts in, and retiming makes room for it.
    pub courtesy: f64,
    /// The same for the time of their moves.
    pub haste: f64,
    pub is_lazy: bool,
    /// Whether those in corridors first make their way out.
    pub empties_corridors: bool,
    /// Whether one that is stuck has those in its way routed after it. The group then fails when it has spent
    /// the first of these, and the second for each agent that it has routed.
    pub patience: Option<[u64; 2]>,
    /// A route that arrives by then is not worth a search on the graph, and one after the deadline is none.
    pub soon_enough_s: f64,
    pub deadline_s: f64,
    pub work_max: u64,
}

/// With its cost.
type Candidate = (Rc<Track>, Schedule, f64);

impl Manner {
    pub fn by(means: Means, work_max: u64) -> Self {
        Self {
            means,
            courtesy: 1.0,
            haste: 1.0,
            is_lazy: false,
            empties_corridors: false,
            patience: None,
            soon_enough_s: 0.0,
            deadline_s: f64::INFINITY,
            work_max,
        }
    }
}

impl Swarm<'_, '_> {
    pub fn track(&mut self, agent: usize, way: Path) -> Rc<Track> {
        let finder = self.atlas.solo.finder(agent);
        Track::new(
            &self.pace.vehicles[agent],
            way,
            &self.trips[agent].via,
            finder,
        )
        .into()
    }

    /// Its way if it were alone. Where only a graph has one, that of its route.
    pub fn lone(&mut self, agent: usize) -> Rc<Track> {
        if self.stocks[agent].is_empty() {
            let lone = match self.atlas.solo.way_of(agent, &self.trips[agent]) {
                Ok(way) => self.track(agent, way),
                Err(_) => self.had[agent].clone(),
            };
            self.stocks[agent].push(lone);
        }
        self.stocks[agent][0].clone()
    }

    /// What a track costs beside its arrival.
    pub fn toll(&self, agent: usize, length_m: f64) -> f64 {
        let is_disturbed = length_m > 0.0 && self.trips[agent].is_over();
        DETOUR_WEIGHT * length_m / self.pace.vehicles[agent].speed()
            + DISTURBANCE_S * f64::from(is_disturbed)
    }

    /// The way through these points, if that is clear and the lone way is one line.
    pub fn bent(&mut self, agent: usize, bends: &[Vec3]) -> Option<Path> {
        let [start, goal] = self.lone(agent).way.0[..] else {
            return None;
        };
        let finder = self.atlas.solo.finder(agent);
        let way = Path::through(&[&[start], bends, &[goal]].concat(), &[]);
        let is_clear = bends.iter().all(|&bend| finder.has_room_at(bend))
            && way.lines().all(|line| finder.is_clear(line.from, line.to));
        (is_clear && start != goal).then_some(way)
    }

    /// Draws one more way for the agent's stock, round any side of the obstacles.
    pub fn stock_up(&mut self, agent: usize) {
        let (most_s, vehicle) = (
            STOCK_STRETCH * self.lone(agent).left_s[0],
            &self.pace.vehicles[agent],
        );
        let count = self.stocks[agent].len();
        let parent = self.stocks[agent][self.random.below(count)].clone();
        let way = self.vary(agent, &parent.way, |variation| variation.draw_far());
        let Some(way) = way.filter(|way| least_time(vehicle, way) <= most_s) else {
            return;
        };
        let mut best = self.track(agent, way);
        for _ in 0..POLISHING_TRIES {
            let way = self.vary(agent, &best.way, |variation| variation.draw_slight());
            let track = way.map(|way| self.track(agent, way));
            best = track
                .filter(|new| new.left_s[0] < best.left_s[0])
                .unwrap_or(best);
        }
        if best.left_s[0] <= most_s && count < STOCK_MAX {
            self.stocks[agent].push(best);
        }
    }

    fn vary(
        &mut self,
        agent: usize,
        way: &Path,
        draw: impl FnOnce(&mut Variation) -> Option<Path>,
    ) -> Option<Path> {
        let longest_m = self.stretch_max * self.lone(agent).length_m.max(1.0);
        self.spend(5);
        let mut variation = Variation {
            way,
            places: way.places().collect(),
            via: &self.trips[agent].via,
            passing_m: 2.0 * self.table.reservations.room(agent),
            finder: self.atlas.solo.finder(agent),
            random: &mut self.random,
        };
        draw(&mut variation).filter(|way| way.length() <= longest_m)
    }

    fn terms(&self, agent: usize, manner: &Manner) -> Terms {
        let work_left = manner.work_max.saturating_sub(self.work());
        Terms {
            agent,
            headway_s: manner.courtesy * self.table.headway_s,
            slowness: manner.haste * self.asked[agent].slowness,
            is_lazy: manner.is_lazy,
            soon_enough_s: manner.soon_enough_s,
            deadline_s: manner.deadline_s,
            hurry: (self.trips.len() as f64 / HURRIED_AGENTS).powi(2).min(1.0),
            work_max: self.intervals.work.saturating_add(work_left),
        }
    }

    /// Replaces the best if the track costs less.
    fn try_track(&mut self, track: Rc<Track>, mut terms: Terms, best: &mut Option<Candidate>) {
        let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.2);
        let toll_s = self.toll(terms.agent, track.length_m);
        terms.deadline_s = terms.deadline_s.min(to_beat - toll_s);
        if terms.slowness * track.left_s[0] < terms.deadline_s
            && let Some(schedule) = self.intervals.search(&self.table, &*track, &terms)
        {
            let cost = match schedule.arrival_s {
                Some(arrival_s) => arrival_s + toll_s,
                // So a route that gets further is better, which leads round one hold-up after another.
                None => STUCK_S + 1.2 * track.length_m - track.place_after(schedule.hold_ups[0].0),
            };
            if cost < to_beat {
                *best = Some((track, schedule, cost));
            }
        }
    }

    /// Those that would hold it up on its lone way.
    pub fn lone_hold_ups(&mut self, agent: usize) -> Vec<HoldUp> {
        let lone = self.lone(agent);
        let terms = self.terms(agent, &Manner::by(Means::Fixed, u64::MAX));
        let schedule = self.intervals.search(&self.table, &*lone, &terms);
        schedule.unwrap_or_default().hold_ups
    }

    /// Climbs from the best of the way that the agent had and some from its stock.
    fn by_bends(&mut self, terms: Terms, means: Means) -> Option<Candidate> {
        let (agent, mut best) = (terms.agent, None);
        let mut tracks = vec![self.lone(agent), self.had[agent].clone()];
        tracks.dedup_by(|had, lone| Rc::ptr_eq(had, lone) || !self.fits(agent, had));
        let stock = &self.stocks[agent][1..];
        let drawn = stock
            .iter()
            .cycle()
            .skip(self.random.below(stock.len().max(1)));
        tracks.extend(drawn.take(STOCK_TRIED.min(stock.len())).cloned());
        if means == Means::Fixed {
            tracks = vec![self.had[agent].clone()];
        }
        for track in &tracks {
            self.try_track(track.clone(), terms, &mut best);
        }
        let tries = match means {
            Means::Bends => [TRIES, TRIES_WHEN_STUCK],
            Means::Graph | Means::Any if self.is_small() => [TRIES; 2],
            _ => [0; 2],
        };
        for (tried, track) in tracks.iter().cycle().enumerate() {
            let (track, hold_ups, cost) = match &best {
                Some((track, schedule, cost)) => (track.clone(), &schedule.hold_ups[..], *cost),
                None => (track.clone(), &[][..], terms.deadline_s.min(STUCK_S / 2.0)),
            };
            let is_perfect = best.is_some() && track.way.0.len() == 2 && hold_ups.is_empty();
            if is_perfect || tried >= tries[usize::from(cost >= STUCK_S)] {
                break;
            }
            let hold_up = hold_ups.get(self.random.below(hold_ups.len().max(1)));
            let trouble = hold_up.map(|&(step, _)| track.place_after(step));
            if let Some(way) = self.vary(agent, &track.way, |variation| variation.draw(trouble))
                && least_time(&self.pace.vehicles[agent], &way) + self.toll(agent, way.length())
                    < cost
            {
                let track = self.track(agent, way);
                self.try_track(track, terms, &mut best);
            }
        }
        best
    }

    /// The lattice if it suits the agent's trip, and else the roadmap.
    pub fn chart_for(&mut self, agent: usize) -> usize {
        let (lone, speed) = (self.lone(agent), self.pace.vehicles[agent].speed());
        let most_s = LATTICE_DETOUR[0] * lone.left_s[0] + LATTICE_DETOUR[1];
        let lattice = self.atlas.chart(Kind::Lattice, agent);
        let passage = self
            .atlas
            .passage(lattice, agent, &self.trips[agent], speed);
        match passage.map(|passage| passage.left_s(0)) {
            Some(time_s) if time_s <= most_s || !self.fits(agent, &lone) => lattice,
            _ => self.atlas.chart(Kind::Roadmap, agent),
        }
    }

    /// The error has those that leave it no way, if it has got so far as to find them.
    fn by_graph(&mut self, terms: &Terms) -> Result<Route, Vec<usize>> {
        let (agent, chart) = (terms.agent, self.chart_for(terms.agent));
        let (trip, speed) = (&self.trips[agent], self.pace.vehicles[agent].speed());
        let passage = self.atlas.passage(chart, agent, trip, speed);
        let schedule = passage.and_then(|ways| self.intervals.search(&self.table, &ways, terms));
        let schedule = schedule.unwrap_or_default();
        let arrival_s = schedule.arrival_s.ok_or_else(|| schedule.blamed())?;
        Ok(self.route_along(agent, &schedule.steps, arrival_s))
    }

    /// Cuts moves into steps, which keep the time of their move.
    pub fn route_along(&mut self, agent: usize, moves: &[TimedStep], arrival_s: f64) -> Route {
        let (vehicle, trip) = (&self.pace.vehicles[agent], &self.trips[agent]);
        let (mut points, mut times_s) = (vec![trip.from], Vec::new());
        for &TimedStep { to, time_s } in moves {
            for end in step_ends(vehicle, Segment::new(points[points.len() - 1], to)) {
                points.push(end);
                let earliest_s = times_s.last().map_or(time_s, |last| last + INSTANT_S);
                times_s.push(time_s.max(earliest_s));
            }
        }

        let track = Track::of_steps(vehicle, points, &trip.via, self.atlas.solo.finder(agent));
        Route::new(track.into(), times_s, arrival_s)
    }

    /// The error has those that leave it no way.
    pub fn best_route(&mut self, agent: usize, manner: &Manner) -> Result<Route, Vec<usize>> {
        let (mut terms, goal) = (self.terms(agent, manner), self.trips[agent].to);
        let parked = self.table.reservations.who_ends_at(agent, goal);
        if !parked.is_empty() {
            return Err(parked);
        } else if manner.means == Means::Graph {
            let found = self.by_graph(&terms);
            if found.is_ok() || manner.patience.is_none() {
                return found;
            }
        }
        let (track, schedule, _) = self.by_bends(terms, manner.means).ok_or_else(Vec::new)?;
        let may_use_graph = manner.means >= Means::Graph;
        let Some(arrival_s) = schedule.arrival_s.filter(|_| self.fits(agent, &track)) else {
            let mut hasty = terms;
            (hasty.headway_s, hasty.slowness) = (HASTE * terms.headway_s, HASTE * terms.slowness);
            if !may_use_graph {
                return Err(schedule.blamed());
            }
            let found = self.by_graph(&terms).or_else(|_| self.by_graph(&hasty));
            return found.map_err(|blamed| {
                if blamed.is_empty() {
                    schedule.blamed()
                } else {
                    blamed
                }
            });
        };
        let times_s = schedule.steps.iter().map(|step| step.time_s).collect();
        let mut bent = Route::new(track, times_s, arrival_s);
        bent.hold_ups = schedule.hold_ups;
        let soon_enough_s = (self.alone_s(agent) + WAIT_WORTH_A_GRAPH_S).max(manner.soon_enough_s);
        if may_use_graph && arrival_s >= soon_enough_s {
            let worth = WORK_PER_WAIT_S * (1.0 + arrival_s - soon_enough_s);
            terms.work_max = terms.work_max.min(self.intervals.work + worth as u64);
            terms.deadline_s = arrival_s - WAIT_WORTH_A_GRAPH_S / 2.0;
            return Ok(self.by_graph(&terms).unwrap_or(bent));
        }
        Ok(bent)
    }
}
