//! Takes all agents over one graph together: onto it, through their via points, and off it at their goals.
//! LaCAM moves them, and where that spends its budget the constructive solver does.

use std::collections::{BTreeMap, BTreeSet};

use super::entry::{Entry, Move};
use super::{Atlas, LAST_ROUND, Setback, patience};
use crate::routes::graph::{Edge, FINEST_M, Graph, Kind};
use crate::routes::grid::Vertex;
use crate::routes::mapf::{self, Board, Pibt, SearchEnd, Terrain};
use crate::routes::pace::Pace;
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

const KINDS: [Kind; 4] = [
    Kind::Lattice,
    Kind::Roadmap,
    Kind::PackedRoadmap,
    Kind::TightLattice,
];
/// LaCAM's plans differ much by chance, so the shortest of this many is taken.
const DRAWS: u64 = 4;
/// The constructive solver's plans are long, so LaCAM has the rounds before this one to itself.
const CONSTRUCTIVE_ROUND: u32 = 4;
/// The most vertices and agents that it takes.
const CONSTRUCTIVE_MAX: [usize; 2] = [2000, 200];
/// Of agents times vertices, since each agent has a table of lengths.
const TABLES_MAX: usize = 200_000_000;

pub(super) struct Passenger {
    pub agent: usize,
    pub radius: f64,
    pub start: Vec3,
    /// Its via points and its goal. One that has none may end anywhere.
    pub stops: Vec<Vec3>,
    /// Whether it has yet to fly those.
    pub seeks: bool,
}

#[derive(Default)]
pub(super) struct Journey {
    /// One after the other.
    pub moves: Vec<Move>,
    pub setbacks: Vec<(usize, Setback)>,
}

enum Failure {
    /// This agent cannot get onto the graph, or back to where it was.
    BoxedIn(usize),
    /// These cannot get past each other on it.
    Jam(Vec<usize>),
    BudgetSpent,
}

/// Tries one graph after another. Returns the journey that leaves the fewest behind, and whether a later round could do no better.
pub(super) fn plan(
    atlas: &mut Atlas,
    pace: &Pace,
    passengers: &[Passenger],
    seed: u64,
) -> (Journey, bool) {
    let (mut best, mut is_final) = (
        None::<Journey>,
        atlas.is_thorough() && atlas.round >= CONSTRUCTIVE_ROUND,
    );
    for kind in KINDS {
        let mut next_radius = Some(f64::MAX);
        while let Some(tried) = next_radius {
            let (journey, radius) = plan_on(atlas, pace, passengers, (kind, tried), seed);
            if journey.setbacks.is_empty() {
                return (journey, true);
            }
            is_final &= journey
                .setbacks
                .iter()
                .all(|&(_, setback)| setback != Setback::BudgetSpent);
            // It is laid again for a smaller agent that it leaves behind.
            let radii = journey
                .setbacks
                .iter()
                .map(|&(agent, _)| pace.vehicles[agent].radius);
            next_radius = radii.filter(|&smaller| smaller < radius).reduce(f64::max);
            let rank = |journey: &Journey| {
                (
                    journey.setbacks.len(),
                    journey
                        .setbacks
                        .iter()
                        .filter(|(_, setback)| *setback == Setback::NoWay)
                        .count(),
                )
            };
            best = best
                .filter(|best| rank(best) <= rank(&journey))
                .or(Some(journey));
        }
    }
    (
        best.unwrap_or_default(),
        is_final || atlas.round >= LAST_ROUND,
    )
}

