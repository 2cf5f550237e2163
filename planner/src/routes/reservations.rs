//! The reservation table: who is where when, and the order that follows from that.
//!
//! A step counts as taken in an instant, after which its agent stays at its end until the next.
//! Routes are compatible if steps that come within reach of each other have different times, and no
//! step passes an agent that stays. Whatever keeps the order of such steps then keeps both.

use std::ops::Range;

use nalgebra::Vector3;

use super::action_graph::{ActionGraph, Step, StepId, TimedStep};
use super::stops::passing_room;
use crate::params::Params;
use crate::world::geometry::{Segment, Vec3, lines};
use crate::world::mission::Mission;
use crate::world::tiles::Tiles;
use crate::world::vehicle::Vehicle;

const TILES_MAX: usize = 250_000;
pub(crate) const ALWAYS: Range<f64> = f64::NEG_INFINITY..f64::INFINITY;
const BALLS_PER_WORK: usize = 32;
const LINES_PER_WORK: usize = 3;
/// Covers the rounding of a ball, per metre from the origin.
const BALL_PLAY: f64 = 1e-6;
/// The cosine past which a step leads away from a point, with some play for rounding.
const AWAY: f64 = -0.02;

/// Another agent's step, with the stay after it, that is too near to a line to pass it.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub agent: usize,
    /// No step leads to the stay at the start.
    pub step: Option<usize>,
    /// When the step begins, and when the next one does.
    pub span_s: [f64; 2],
    pub rests_in_the_way: bool,
    /// Whether an agent that stayed at the line's end would block it.
    pub passes_the_end: bool,
}

/// Holds a step and its agent's room. Most steps are ruled out by this alone, so it is small.
#[derive(Clone)]
struct Ball {
    middle: Vector3<f32>,
    reach: f32,
    agent: u32,
    steps: u32,
}

/// It keeps its lines in the space where agents are spheres.
pub(crate) struct ReservationTable {
    vehicle: Vehicle,
    /// Per agent, its share of the distance at which two can pass.
    rooms: Vec<f64>,
    tiles: Tiles,
    /// By the tiles of their middles.
    balls: Vec<Vec<Ball>>,
    tiles_of: Vec<Vec<usize>>,
    /// Per agent, the line that leads to each stay, with its inverse.
    lines: Vec<Vec<(Segment, Vec3)>>,
    /// Per agent, when each of its stays begins, and when the last one ends.
    times_s: Vec<Vec<f64>>,
    longest_reach: f64,
}

/// Whether an agent that stays at `point` keeps a subgoal from sliding along `line`. It does not
/// if the line leads away from it, which lets agents part that start closer than they could pass.
pub(crate) fn blocks(point: Vec3, line: &Segment, passing_m: f64) -> bool {
    approach(point, line, &inverse(line), passing_m) == Some(true)
}

/// The line over the square of its length.
fn inverse(line: &Segment) -> Vec3 {
    line.along() / line.along().norm_squared().max(1e-18)
}

/// If the line is too near to the point, whether it blocks that. Most of a search's time goes here.
#[inline]
fn approach(point: Vec3, line: &Segment, inverse: &Vec3, passing_m: f64) -> Option<bool> {
    let toward = point - line.from;
    let share = inverse.dot(&toward);
    let apart = toward - line.along() * share.clamp(0.0, 1.0);
    (apart.norm_squared() < passing_m * passing_m).then(|| {
        share >= 0.0
            || share * share <= AWAY * AWAY * inverse.norm_squared() * toward.norm_squared()
    })
}

impl ReservationTable {
    pub fn new(mission: &Mission, params: &Params) -> Self {
        let agents = mission.tasks.len();
        let room = |agent| passing_room(mission.vehicle_of(agent).radius, params);
        let rooms: Vec<_> = (0..agents).map(room).collect();
        let least_m = 2.0 * rooms.iter().copied().fold(0.1, f64::max);
        let tiles = Tiles::over(&mission.world.bounds(), TILES_MAX, least_m);
        Self {
            vehicle: mission.vehicle,
            rooms,
            lines: vec![Vec::new(); agents],
            balls: vec![Vec::new(); tiles.count()],
            tiles,
            tiles_of: vec![Vec::new(); agents],
            times_s: vec![Vec::new(); agents],
            longest_reach: 0.0,
        }
    }

    pub fn room(&self, agent: usize) -> f64 {
        self.rooms[agent]
    }

    fn ball(&self, agent: usize, steps: usize, line: &Segment) -> Ball {
        let middle = line.at(0.5);
        let play_m = BALL_PLAY * (1.0 + middle.amax().min(1e5));
        Ball {
            middle: middle.cast(),
            reach: ((line.to - middle).norm() + self.rooms[agent] + play_m) as f32,
            agent: agent as u32,
            steps: steps as u32,
        }
    }

