//! One agent's quickest route between the others' reservations: A* over safe intervals
//! (Phillips and Likhachev, 2011), with the heading in the state so that turns have their cost.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::problem::Problem;
use super::timing::{AT_REST, FIRST_MOVE, TimesToGoal, Timing};
use super::visits::Visit;
use crate::routes::grid::{DIRECTIONS, Direction, Vertex};

const FOREVER: u32 = u32::MAX / 2;
/// Exact heuristics are built only up to this many agents times vertices.
const EXACT_TABLES_MAX: usize = 1_000_000;
const EXPANSIONS_MAX: u64 = 30_000;
/// Among routes that tie because the goal opens late, nearness counts this much more than time.
const GREED: u32 = 30;

/// What the exact heuristics take to build, in search nodes.
pub(crate) fn table_work(agents: usize, vertices: usize) -> u64 {
    match agents * vertices {
        entries @ ..=EXACT_TABLES_MAX => (entries * DIRECTIONS) as u64,
        _ => 0,
    }
}

#[derive(Clone, Copy)]
struct Stay {
    from: u32,
    until: u32,
    agent: u32,
}

/// Who holds each vertex when, in order of time.
pub(super) struct Reservations(Vec<Vec<Stay>>);

impl Reservations {
    pub fn new(vertices: usize) -> Self {
        Self(vec![Vec::new(); vertices])
    }

    pub fn add(&mut self, agent: usize, route: &[Visit]) {
        for (index, visit) in route.iter().enumerate() {
            self.add_stay(
                agent,
                *visit,
                route.get(index + 1).map_or(FOREVER, |next| next.time),
            );
        }
    }

    pub fn add_stay(&mut self, agent: usize, visit: Visit, until: u32) {
        let stays = &mut self.0[visit.vertex as usize];
        let place = stays.partition_point(|stay| stay.from < visit.time);
        stays.insert(
            place,
            Stay {
                from: visit.time,
                until,
                agent: agent as u32,
            },
        );
    }

    pub fn remove(&mut self, agent: usize, route: &[Visit]) {
        for visit in route.iter() {
            self.0[visit.vertex as usize].retain(|stay| stay.agent != agent as u32);
        }
    }

    pub fn visitors(&self, vertex: Vertex) -> impl Iterator<Item = usize> {
        self.0[vertex as usize]
            .iter()
            .map(|stay| stay.agent as usize)
    }

    /// When a move onto the vertex may start in its `index`-th gap, and when one off it must.
    fn gap(&self, vertex: Vertex, index: usize, headway: u32) -> (u32, u32) {
        let stays = &self.0[vertex as usize];
        let opens = index
            .checked_sub(1)
            .map_or(0, |before| stays[before].until + headway);
        (
            opens,
            stays
                .get(index)
                .map_or(FOREVER, |stay| stay.from.saturating_sub(headway)),
        )
    }
}

#[derive(Clone, Copy)]
struct Node {
    visit: Visit,
    heading: u8,
    gap: u32,
    ready: u32,
    leave_by: u32,
    parent: u32,
}