/// Those that are paused, outside the window or boxed in stay where they are. It also returns the radius that the graph fits.
fn plan_on(
    atlas: &mut Atlas,
    pace: &Pace,
    passengers: &[Passenger],
    (kind, radius_max): (Kind, f64),
    seed: u64,
) -> (Journey, f64) {
    let is_paused = |passenger: &Passenger| {
        atlas
            .zones
            .iter()
            .any(|zone| zone.owner == Owner::Agent(passenger.agent))
    };
    let is_inside =
        |passenger: &&Passenger| atlas.window.distance_to_point(passenger.start) < FINEST_M;
    let (mut moving, mut staying): (Vec<_>, Vec<_>) = passengers
        .iter()
        .filter(|passenger| !is_paused(passenger))
        .partition(is_inside);
    let budget = &mut (patience(atlas.round) / KINDS.len() as u64);
    'lay: loop {
        let mut radii: Vec<_> = moving
            .iter()
            .map(|passenger| passenger.radius)
            .chain([0.0; 2])
            .collect();
        radii.sort_by(f64::total_cmp);
        let pair = [radii[radii.len() - 1], radii[radii.len() - 2]];
        let (radius, params) = (pair[0].min(radius_max), atlas.solo.params);
        let standing = staying.iter().map(|passenger| {
            Zone::of_agent(
                pace,
                params,
                passenger.agent,
                Segment::new(passenger.start, passenger.start),
            )
        });
        let mut space = atlas.space(radius, pair, standing);
        radii.dedup();
        space
            .larger
            .extend(radii.into_iter().filter(|&larger| larger > radius));
        let graph = atlas.lay(kind, space);
        let left_behind = staying.iter().filter(|passenger| passenger.seeks);
        let mut journey = Journey {
            moves: Vec::new(),
            setbacks: left_behind
                .map(|passenger| (passenger.agent, Setback::Jam))
                .collect(),
        };
        let mut seekers: Vec<_> = moving
            .iter()
            .filter(|passenger| passenger.seeks)
            .map(|passenger| passenger.agent)
            .collect();
        while !seekers.is_empty() {
            match Travel::new(&graph, atlas, budget).all(&moving, &mut seekers, &mut journey, seed)
            {
                Ok(()) => break,
                Err(Failure::BoxedIn(agent)) if *budget > 0 => {
                    staying.extend(moving.extract_if(.., |passenger| passenger.agent == agent));
                    *budget = budget.saturating_sub(graph.work / 4);
                    continue 'lay;
                }
                // Of a group that cannot all arrive, one at a time only makes way for the rest.
                Err(Failure::Jam(group))
                    if let Some(last) = seekers.iter().rposition(|agent| group.contains(agent)) =>
                {
                    journey.setbacks.push((seekers.remove(last), Setback::Jam));
                }
                Err(failure) => {
                    let setback = if matches!(failure, Failure::BudgetSpent) {
                        Setback::BudgetSpent
                    } else {
                        Setback::Jam
                    };
                    journey
                        .setbacks
                        .extend(seekers.drain(..).map(|agent| (agent, setback)));
                }
            }
        }
        return (journey, radius);
    }
}

struct Travel<'t, 'a> {
    graph: &'t Graph<'t>,
    atlas: &'t mut Atlas<'a>,
    /// What LaCAM may still spend.
    budget: &'t mut u64,
    /// By agent, its vertex and its radius.
    places: BTreeMap<usize, (Vertex, f64)>,
    moves: Vec<Move>,
}

impl<'t, 'a> Travel<'t, 'a> {
    fn new(graph: &'t Graph, atlas: &'t mut Atlas<'a>, budget: &'t mut u64) -> Self {
        Self {
            graph,
            atlas,
            budget,
            places: BTreeMap::new(),
            moves: Vec::new(),
        }
    }

    fn lengths_to(&mut self, radius: f64, targets: impl Iterator<Item = Vertex>) -> Vec<u32> {
        self.atlas.graph_work += 2 * self.graph.places.len() as u64;
        self.graph
            .lengths_to(radius, targets.map(|vertex| (0, vertex)))
    }

    /// The entrances at each point, of the first part of the graph that all points have one to.
    fn entrances(
        &mut self,
        passenger: &Passenger,
        points: &[Vec3],
    ) -> Option<Vec<(Vec3, Vec<Edge>)>> {
        let finder = self.atlas.solo.finder(passenger.agent);
        let all: Vec<_> = points
            .iter()
            .map(|&point| (point, self.graph.entrances(finder, point)))
            .collect();
        all[0].1.iter().find_map(|first| {
            let lengths = self.lengths_to(passenger.radius, [first.to].into_iter());
            let mut joined = all.clone();
            joined
                .iter_mut()
                .for_each(|(_, ways)| ways.retain(|way| lengths[way.to as usize] != u32::MAX));
            joined
                .iter()
                .all(|(_, ways)| !ways.is_empty())
                .then_some(joined)
        })
    }

