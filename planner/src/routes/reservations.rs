//! The reservation table: who is where when, and the order that follows from that.
//!
//! A step counts as taken in an instant, after which its agent stays at its end until the next.
//! Routes are compatible if steps that come within reach of each other have different times, and no
//! step passes an agent that stays. Whatever keeps the order of such steps then keeps both.

use std::ops::Range;

use nalgebra::Vector3;

use super::action_graph::{ActionGraph, Step, StepId, TimedRoutes};
use super::stops::passing_room;
use crate::params::Params;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::Mission;
use crate::world::tiles::Tiles;

const TILES_MAX: usize = 250_000;
pub(crate) const ALWAYS: Range<f64> = f64::NEG_INFINITY..f64::INFINITY;
const BALLS_PER_WORK: usize = 32;
const LINES_PER_WORK: usize = 3;
/// Covers the rounding of a ball, per metre from the origin.
const BALL_PLAY: f64 = 1e-6;
/// The cosine past which a step leads away from a point, with some play for rounding.
const AWAY: f64 = -0.02;

/// A step and the stay after it.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub agent: usize,
    /// How many steps lead to the stay. At the start there is none, and the line is a point.
    pub steps: usize,
    /// When its step begins, and when the next one does.
    pub span_s: [f64; 2],
}

/// How an entry meets a line.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub rests_in_the_way: bool,
    /// Whether an agent that stayed at the line's end would block it.
    pub passes_the_end: bool,
}

/// Holds a step and its agent's room. Most steps are ruled out by this alone, so it is small.
struct Ball {
    middle: Vector3<f32>,
    reach: f32,
    agent: u32,
    steps: u32,
}

/// All of it is in the space where agents are spheres.
pub(crate) struct ReservationTable<'a> {
    mission: &'a Mission,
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
    (line.to - line.from) / (line.to - line.from).norm_squared().max(1e-18)
}

/// If the line is too near to the point, whether it blocks that. Most of a search's time goes here.
#[inline]
fn approach(point: Vec3, line: &Segment, inverse: &Vec3, passing_m: f64) -> Option<bool> {
    let toward = point - line.from;
    let share = inverse.dot(&toward);
    let is_near = (toward - (line.to - line.from) * share.clamp(0.0, 1.0)).norm_squared()
        < passing_m * passing_m;
    is_near.then(|| {
        share >= 0.0
            || share * share <= AWAY * AWAY * inverse.norm_squared() * toward.norm_squared()
    })
}

impl<'a> ReservationTable<'a> {
    pub fn new(mission: &'a Mission, params: &Params) -> Self {
        let agents = mission.tasks.len();
        let room = |agent| passing_room(mission.vehicle_of(agent).radius, params);
        let rooms: Vec<_> = (0..agents).map(room).collect();
        let least_m = 2.0 * rooms.iter().copied().fold(0.1, f64::max);
        let tiles = Tiles::over(&mission.world.bounds(), TILES_MAX, least_m);
        Self {
            mission,
            rooms,
            lines: vec![Vec::new(); agents],
            balls: std::iter::repeat_with(Vec::new)
                .take(tiles.count())
                .collect(),
            tiles,
            tiles_of: vec![Vec::new(); agents],
            times_s: vec![Vec::new(); agents],
            longest_reach: 0.0,
        }
    }

    pub fn room(&self, agent: usize) -> f64 {
        self.rooms[agent]
    }

    pub fn squashed(&self, from: Vec3, to: Vec3) -> Segment {
        let vehicle = &self.mission.vehicle;
        Segment::new(vehicle.squash(from), vehicle.squash(to))
    }

