//! Predicts how long routes take to fly. Times are milliseconds.
//!
//! The speed limit is per axis, so a drone that cuts a corner flies two edges in the time of one.
//! A turn is therefore cheap where the diagonal is clear, and less so around an obstacle.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::visits::{NOBODY, Routes};
use crate::basics::seconds;
use crate::params::{Micros, Params};
use crate::routes::grid::{DIRECTIONS, Direction, Grid, Vertex};
use crate::world::geometry::{Aabb, Segment};
use crate::world::mission::Mission;

/// The heading of an agent that has not moved yet.
pub(super) const AT_REST: Direction = DIRECTIONS;
/// No move starts earlier, so that it comes after the start's own visit.
pub(super) const FIRST_MOVE: u32 = 1;

// Fitted to flights of the paper's benchmarks.
/// The share of an edge's time that a turn saves. Under a half, so that a zigzag never beats a line.
const CLEAR_CORNER_SAVING: f64 = 0.45;
const TIGHT_CORNER_SAVING: f64 = 0.15;
const HEADWAY_PER_LEASE: f64 = 0.35;
const RAMPED_HEADWAY_PER_LEASE: f64 = 0.6;
const STOP_PER_BRAKING: f64 = 0.3;
/// A guess that is a little high keeps the search narrow.
const GUESS_WEIGHT: f64 = 1.15;

pub(crate) struct Timing<'a> {
    pub(super) grid: &'a Grid,
    /// The time of a move by whether its diagonal is clear, the heading before it, and its own.
    moves: [[[u32; DIRECTIONS]; DIRECTIONS + 1]; 2],
    /// Per vertex, bit `6 * heading + exit` is set if that corner can be cut in full.
    clear_corners: Vec<u64>,
    /// A move onto a vertex starts this long after another agent's move off it.
    pub(super) headway: u32,
    /// What a stop on the way costs.
    stop: u32,
}

/// The least time to one goal, by vertex and heading.
pub(super) struct TimesToGoal(Vec<u32>);

impl TimesToGoal {
    pub fn from(&self, vertex: Vertex, heading: Direction) -> u32 {
        self.0[vertex as usize * DIRECTIONS + heading]
    }
}

impl<'a> Timing<'a> {
    pub fn new(grid: &'a Grid, mission: &Mission, params: &Params, lease: Micros) -> Self {
        let vehicle = &mission.vehicle;
        let straight = grid.spacing.component_div(&vehicle.max_vel);
        let braking = vehicle.braking_times();
        let move_s = |is_clear: bool, heading: Direction, exit: Direction| {
            let before = heading / 2;
            let axis = exit / 2;
            if heading == exit {
                straight[axis]
            } else if heading == AT_REST {
                straight[axis] + braking[axis] / 2.0
            } else if before == axis {
                straight[axis] + braking[axis] * 0.5
            } else {
                let saved = if is_clear {
                    CLEAR_CORNER_SAVING
                } else {
                    TIGHT_CORNER_SAVING
                };
                straight[axis] - saved * straight[axis].min(straight[before])
            }
        };
        let millis = |seconds: f64| (seconds * 1e3).ceil() as u32;
        let moves = [false, true].map(|is_clear| {
            std::array::from_fn(|h| std::array::from_fn(|exit| millis(move_s(is_clear, h, exit))))
        });
        let clearance = vehicle.radius + params.margin();
        let headway_per_lease = match vehicle.max_jerk {
            Some(_) => RAMPED_HEADWAY_PER_LEASE,
            None => HEADWAY_PER_LEASE,
        };
        Self {
            grid,
            moves,
            clear_corners: grid
                .vertices()
                .map(|v| clear_corners(grid, mission, clearance, v))
                .collect(),
            headway: millis(seconds(lease) * headway_per_lease),
            stop: millis(vehicle.braking_time() * STOP_PER_BRAKING),
        }
    }

    /// The time of the move out of `vertex`, after waiting there for `waited`.
    pub(super) fn move_time(
        &self,
        vertex: Vertex,
        heading: Direction,
        exit: Direction,
        waited: u32,
    ) -> u32 {
        let is_clear = self.clear_corners[vertex as usize] >> (DIRECTIONS * heading + exit) & 1;
        let restart = if heading == AT_REST {
            0
        } else {
            self.stop.min(waited / 2)
        };
        self.moves[is_clear as usize][heading][exit] + restart
    }

    /// A level move after a long wait.
    pub(super) fn last_move(&self) -> u32 {
        self.moves[0][0][0] + self.stop
    }

    /// A guess at the time to a goal that needs no table.
    pub(super) fn rough_time(&self, from: Vertex, goal: Vertex, steps: u32) -> u32 {
        let cells =
            (self.grid.position(goal) - self.grid.position(from)).component_div(&self.grid.spacing);
        let along = |axis: usize| cells[axis].abs() * f64::from(self.moves[0][2 * axis][2 * axis]);
        let staircase = f64::from(steps) * f64::from(self.moves[1][0][2]);
        (GUESS_WEIGHT * along(0).max(along(1)).max(along(2)).max(staircase)) as u32
    }