pub(super) struct Search<'a> {
    problem: &'a Problem<'a>,
    timing: &'a Timing<'a>,
    exact: Vec<TimesToGoal>,
    nodes: Vec<Node>,
    /// By estimated arrival, then the furthest along.
    open: BinaryHeap<Reverse<(u32, u32, u32)>>,
    /// Per vertex and heading, a bit for each gap that has been expanded.
    closed: Vec<u64>,
    /// Nodes made so far, as a measure of the work done.
    pub work: u64,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem<'a>, timing: &'a Timing<'a>) -> Self {
        let is_small = problem.goals.len() * problem.grid.len() <= EXACT_TABLES_MAX;
        let tabled_goals = if is_small { problem.goals } else { &[] };
        let exact = tabled_goals
            .iter()
            .map(|&goal| timing.times_to(goal))
            .collect();
        let closed = vec![0; problem.grid.len() * (DIRECTIONS + 1)];
        Self {
            problem,
            timing,
            exact,
            nodes: Vec::new(),
            open: BinaryHeap::new(),
            closed,
            work: 0,
        }
    }

    fn time_to_goal(&self, agent: usize, vertex: Vertex, heading: Direction) -> u32 {
        match self.exact.get(agent) {
            Some(times) => times.from(vertex, heading),
            None => self.problem.rough_time(self.timing, agent, vertex),
        }
    }

    /// The quickest route that keeps `headway` to all reservations and arrives by `deadline`.
    pub fn route(
        &mut self,
        agent: usize,
        taken: &Reservations,
        headway: u32,
        deadline: u32,
    ) -> Option<Vec<Visit>> {
        let found = self.explore(agent, taken, headway, deadline).map(|last| {
            let back = std::iter::successors(Some(last), |&node| {
                (node != 0).then(|| self.nodes[node as usize].parent)
            });
            let mut route: Vec<_> = back.map(|node| self.nodes[node as usize].visit).collect();
            route.reverse();
            route
        });
        self.work += self.nodes.len() as u64;
        for node in self.nodes.drain(..) {
            self.closed[slot(node.visit.vertex, node.heading.into())] = 0;
        }
        self.open.clear();
        found
    }

    fn explore(
        &mut self,
        agent: usize,
        taken: &Reservations,
        headway: u32,
        deadline: u32,
    ) -> Option<u32> {
        let start = self.problem.starts[agent];
        let goal = self.problem.goals[agent];
        // The goal cannot be held for good before its last other visitor has left. Counting the last
        // move in makes all routes that get there earlier tie, and the search takes the first.
        let visitors = taken.0[goal as usize].len();
        let goal_opens = if visitors == 0 {
            0
        } else {
            taken.gap(goal, visitors, headway).0 + self.timing.last_move()
        };
        let visit = Visit {
            vertex: start,
            time: 0,
        };
        let leave_by = taken.gap(start, 0, headway).1;
        self.nodes.push(Node {
            visit,
            heading: AT_REST as u8,
            gap: 0,
            ready: FIRST_MOVE,
            leave_by,
            parent: 0,
        });
        self.open.push(Reverse((0, 0, 0)));

        for _ in 0..EXPANSIONS_MAX {
            let Reverse((_, _, parent)) = self.open.pop()?;
            let node = self.nodes[parent as usize];
            let here = node.visit.vertex;
            let heading = usize::from(node.heading);
            if here == goal && node.leave_by == FOREVER {
                return Some(parent);
            }
            let closed = &mut self.closed[slot(here, heading)];
            if std::mem::replace(closed, *closed | bit(node.gap)) & bit(node.gap) != 0 {
                continue;
            }
            for (exit, vertex) in self.problem.grid.exits(here) {
                let remaining = self.time_to_goal(agent, vertex, exit);
                for gap in 0..=taken.0[vertex as usize].len() as u32 {
                    let (opens, leave_by) = taken.gap(vertex, gap as usize, headway);
                    let time = node.ready.max(opens);
                    if time > node.leave_by || time >= FOREVER {
                        break;
                    }
                    let ready = time
                        + self
                            .timing
                            .move_time(here, heading, exit, time - node.ready);
                    let arrival = (ready + remaining).max(goal_opens);
                    if ready <= leave_by
                        && arrival <= deadline
                        && self.closed[slot(vertex, exit)] & bit(gap) == 0
                    {
                        let tie = if arrival == goal_opens {
                            ready.saturating_add(remaining.saturating_mul(GREED))
                        } else {
                            remaining
                        };
                        self.open
                            .push(Reverse((arrival, tie, self.nodes.len() as u32)));
                        let visit = Visit { vertex, time };
                        self.nodes.push(Node {
                            visit,
                            heading: exit as u8,
                            gap,
                            ready,
                            leave_by,
                            parent,
                        });
                    }
                }
            }
        }
        None
    }
}

fn slot(vertex: Vertex, heading: Direction) -> usize {
    vertex as usize * (DIRECTIONS + 1) + heading
}

/// Gaps 64 apart share a bit. That can hide a route, but never makes a wrong one.
fn bit(gap: u32) -> u64 {
    1 << (gap % 64)
}