    /// Replaces what the agent had with steps along these points.
    pub fn set_way(&mut self, agent: usize, points: &[Vec3]) {
        for tile in self.tiles_of[agent].drain(..) {
            self.balls[tile].retain(|ball| ball.agent as usize != agent);
        }
        self.lines[agent].clear();
        for (steps, &to) in points.iter().enumerate() {
            let from = points[steps.saturating_sub(1)];
            let line = self.vehicle.squash_line(Segment::new(from, to));
            let ball = self.ball(agent, steps, &line);
            let tile = self.tiles.holding(line.at(0.5));
            self.longest_reach = self.longest_reach.max(ball.reach.into());
            if self.tiles_of[agent].last() != Some(&tile) {
                self.tiles_of[agent].push(tile);
            }
            self.balls[tile].push(ball);
            self.lines[agent].push((line, inverse(&line)));
        }
    }

    /// When its steps begin, and until when it stays after the last.
    pub fn set_times(&mut self, agent: usize, times_s: &[f64], until_s: f64) {
        self.times_s[agent].clear();
        self.times_s[agent].push(f64::NEG_INFINITY);
        self.times_s[agent].extend(times_s.iter().chain([&until_s]));
    }

    /// Both, for an agent that stays at the end for good.
    pub fn set_route(&mut self, agent: usize, start: Vec3, steps: &[TimedStep]) {
        let times_s: Vec<_> = steps.iter().map(|step| step.time_s).collect();
        self.set_way(agent, &TimedStep::path(start, steps));
        self.set_times(agent, &times_s, f64::INFINITY);
    }

    /// Visits the agent's contacts on a line that overlap this time. Returns the work, in a search's units.
    pub fn for_each_contact(
        &self,
        agent: usize,
        line: Segment,
        during_s: Range<f64>,
        mut visit: impl FnMut(Contact),
    ) -> u64 {
        let line = &self.vehicle.squash_line(line);
        let (own, own_inverse) = (self.ball(agent, 0, line), inverse(line));
        let reach_m = f64::from(own.reach) + self.longest_reach;
        let region = Segment::point(line.at(0.5)).bounds().grown(reach_m);
        let (rows, mut seen, mut measured) = (self.tiles.rows_within(&region), 0, 0);
        for tile in rows.flat_map(|row| &self.balls[row]) {
            seen += tile.len();
            for ball in tile {
                let (other, steps) = (ball.agent as usize, ball.steps as usize);
                let apart = own.reach + ball.reach;
                if (ball.middle - own.middle).norm_squared() >= apart * apart || other == agent {
                    continue;
                }
                let span_s = [self.times_s[other][steps], self.times_s[other][steps + 1]];
                if span_s[1] < during_s.start || span_s[0] >= during_s.end {
                    continue;
                }
                measured += 1;
                let (theirs, inverse) = &self.lines[other][steps];
                let passing_m = self.rooms[agent] + self.rooms[other];
                let rest = approach(theirs.to, line, &own_inverse, passing_m);
                let passage = approach(line.to, theirs, inverse, passing_m);
                if rest.or(passage).is_some() || line.distance_to_segment(theirs) < passing_m {
                    visit(Contact {
                        agent: other,
                        step: steps.checked_sub(1),
                        span_s,
                        rests_in_the_way: rest == Some(true),
                        passes_the_end: passage == Some(true),
                    });
                }
            }
        }
        (1 + seen / BALLS_PER_WORK + measured / LINES_PER_WORK) as u64
    }

    /// Those whose starts are too near to the agent's line.
    pub fn who_starts_on(&self, agent: usize, line: Segment) -> Vec<usize> {
        let mut others = Vec::new();
        let note = |met: Contact| others.extend(met.step.is_none().then_some(met.agent));
        self.for_each_contact(agent, line, ALWAYS, note);
        others
    }

    /// Those whose routes end too near to a place for the agent to stay there.
    pub fn who_ends_at(&self, agent: usize, place: Vec3) -> Vec<usize> {
        let mut others = Vec::new();
        let note = |met: Contact| others.extend(met.rests_in_the_way.then_some(met.agent));
        self.for_each_contact(agent, Segment::point(place), f64::MAX..f64::INFINITY, note);
        others
    }

    /// The graph of these routes, in which each step waits for the earlier ones within its reach.
    pub fn into_graph(mut self, starts: &[Vec3], routes: &[Vec<TimedStep>]) -> ActionGraph {
        let path = |agent: usize| TimedStep::path(starts[agent], &routes[agent]);
        for (agent, steps) in routes.iter().enumerate() {
            self.set_route(agent, starts[agent], steps);
        }
        let mut graph = vec![Vec::new(); routes.len()];
        for (agent, steps) in routes.iter().enumerate() {
            // Per agent, how many of its steps an earlier step has waited for.
            let mut awaited = vec![0; routes.len()];
            for (line, step) in lines(&path(agent)).zip(steps) {
                let mut others = Vec::new();
                self.for_each_contact(agent, line, ALWAYS.start..step.time_s, |met| {
                    if let Some(step) = met.step.filter(|&step| step >= awaited[met.agent]) {
                        awaited[met.agent] = step + 1;
                        others.extend((!others.contains(&met.agent)).then_some(met.agent));
                    }
                });
                let last = |other: usize| StepId::new(other, awaited[other] - 1);
                let after = others.into_iter().map(last).collect();
                graph[agent].push(Step { to: step.to, after });
            }
        }
        graph
    }
}