    pub(super) fn times_to(&self, goal: Vertex) -> TimesToGoal {
        let mut times = vec![u32::MAX; self.grid.len() * DIRECTIONS];
        let mut open: BinaryHeap<_> = (0..DIRECTIONS)
            .map(|heading| Reverse((0, goal, heading)))
            .collect();
        times[goal as usize * DIRECTIONS..][..DIRECTIONS].fill(0);
        while let Some(Reverse((time, vertex, exit))) = open.pop() {
            if time > times[vertex as usize * DIRECTIONS + exit] {
                continue;
            }
            let came_from = self
                .grid
                .exits(vertex)
                .find(|&(direction, _)| direction == exit ^ 1);

            let Some((_, before)) = came_from else {
                continue;
            };
            for (back, _) in self.grid.exits(before) {
                let total = time + self.move_time(before, back ^ 1, exit, 0);
                let known = &mut times[before as usize * DIRECTIONS + (back ^ 1)];
                if total < *known {
                    *known = total;
                    open.push(Reverse((total, before, back ^ 1)));
                }
            }
        }
        TimesToGoal(times)
    }

    pub fn makespan_s(&self, routes: &Routes) -> f64 {
        let arrivals = Retimer::new(self).retime(&mut routes.clone());
        f64::from(arrivals.into_iter().max().unwrap_or(0)) / 1e3
    }
}

fn clear_corners(grid: &Grid, mission: &Mission, clearance: f64, vertex: Vertex) -> u64 {
    let nearby = Aabb::centred(grid.position(vertex), grid.spacing * 2.0);
    let is_open = grid.is_free(vertex) && mission.world.box_is_clear(&nearby, clearance);
    let mut bits = 0;
    for (a, from) in grid.exits(vertex) {
        for (b, to) in grid.exits(vertex).filter(|&(b, _)| b / 2 > a / 2) {
            let diagonal = || Segment::new(grid.position(from), grid.position(to));
            if is_open || mission.world.segment_is_clear(&diagonal(), clearance) {
                bits |= 1 << (DIRECTIONS * (a ^ 1) + b) | 1 << (DIRECTIONS * (b ^ 1) + a);
            }
        }
    }
    bits
}

/// Moves every visit to the earliest time that keeps the order of visits at each vertex.
pub(super) struct Retimer<'a> {
    timing: &'a Timing<'a>,
    holder: Vec<usize>,
    /// Per vertex, who left it last and when.
    left: Vec<(usize, u32)>,
}

#[derive(Clone, Copy)]
struct Progress {
    visit: usize,
    heading: Direction,
    ready: u32,
}

impl<'a> Retimer<'a> {
    pub fn new(timing: &'a Timing<'a>) -> Self {
        Self {
            timing,
            holder: vec![NOBODY; timing.grid.len()],
            left: vec![(NOBODY, 0); timing.grid.len()],
        }
    }

    /// Returns each agent's arrival time. The routes must be valid.
    pub fn retime(&mut self, routes: &mut Routes) -> Vec<u32> {
        let mut moves = Vec::new();
        for (agent, route) in routes.iter().enumerate() {
            self.holder[route[0].vertex as usize] = agent;
            moves.extend(
                route
                    .iter()
                    .enumerate()
                    .skip(1)
                    .map(|(visit, to)| (to.time, agent as u32, visit as u32)),
            );
        }
        moves.sort_unstable();
        let mut progress = vec![
            Progress {
                visit: 0,
                heading: AT_REST,
                ready: FIRST_MOVE
            };
            routes.len()
        ];
        let mut train = Vec::new();
        for (_, first, visit) in moves {
            let first = first as usize;
            if progress[first].visit >= visit as usize {
                continue;
            }
            // Whoever still holds the target moves at the same step: a train, or a ring.
            train.clear();
            let mut next = first;
            while next != NOBODY && (train.is_empty() || next != first) {
                train.push(next);
                next = self.holder[routes[next][progress[next].visit + 1].vertex as usize];
            }
            let together = (next == first)
                .then(|| train.iter().fold(0, |time, &a| time.max(progress[a].ready)));
            for &agent in train.iter().rev() {
                self.advance(agent, &mut routes[agent], &mut progress[agent], together);
            }
        }
        for visit in routes.iter().flatten() {
            self.holder[visit.vertex as usize] = NOBODY;
            self.left[visit.vertex as usize] = (NOBODY, 0);
        }
        progress.iter().map(|agent| agent.ready).collect()
    }

    fn advance(
        &mut self,
        agent: usize,
        route: &mut [super::visits::Visit],
        progress: &mut Progress,
        ring: Option<u32>,
    ) {
        let from = route[progress.visit].vertex;
        let to = route[progress.visit + 1].vertex;
        let (last, left_at) = self.left[to as usize];
        let open_at = if last == NOBODY || last == agent {
            0
        } else {
            left_at + self.timing.headway
        };
        let time = ring.unwrap_or(progress.ready.max(open_at));
        let exit = self.timing.grid.direction(from, to).unwrap_or(0);
        // A ring turns slowly: each member waits on the next.
        let squeeze = if ring.is_some() {
            self.timing.headway
        } else {
            0
        };
        let duration = self
            .timing
            .move_time(from, progress.heading, exit, time - progress.ready)
            + squeeze;
        *progress = Progress {
            visit: progress.visit + 1,
            heading: exit,
            ready: time + duration,
        };
        route[progress.visit].time = time;
        if self.holder[from as usize] == agent {
            self.holder[from as usize] = NOBODY;
        }
        self.left[from as usize] = (agent, time);
        self.holder[to as usize] = agent;
    }
}
