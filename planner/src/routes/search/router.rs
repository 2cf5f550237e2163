//! Finds one agent's best route between those of the others.

use std::rc::Rc;

use super::DISTURBANCE_S;
use super::intervals::{INSTANT_S, Schedule, Terms, Ways};
use super::refinement::AGENTS_PER_MOVE;
use super::swarm::Swarm;
use super::timetable::{HoldUp, Route};
use crate::routes::action_graph::TimedStep;
use crate::routes::graph::Kind;
use crate::routes::ways::{Track, Variation, Way, least_time, step_ends};
use crate::world::geometry::{Segment, Vec3};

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
/// A lattice suits a trip that takes at most this many times as long on it, and so many seconds.
const LATTICE_DETOUR: [f64; 2] = [1.2, 0.5];
/// An agent that bends leave waiting for less does not look for a better route on the graph.
const WAIT_WORTH_A_GRAPH_S: f64 = 0.5;
/// So large a swarm has no time for the best route of each.
const HURRIED_AGENTS: f64 = 800.0;
/// An agent that is stuck may pretend to be this much quicker, since only the order is flown.
const HASTE: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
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

struct Candidate {
    track: Rc<Track>,
    schedule: Schedule,
    cost: f64,
}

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
    pub fn track(&mut self, agent: usize, way: Way) -> Rc<Track> {
        Track::new(
            &self.pace.vehicles[agent],
            way,
            self.atlas.solo.finder(agent),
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
        DETOUR_WEIGHT * length_m / self.speed(agent)
            + if is_disturbed { DISTURBANCE_S } else { 0.0 }
    }

    /// In a larger swarm, each look at the others takes long.
    pub fn is_small(&self) -> bool {
        self.trips.len() < AGENTS_PER_MOVE
    }

    pub fn speed(&self, agent: usize) -> f64 {
        self.pace.vehicles[agent].max_vel.xy().max()
    }

    /// The way through these points, if that is clear and the lone way is one line.
    pub fn bent(&mut self, agent: usize, bends: &[Vec3]) -> Option<Way> {
        let [start, goal] = self.lone(agent).way.0[..] else {
            return None;
        };
        let finder = self.atlas.solo.finder(agent);
        let way = Way::through(start.at, bends.iter().copied().chain([goal.at]), &[]);
        let is_clear = bends.iter().all(|&bend| finder.has_room_at(bend))
            && way.lines().all(|line| finder.is_clear(line.from, line.to));
        (is_clear && start.at != goal.at).then_some(way)
    }

    /// Draws one more way for the agent's stock, round any side of the obstacles.
    pub fn stock_up(&mut self, agent: usize) {
        const POLISHING_TRIES: usize = 10;
        let most_s = STOCK_STRETCH * self.lone(agent).left_s[0];
        let count = self.stocks[agent].len();
        let parent = self.stocks[agent][self.random.below(count)].clone();
        let way = self.vary(agent, &parent.way, |variation| variation.draw_far());
        let Some(way) = way.filter(|way| least_time(&self.pace.vehicles[agent], way) <= most_s)
        else {
            return;
        };
        let mut best = self.track(agent, way);
        for _ in 0..POLISHING_TRIES {
            if let Some(way) = self.vary(agent, &best.way, |variation| variation.draw_slight()) {
                best = std::cmp::min_by(best, self.track(agent, way), |a, b| {
                    a.left_s[0].total_cmp(&b.left_s[0])
                });
            }
        }
        if best.left_s[0] <= most_s && count < STOCK_MAX {
            self.stocks[agent].push(best);
        }
    }

    fn vary(
        &mut self,
        agent: usize,
        way: &Way,
        draw: impl FnOnce(&mut Variation) -> Option<Way>,
    ) -> Option<Way> {
        let longest_m = self.stretch_max * self.lone(agent).length_m.max(1.0);
        self.intervals.work += 5;
        let mut variation = Variation {
            way,
            passing_m: 2.0 * self.table.reservations.room(agent),
            finder: self.atlas.solo.finder(agent),
            random: &mut self.random,
        };
        draw(&mut variation).filter(|way| way.length() <= longest_m)
    }

    fn terms(&self, agent: usize, manner: &Manner) -> Terms {
        Terms {
            agent,
            headway_s: manner.courtesy * self.table.headway_s,
            slowness: manner.haste * self.travellers[agent].slowness,
            is_lazy: manner.is_lazy,
            soon_enough_s: manner.soon_enough_s,
            deadline_s: manner.deadline_s,
            hurry: (self.trips.len() as f64 / HURRIED_AGENTS).powi(2).min(1.0),
            work_max: self
                .intervals
                .work
                .saturating_add(manner.work_max.saturating_sub(self.work())),
        }
    }

    /// Replaces the best if the track costs less.
    fn try_track(&mut self, track: &Rc<Track>, terms: &Terms, best: &mut Option<Candidate>) {
        let to_beat = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
        let toll_s = self.toll(terms.agent, track.length_m);
        let terms = Terms {
            deadline_s: terms.deadline_s.min(to_beat - toll_s),
            ..*terms
        };
        if terms.slowness * track.left_s[0] < terms.deadline_s
            && let Some(schedule) = self.intervals.search(&self.table, &**track, &terms)
        {
            let cost = match schedule.steps {
                Some(_) => schedule.arrival_s + toll_s,
                // So a route that gets further is better, which leads round one hold-up after another.
                None => {
                    STUCK_S + 1.2 * track.length_m - track.place_after(schedule.hold_ups[0].step)
                }
            };
            if cost < to_beat {
                *best = Some(Candidate {
                    track: track.clone(),
                    schedule,
                    cost,
                });
            }
        }
    }

    /// Those that would hold it up on its lone way.
    pub fn lone_hold_ups(&mut self, agent: usize) -> Vec<HoldUp> {
        let (lone, mut found) = (self.lone(agent), None);
        self.try_track(
            &lone,
            &self.terms(agent, &Manner::by(Means::Fixed, u64::MAX)),
            &mut found,
        );
        found.map_or(Vec::new(), |found| found.schedule.hold_ups)
    }

    /// Climbs from the best of the way that the agent had and some from its stock.
    fn by_bends(&mut self, terms: &Terms, means: Means) -> Option<Candidate> {
        let (agent, mut best) = (terms.agent, None);
        let mut tracks = vec![self.lone(agent), self.had[agent].clone()];
        tracks.dedup_by(|had, lone| Rc::ptr_eq(had, lone) || !self.fits(agent, had));
        let stock = &self.stocks[agent][1..];
        let first = self.random.below(stock.len().max(1));
        tracks.extend(
            stock
                .iter()
                .cycle()
                .skip(first)
                .take(STOCK_TRIED.min(stock.len()))
                .cloned(),
        );
        if means == Means::Fixed {
            tracks = vec![self.had[agent].clone()];
        }
        tracks
            .iter()
            .for_each(|track| self.try_track(track, terms, &mut best));
        let tries = match means {
            Means::Fixed => [0; 2],
            Means::Bends => [TRIES, TRIES_WHEN_STUCK],
            _ if self.is_small() => [TRIES; 2],
            _ => [0; 2],
        };
        for tried in 0.. {
            let (track, hold_ups, cost) = match &best {
                Some(best) => (best.track.clone(), &best.schedule.hold_ups[..], best.cost),
                None => (
                    tracks[tried % tracks.len()].clone(),
                    &[][..],
                    terms.deadline_s.min(STUCK_S / 2.0),
                ),
            };
            if tried >= tries[usize::from(cost >= STUCK_S)]
                || (best.is_some() && track.way.0.len() == 2 && hold_ups.is_empty())
            {
                break;
            }
            let hold_up = hold_ups.get(self.random.below(hold_ups.len().max(1)));
            let trouble = hold_up.map(|hold_up| track.place_after(hold_up.step));
            if let Some(way) = self.vary(agent, &track.way, |variation| variation.draw(trouble))
                && least_time(&self.pace.vehicles[agent], &way) + self.toll(agent, way.length())
                    < cost
            {
                let track = self.track(agent, way);
                self.try_track(&track, terms, &mut best);
            }
        }
        best
    }

    /// The lattice if it suits the agent's trip, and else the roadmap.
    pub fn chart_for(&mut self, agent: usize) -> usize {
        let most_s = LATTICE_DETOUR[0] * self.lone(agent).left_s[0] + LATTICE_DETOUR[1];
        let (lattice, speed) = (self.atlas.chart(Kind::Lattice, agent), self.speed(agent));
        let passage = self
            .atlas
            .passage(lattice, agent, &self.trips[agent], speed);
        match passage.map(|passage| passage.left_s(0)) {
            Some(time_s) if time_s <= most_s || !self.fits(agent, &self.stocks[agent][0]) => {
                lattice
            }
            _ => self.atlas.chart(Kind::Roadmap, agent),
        }
    }

    fn by_graph(&mut self, terms: &Terms) -> Option<Route> {
        let (agent, chart) = (terms.agent, self.chart_for(terms.agent));
        let speed = self.speed(agent);
        let passage = self
            .atlas
            .passage(chart, agent, &self.trips[agent], speed)?;
        let schedule = self.intervals.search(&self.table, &passage, terms)?;
        let route = self.route_along(agent, &schedule.steps?);
        Some(Route {
            arrival_s: schedule.arrival_s,
            ..route
        })
    }

    /// Cuts moves into steps, which keep the time of their move.
    pub fn route_along(&mut self, agent: usize, moves: &[TimedStep]) -> Route {
        let (vehicle, start) = (&self.pace.vehicles[agent], self.travellers[agent].start);
        let (mut points, mut times_s) = (vec![start], Vec::new());
        for &TimedStep { to, time_s } in moves {
            for end in step_ends(vehicle, Segment::new(points[points.len() - 1], to)) {
                points.push(end);
                times_s.push(
                    times_s
                        .last()
                        .map_or(time_s, |last| time_s.max(last + INSTANT_S)),
                );
            }
        }
        let way = Way::through(start, points[1..].iter().copied(), &self.trips[agent].via);
        let track = Track::with_steps(vehicle, way, points, self.atlas.solo.finder(agent)).into();
        Route {
            track,
            arrival_s: times_s.last().copied().unwrap_or(0.0),
            times_s,
            hold_ups: Vec::new(),
        }
    }

    /// The error has those that leave it no way.
    pub fn best_route(&mut self, agent: usize, manner: &Manner) -> Result<Route, Vec<usize>> {
        let (parked, terms) = (
            self.who_ends_at(self.trips[agent].to, agent),
            self.terms(agent, manner),
        );
        if !parked.is_empty() {
            return Err(parked);
        }
        if manner.means == Means::Graph {
            let found = self.by_graph(&terms);
            if found.is_some() || manner.patience.is_none() {
                return found.ok_or_else(Vec::new);
            }
        }
        self.lone(agent);
        let lone_s = self.alone_s(agent);
        let Some(Candidate {
            track, schedule, ..
        }) = self.by_bends(&terms, manner.means)
        else {
            return Err(Vec::new());
        };
        let Schedule {
            steps,
            arrival_s,
            hold_ups,
        } = schedule;
        let blamed = hold_ups.iter().map(|hold_up| hold_up.by).collect();
        let times_s = steps
            .filter(|_| self.fits(agent, &track))
            .map(|steps| steps.iter().map(|step| step.time_s).collect());
        let bent = times_s.map(|times_s| Route {
            track,
            times_s,
            arrival_s,
            hold_ups,
        });
        let hasty = Terms {
            headway_s: HASTE * terms.headway_s,
            slowness: HASTE * terms.slowness,
            ..terms
        };
        match (bent, manner.means) {
            (bent, Means::Fixed | Means::Bends) => bent.ok_or(blamed),
            (Some(bent), _)
                if arrival_s < (lone_s + WAIT_WORTH_A_GRAPH_S).max(manner.soon_enough_s) =>
            {
                Ok(bent)
            }
            (Some(bent), _) => Ok(self
                .by_graph(&Terms {
                    deadline_s: arrival_s - WAIT_WORTH_A_GRAPH_S / 2.0,
                    ..terms
                })
                .unwrap_or(bent)),
            (None, _) => self
                .by_graph(&terms)
                .or_else(|| self.by_graph(&hasty))
                .ok_or(blamed),
        }
    }
}