    fn ball(&self, agent: usize, steps: usize, line: &Segment) -> Ball {
        let middle = line.at(0.5);
        let reach = (line.to - middle).norm()
            + self.rooms[agent]
            + BALL_PLAY * (1.0 + middle.amax().min(1e5));
        Ball {
            middle: middle.cast(),
            reach: reach as f32,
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
            let line = self.squashed(points[steps.saturating_sub(1)], to);
            let (ball, tile) = (
                self.ball(agent, steps, &line),
                self.tiles.holding(line.at(0.5)),
            );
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

    /// Visits the others' entries that are too near to the agent's squashed line to pass it, and that
    /// overlap this time. Returns the work, in a search's units.
    pub fn for_each_conflict(
        &self,
        agent: usize,
        line: &Segment,
        during_s: Range<f64>,
        mut visit: impl FnMut(Entry, Contact),
    ) -> u64 {
        let (own, own_inverse, middle) = (self.ball(agent, 0, line), inverse(line), line.at(0.5));
        let region =
            Aabb::spanning(middle, middle).grown(f64::from(own.reach) + self.longest_reach);
        let (mut seen, mut measured) = (0, 0);
        for tile in self
            .tiles
            .rows_within(&region)
            .flat_map(|row| &self.balls[row])
        {
            seen += tile.len();
            for ball in tile {
                let (other, steps, apart) = (
                    ball.agent as usize,
                    ball.steps as usize,
                    own.reach + ball.reach,
                );
                if (ball.middle - own.middle).norm_squared() >= apart * apart || other == agent {
                    continue;
                }
                let span_s = [self.times_s[other][steps], self.times_s[other][steps + 1]];
                if span_s[1] < during_s.start || span_s[0] >= during_s.end {
                    continue;
                }
                measured += 1;
                let ((theirs, inverse), passing_m) = (
                    &self.lines[other][steps],
                    self.rooms[agent] + self.rooms[other],
                );
                let rest = approach(theirs.to, line, &own_inverse, passing_m);
                let passage = approach(line.to, theirs, inverse, passing_m);
                if rest.or(passage).is_some() || line.distance_to_segment(theirs) < passing_m {
                    let contact = Contact {
                        rests_in_the_way: rest == Some(true),
                        passes_the_end: passage == Some(true),
                    };
                    visit(
                        Entry {
                            agent: other,
                            steps,
                            span_s,
                        },
                        contact,
                    );
                }
            }
        }
        (1 + seen / BALLS_PER_WORK + measured / LINES_PER_WORK) as u64
    }

    /// The graph of these routes, in which each step waits for the earlier ones within its reach.
    pub fn graph_of(
        mission: &'a Mission,
        params: &Params,
        starts: &[Vec3],
        routes: &TimedRoutes,
    ) -> ActionGraph {
        let mut table = Self::new(mission, params);
        for (agent, steps) in routes.iter().enumerate() {
            let ends = steps.iter().map(|step| step.to);
            let times_s: Vec<_> = steps.iter().map(|step| step.time_s).collect();
            table.set_way(
                agent,
                &[starts[agent]].into_iter().chain(ends).collect::<Vec<_>>(),
            );
            table.set_times(agent, &times_s, f64::INFINITY);
        }
        let mut graph = vec![Vec::new(); routes.len()];
        for (agent, steps) in routes.iter().enumerate() {
            // What an earlier step has waited for is done.
            let mut awaited = Vec::new();
            let mut from = starts[agent];
            for step in steps {
                let mut after = Vec::new();
                table.for_each_conflict(
                    agent,
                    &table.squashed(from, step.to),
                    ALWAYS.start..step.time_s,
                    |entry, _| {
                        if entry.steps > 0 {
                            let id = StepId {
                                agent: entry.agent as u32,
                                step: entry.steps as u32 - 1,
                            };
                            if keep_latest(&mut awaited, id) {
                                keep_latest(&mut after, id);
                            }
                        }
                    },
                );
                graph[agent].push(Step { to: step.to, after });
                from = step.to;
            }
        }
        graph
    }
}

/// Keeps one step per agent. Returns whether this one is now it, and was not before.
fn keep_latest(steps: &mut Vec<StepId>, new: StepId) -> bool {
    match steps.iter_mut().find(|known| known.agent == new.agent) {
        Some(known) if known.step >= new.step => return false,
        Some(known) => *known = new,
        None => steps.push(new),
    }
    true
}
