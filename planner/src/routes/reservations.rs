//! The reservation table: who is where when, and the order that follows from that.
//!
//! A step counts as taken in an instant, after which its agent stays at its end until the next.
//! Routes are compatible if steps that come within reach of each other have different times, and no
//! step passes an agent that stays. Whatever keeps the order of such steps then keeps both.

use super::action_graph::{ActionGraph, Step, StepId, TimedRoutes, TimedStep};
use super::stops::passing_room;
use crate::params::Params;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::Mission;
use crate::world::tiles::Tiles;

const TILES_MAX: usize = 250_000;
/// The `step` of an agent's stay at its start.
const AT_START: u32 = u32::MAX;
/// The cosine past which a step leads away from a point, with some play for rounding.
const AWAY: f64 = -0.02;

/// A step and the stay after it, in the space where agents are spheres.
pub(crate) struct Entry {
    pub line: Segment,
    middle: Vec3,
    /// Its agent's share of the distance at which two can pass.
    room: f64,
    /// From `middle`, this holds the line and that room.
    reach: f64,
    pub time_s: f64,
    pub until_s: f64,
    pub id: StepId,
}

pub(crate) struct ReservationTable<'a> {
    mission: &'a Mission,
    rooms: Vec<f64>,
    tiles: Tiles,
    /// By the tiles of their middles.
    entries: Vec<Vec<Entry>>,
    tiles_of: Vec<Vec<usize>>,
    longest_reach: f64,
}

/// Whether an agent that stays at `point` keeps a subgoal from sliding along `line`. It does not
/// if the line leads away from it, which lets agents part that start closer than they could pass.
pub(crate) fn blocks(point: Vec3, line: &Segment, passing_m: f64) -> bool {
    let along = line.to - line.from;
    let toward = point - line.from;
    line.distance_to_point(point) < passing_m
        && along.dot(&toward) >= AWAY * along.norm() * toward.norm()
}

impl<'a> ReservationTable<'a> {
    pub fn new(mission: &'a Mission, params: &Params) -> Self {
        let agents = mission.tasks.len();
        let room = |agent| passing_room(mission.vehicle_of(agent).radius, params);
        let rooms: Vec<_> = (0..agents).map(room).collect();
        let least_m = 3.0 * rooms.iter().copied().fold(0.1, f64::max);
        let tiles = Tiles::over(&mission.world.bounds(), TILES_MAX, least_m);
        Self {
            mission,
            rooms,
            entries: std::iter::repeat_with(Vec::new)
                .take(tiles.count())
                .collect(),
            tiles,
            tiles_of: vec![Vec::new(); agents],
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

    fn insert(&mut self, id: StepId, line: Segment, time_s: f64, until_s: f64) {
        let agent = id.agent as usize;
        let middle = line.at(0.5);
        let room = self.rooms[agent];
        let reach = (line.to - middle).norm() + room;
        self.longest_reach = self.longest_reach.max(reach);
        let tile = self.tiles.holding(middle);
        if self.tiles_of[agent].last() != Some(&tile) {
            self.tiles_of[agent].push(tile);
        }
        self.entries[tile].push(Entry {
            line,
            middle,
            room,
            reach,
            time_s,
            until_s,
            id,
        });
    }

    /// Keeps an agent's start for it.
    pub fn hold(&mut self, agent: usize, start: Vec3, until_s: f64) {
        let id = StepId {
            agent: agent as u32,
            step: AT_START,
        };
        self.insert(id, self.squashed(start, start), f64::NEG_INFINITY, until_s);
    }

    pub fn add(&mut self, agent: usize, start: Vec3, steps: &[TimedStep]) {
        let time_of = |step: usize| steps.get(step).map_or(f64::INFINITY, |step| step.time_s);
        self.hold(agent, start, time_of(0));
        let mut from = start;
        for (index, step) in steps.iter().enumerate() {
            let id = StepId {
                agent: agent as u32,
                step: index as u32,
            };
            self.insert(
                id,
                self.squashed(from, step.to),
                step.time_s,
                time_of(index + 1),
            );
            from = step.to;
        }
    }

    pub fn remove(&mut self, agent: usize) {
        for tile in self.tiles_of[agent].drain(..) {
            self.entries[tile].retain(|entry| entry.id.agent as usize != agent);
        }
    }

    /// Visits the others' entries that are too near to the agent's squashed line to pass it, each
    /// with the distance that would do. Returns how many it looked at.
    pub fn for_each_conflict(
        &self,
        agent: usize,
        line: &Segment,
        mut visit: impl FnMut(&Entry, f64),
    ) -> usize {
        let middle = line.at(0.5);
        let room = self.rooms[agent];
        let reach = (line.to - middle).norm() + room;
        let region = Aabb::spanning(middle, middle).grown(reach + self.longest_reach);
        let mut seen = 0;
        for row in self.tiles.rows_within(&region) {
            for entry in self.entries[row].iter().flatten() {
                seen += 1;
                let apart = reach + entry.reach;
                let passing_m = room + entry.room;
                if (entry.middle - middle).norm_squared() < apart * apart
                    && entry.id.agent as usize != agent
                    && line.distance_to_segment(&entry.line) < passing_m
                {
                    visit(entry, passing_m);
                }
            }
        }
        seen
    }

    /// The graph of these routes, in which each step waits for the earlier ones within its reach.
    /// Pairs that `is_settled` names are left out.
    pub fn graph_of(
        mission: &'a Mission,
        params: &Params,
        starts: &[Vec3],
        routes: &TimedRoutes,
        is_settled: impl Fn(StepId, StepId) -> bool,
    ) -> ActionGraph {
        let mut table = Self::new(mission, params);
        let all = || {
            starts
                .iter()
                .zip(routes)
                .map(|(&start, steps)| (start, &steps[..]))
        };
        for (agent, (start, steps)) in all().enumerate() {
            table.add(agent, start, steps);
        }
        table.order(all(), is_settled)
    }

    /// The same for routes that have been added.
    pub fn order<'r>(
        &self,
        routes: impl Iterator<Item = (Vec3, &'r [TimedStep])>,
        is_settled: impl Fn(StepId, StepId) -> bool,
    ) -> ActionGraph {
        let order_route = |(agent, (mut from, steps)): (usize, (Vec3, &[TimedStep]))| {
            // What an earlier step has waited for is done.
            let mut awaited: Vec<StepId> = Vec::new();
            let mut route = Vec::with_capacity(steps.len());
            for (index, step) in steps.iter().enumerate() {
                let own = StepId {
                    agent: agent as u32,
                    step: index as u32,
                };
                let mut after = Vec::new();
                self.for_each_conflict(agent, &self.squashed(from, step.to), |entry, _| {
                    let is_earlier = entry.id.step != AT_START && entry.time_s < step.time_s;
                    if is_earlier
                        && !is_settled(own, entry.id)
                        && keep_latest(&mut awaited, entry.id)
                    {
                        keep_latest(&mut after, entry.id);
                    }
                });
                route.push(Step {
                    to: step.to,

                    after,
                    follows: None,
                });
                from = step.to;
            }
            route
        };
        routes.enumerate().map(order_route).collect()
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