    /// A seeker that the graph does not lead to its goal gets its setback, and only makes way.
    fn all(
        mut self,
        passengers: &[&Passenger],
        seekers: &mut Vec<usize>,
        journey: &mut Journey,
        seed: u64,
    ) -> Result<(), Failure> {
        if passengers.len() * self.graph.places.len() > TABLES_MAX {
            return Err(Failure::BudgetSpent);
        }
        let (mut starts, mut goals, mut visits) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for &passenger in passengers {
            let (agent, mut points) = (passenger.agent, vec![passenger.start]);
            points.extend(
                passenger
                    .stops
                    .iter()
                    .filter(|_| !passenger.seeks || seekers.contains(&agent)),
            );
            let found = self
                .entrances(passenger, &points)
                .or_else(|| self.entrances(passenger, &points[..1]));
            let mut stops = found.ok_or(Failure::BoxedIn(agent))?;
            self.places.insert(agent, (0, passenger.radius));
            starts.insert(agent, stops.remove(0));
            goals.extend(stops.pop().map(|goal| (agent, goal)));
            visits.extend(
                stops
                    .into_iter()
                    .map(|(point, ways)| (agent, self.graph.path(point, &ways[0]), ways[0].to)),
            );
        }
        let entry = Entry::of(self.graph, &starts).map_err(Failure::BoxedIn)?;
        let exit = loop {
            match Entry::of(self.graph, &goals) {
                Ok(exit) => break (exit.holders, exit.moves),
                Err(agent) if seekers.contains(&agent) => goals.remove(&agent),
                Err(agent) => return Err(Failure::BoxedIn(agent)),
            };
        };
        let cut_off = seekers.extract_if(.., |agent| !goals.contains_key(agent));
        journey
            .setbacks
            .extend(cut_off.map(|agent| (agent, Setback::NoWay)));
        if seekers.is_empty() {
            return Ok(());
        }
        for (vertex, agent) in entry.holders {
            self.places
                .entry(agent)
                .and_modify(|place| place.0 = vertex);
        }
        self.moves = entry.moves;
        let reversed = |(agent, path): &Move| (*agent, path.iter().rev().copied().collect());
        for (agent, back, vertex) in visits
            .into_iter()
            .filter(|visit| goals.contains_key(&visit.0))
        {
            let back = (agent, back);
            self.arrange(&[(agent, vertex)].into(), vec![reversed(&back), back], seed)?;
        }
        let last_vertices = exit.0.into_iter().map(|(vertex, agent)| (agent, vertex));
        self.arrange(
            &last_vertices.collect(),
            exit.1.iter().rev().map(reversed).collect(),
            seed,
        )?;
        journey.moves = self.moves;
        Ok(())
    }

    /// Brings some agents to their vertices, and the others out of the way of the moves that follow.
    fn arrange(
        &mut self,
        goals: &BTreeMap<usize, Vertex>,
        following: Vec<Move>,
        seed: u64,
    ) -> Result<(), Failure> {
        let graph = self.graph;
        let needed: BTreeSet<_> = following
            .iter()
            .flat_map(|(_, path)| graph.vertices_beside(path))
            .collect();
        let mut left: Vec<_> = self.places.keys().copied().collect();
        // Each part is searched alone, so that a small one without a plan is shown so however roomy the others are.
        while let Some(first) = left.first() {
            let reach = self.lengths_to(0.0, [self.places[first].0].into_iter());
            let is_in_part = |vertex: &Vertex| reach[*vertex as usize] != u32::MAX;
            let agents: Vec<_> = left
                .extract_if(.., |agent| is_in_part(&self.places[agent].0))
                .collect();
            let spare = (0..graph.places.len() as Vertex).filter(|vertex| !needed.contains(vertex));
            let mut part = Part {
                graph,
                radii: Vec::new(),
                goals: Vec::new(),
                lengths: Vec::new(),
            };
            for agent in &agents {
                let (goal, radius) = (goals.get(agent).copied(), self.places[agent].1);
                part.lengths.push(match goal {
                    Some(goal) => self.lengths_to(radius, [goal].into_iter()),
                    None => self.lengths_to(radius, spare.clone()),
                });
                part.radii.push(radius);
                part.goals.push(goal);
            }
            let needed: Vec<_> = needed.iter().copied().filter(is_in_part).collect();
            let mut holders: BTreeMap<_, _> = agents
                .iter()
                .map(|&agent| (self.places[&agent].0, agent))
                .collect();
            for [from, to] in self.solve(&part, &agents, &needed, seed)? {
                let agent = holders.remove(&from).expect("somebody makes each move");
                holders.insert(to, agent);
                self.places.entry(agent).and_modify(|place| place.0 = to);
                self.moves.push((agent, graph.path_between(from, to)));
            }
        }
        self.moves.extend(following);
        Ok(())
    }

    fn solve(
        &mut self,
        part: &Part,
        agents: &[usize],
        needed: &[Vertex],
        seed: u64,
    ) -> Result<Vec<[Vertex; 2]>, Failure> {
        let starts: Vec<_> = agents.iter().map(|agent| self.places[agent].0).collect();
        let mut plans = Vec::new();
        for draw in 0..DRAWS {
            // A search that has gone astray seldom recovers, so none gets more than half of what is left.
            let (share, mut left) = (*self.budget / 2, *self.budget / 2);
            let end = mapf::lacam(
                Pibt::over(part, true),
                starts.clone(),
                seed * DRAWS + draw,
                &mut left,
            );
            *self.budget -= share - left;
            self.atlas.graph_work += share - left;
            match end {
                SearchEnd::Solved(steps) => plans.push(
                    steps
                        .windows(2)
                        .flat_map(|pair| in_turn(&pair[0], &pair[1]))
                        .collect(),
                ),
                SearchEnd::Unsolvable => return Err(Failure::Jam(agents.to_vec())),
                SearchEnd::BudgetSpent => {}
            }
        }
        let vertices = self.graph.places.len();
        let may_construct = self.atlas.round >= CONSTRUCTIVE_ROUND
            && vertices <= CONSTRUCTIVE_MAX[0]
            && agents.len() <= CONSTRUCTIVE_MAX[1];
        if plans.is_empty() && may_construct {
            let largest = part.radii.iter().copied().fold(0.0, f64::max);
            let neighbours = |vertex| {
                self.graph
                    .edges_for(largest, vertex)
                    .map(|edge| edge.to)
                    .collect()
            };
            let mut board = Board::new((0..vertices as Vertex).map(neighbours).collect(), starts);
            let is_solved = board.solve(&part.goals, needed);
            self.atlas.graph_work += board.work / 10;
            return if is_solved {
                Ok(board.moves)
            } else {
                Err(Failure::Jam(agents.to_vec()))
            };
        }
        plans
            .into_iter()
            .min_by_key(Vec::len)
            .ok_or(Failure::BudgetSpent)
    }
}

/// The moves of one step, each to a vertex that is free by then. No ring turns, so there is always one.
fn in_turn(now: &[Vertex], next: &[Vertex]) -> Vec<[Vertex; 2]> {
    let moving = now.iter().zip(next).filter(|(from, to)| from != to);
    let mut left: BTreeMap<_, _> = moving.map(|(&from, &to)| (from, to)).collect();
    let mut moves = Vec::new();
    while let Some(first) = left.pop_first() {
        let train: Vec<_> =
            std::iter::successors(Some(first), |(_, to)| left.remove_entry(to)).collect();
        moves.extend(train.into_iter().rev().map(<[_; 2]>::from));
    }
    moves
}

/// A part of the graph, with where each of its agents should go.
struct Part<'a> {
    graph: &'a Graph<'a>,
    radii: Vec<f64>,
    goals: Vec<Option<Vertex>>,
    lengths: Vec<Vec<u32>>,
}

impl Terrain for &Part<'_> {
    const RINGS_TURN: bool = false;

    fn vertices(&self) -> usize {
        self.graph.places.len()
    }

    fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.graph.edges[vertex as usize].iter().map(|edge| edge.to)
    }

    fn admits(&self, agent: usize, from: Vertex, to: Vertex) -> bool {
        self.graph
            .edges_for(self.radii[agent], from)
            .any(|edge| edge.to == to)
    }

    fn distance(&self, agent: usize, from: Vertex) -> u32 {
        self.lengths[agent][from as usize]
    }

    fn has_goal(&self, agent: usize) -> bool {
        self.goals[agent].is_some()
    }
}
