//! Takes all agents over one graph together: onto it, through their via points, and off it at their goals.

use std::collections::{BTreeMap, BTreeSet};

use super::entry::{Door, Entry, Move};
use super::puzzle::{CONSTRUCTIVE_ROUND, Piece, Puzzle};
use super::{Atlas, LAST_ROUND, Setback, Traveller, patience};
use crate::basics::Ranking;
use crate::routes::graph::{Edge, FINEST_M, Graph, Kind};
use crate::routes::grid::Vertex;
use crate::routes::pace::Pace;
use crate::routes::zone::{self, Zone};
use crate::world::geometry::{Segment, Vec3};

const KINDS: [Kind; 4] = [
    Kind::Lattice,
    Kind::Roadmap,
    Kind::PackedRoadmap,
    Kind::TightLattice,
];
/// Of agents times vertices, since each agent has a table of lengths.
const TABLES_MAX: usize = 200_000_000;

#[derive(Default)]
pub(super) struct Journey {
    /// One after the other.
    pub moves: Vec<Move>,
    pub setbacks: Vec<(usize, Setback)>,
}

enum Failure {
    /// This agent cannot get onto the graph, or back to where it was.
    BoxedIn(usize),
    /// With the agents of the part that was not solved.
    Unsolved(Setback, Vec<usize>),
}

struct Party<'p, 'a> {
    atlas: &'p mut Atlas<'a>,
    pace: &'p Pace,
    travellers: &'p [Traveller],
    seed: u64,
    /// What LaCAM may still spend.
    budget: u64,
    /// Of those on the graph.
    places: BTreeMap<usize, Vertex>,
    /// Those that have yet to fly their trips, and have had no setback.
    seekers: Vec<usize>,
    journey: Journey,
}

impl Journey {
    fn count(&self, setback: Setback) -> usize {
        self.setbacks.iter().filter(|one| one.1 == setback).count()
    }

    fn leave_behind(&mut self, agents: impl IntoIterator<Item = usize>, setback: Setback) {
        let setbacks = agents.into_iter().map(|agent| (agent, setback));
        self.setbacks.extend(setbacks);
    }
}

/// Tries one graph after another. Returns the journey that leaves the fewest behind, and whether a later round could do no better.
pub(super) fn plan(
    atlas: &mut Atlas,
    pace: &Pace,
    travellers: &[Traveller],
    seed: u64,
) -> (Journey, bool) {
    let mut failed = Vec::new();
    for kind in KINDS {
        let mut next_radius = Some(f64::MAX);
        while let Some(radius_max) = next_radius {
            let party = Party {
                budget: patience(atlas.round) / KINDS.len() as u64,
                atlas,
                pace,
                travellers,
                seed,
                places: BTreeMap::new(),
                seekers: Vec::new(),
                journey: Journey::default(),
            };
            let (journey, radius) = party.take(kind, radius_max);
            if journey.setbacks.is_empty() {
                return (journey, true);
            }
            // It is laid again for a smaller agent that it leaves behind.
            let left = journey.setbacks.iter().map(|&(agent, _)| agent);
            let radii = left.map(|agent| pace.vehicles[agent].radius);
            next_radius = radii.filter(|&smaller| smaller < radius).reduce(f64::max);
            failed.push(journey);
        }
    }
    let is_decided = failed
        .iter()
        .all(|tried| tried.count(Setback::BudgetSpent) == 0);
    let is_final = is_decided && atlas.is_thorough() && atlas.round >= CONSTRUCTIVE_ROUND;
    let rank = |journey: &Journey| (journey.setbacks.len(), journey.count(Setback::NoWay));
    let best = failed.into_iter().min_by_key(rank).unwrap_or_default();
    (best, is_final || atlas.round >= LAST_ROUND)
}

impl<'a> Party<'_, 'a> {
    fn radius(&self, agent: usize) -> f64 {
        self.pace.vehicles[agent].radius
    }

    fn seeks(&self, agent: usize) -> bool {
        self.travellers[agent].has_goal && !self.travellers[agent].trip.is_over()
    }

    /// Those that are paused, outside the window or boxed in stay where they are. It also returns the radius that the graph fits.
    fn take(mut self, kind: Kind, radius_max: f64) -> (Journey, f64) {
        let (zones, window) = (self.atlas.zones, self.atlas.window);
        let start = |agent: usize| self.travellers[agent].trip.from;
        let is_inside = |&agent: &usize| window.distance_to_point(start(agent)) < FINEST_M;
        let agents = (0..self.travellers.len()).filter(|&agent| !zone::pause(zones, agent));
        let (mut moving, mut staying): (Vec<_>, Vec<_>) = agents.partition(is_inside);
        'lay: loop {
            let graph = self.lay(kind, radius_max, &moving, &staying);
            let [seekers, stranded] = [&moving, &staying].map(|agents| {
                Vec::from_iter(agents.iter().copied().filter(|&agent| self.seeks(agent)))
            });
            (self.seekers, self.journey) = (seekers, Journey::default());
            self.journey.leave_behind(stranded, Setback::Jam);
            while let Err(failure) = self.travel(&graph, &moving) {
                let (setback, group) = match failure {
                    Failure::BoxedIn(agent) if self.budget > 0 => {
                        staying.extend(moving.extract_if(.., |other| *other == agent));
                        self.budget = self.budget.saturating_sub(graph.work / 4);
                        continue 'lay;
                    }
                    Failure::BoxedIn(_) => (Setback::Jam, Vec::new()),
                    Failure::Unsolved(setback, group) => (setback, group),
                };
                // Of a group that cannot all arrive, one at a time only makes way for the rest.
                let last = self.seekers.iter().rposition(|agent| group.contains(agent));
                let left = match last.filter(|_| setback == Setback::Jam) {
                    Some(last) => self.seekers.drain(last..=last),
                    None => self.seekers.drain(..),
                };
                self.journey.leave_behind(left, setback);
            }
            return (self.journey, graph.space.vehicle.radius);
        }
    }

    fn lay(
        &mut self,
        kind: Kind,
        radius_max: f64,
        moving: &[usize],
        staying: &[usize],
    ) -> Graph<'a> {
        let radii = moving.iter().map(|&agent| self.radius(agent));
        let mut radii = radii.chain([0.0; 2]).ranked_by(|&radius| radius);
        let pair = [radii[radii.len() - 1], radii[radii.len() - 2]];
        let radius = pair[0].min(radius_max);
        let standing = staying.iter().map(|&agent| {
            let place = Segment::point(self.travellers[agent].trip.from);
            Zone::of_agent(self.pace, self.atlas.solo.params, agent, place)
        });
        let mut space = self.atlas.space(radius, pair, standing.collect());
        radii.dedup();
        space.larger = radii.split_off(radii.partition_point(|&other| other <= radius));
        self.atlas.lay(kind, space)
    }

    fn lengths_to(&mut self, graph: &Graph, radius: f64, targets: &[Vertex]) -> Vec<u32> {
        self.atlas.graph_work += 2 * graph.places.len() as u64;
        graph.lengths_to(radius, targets.iter().map(|&vertex| (0, vertex)))
    }

    /// Of the first part of the graph that all points have a way to.
    fn doors(&mut self, graph: &Graph, agent: usize, points: &[Vec3]) -> Option<Vec<Door>> {
        let finder = self.atlas.solo.finder(agent);
        let all = Vec::from_iter(points.iter().map(|&at| (at, graph.entrances(finder, at))));
        all[0].1.iter().find_map(|first| {
            let lengths = self.lengths_to(graph, self.radius(agent), &[first.to]);
            let is_joined = |way: &Edge| lengths[way.to as usize] != u32::MAX;
            let mut doors = all.clone();
            doors.iter_mut().for_each(|door| door.1.retain(is_joined));
            doors.iter().all(|door| !door.1.is_empty()).then_some(doors)
        })
    }

    /// A seeker that the graph does not lead to its goal gets its setback, and only makes way.
    fn travel(&mut self, graph: &Graph, agents: &[usize]) -> Result<(), Failure> {
        if self.seekers.is_empty() {
            return Ok(());
        } else if agents.len() * graph.places.len() > TABLES_MAX {
            return Err(Failure::Unsolved(Setback::BudgetSpent, Vec::new()));
        }
        let (mut starts, mut goals, mut visits) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for &agent in agents {
            let has_given_up = self.seeks(agent) && !self.seekers.contains(&agent);
            let mut points = Vec::from_iter(self.travellers[agent].trip.points());
            if has_given_up || !self.travellers[agent].has_goal {
                points.truncate(1);
            }
            let doors = self.doors(graph, agent, &points);
            let doors = doors.or_else(|| self.doors(graph, agent, &points[..1]));
            let mut doors = doors.ok_or(Failure::BoxedIn(agent))?;
            starts.insert(agent, doors.remove(0));
            goals.extend(doors.pop().map(|goal| (agent, goal)));
            visits.extend(doors.into_iter().map(|door| (agent, door)));
        }
        let entry = Entry::of(graph, &starts).map_err(Failure::BoxedIn)?;
        let (last_holders, exits) = loop {
            match Entry::of(graph, &goals) {
                Ok(exit) => break (exit.holders, exit.moves),
                Err(agent) if self.seekers.contains(&agent) => goals.remove(&agent),
                Err(agent) => return Err(Failure::BoxedIn(agent)),
            };
        };
        let cut_off = self
            .seekers
            .extract_if(.., |agent| !goals.contains_key(agent));
        self.journey.leave_behind(cut_off, Setback::NoWay);
        if self.seekers.is_empty() {
            return Ok(());
        }
        let by_agent = |(vertex, agent)| (agent, vertex);
        let reversed = |(agent, path): &Move| (*agent, path.iter().rev().copied().collect());
        self.places = entry.holders.into_iter().map(by_agent).collect();
        let mut moves = entry.moves;
        visits.retain(|(agent, _)| goals.contains_key(agent));
        for (agent, (via, ways)) in visits {
            let back = (agent, graph.path(via, &ways[0]));
            let visit = vec![reversed(&back), back];
            moves.extend(self.arrange(graph, [(agent, ways[0].to)].into(), visit)?);
        }
        let last_places = last_holders.into_iter().map(by_agent).collect();
        let exits = exits.iter().rev().map(reversed).collect();
        moves.extend(self.arrange(graph, last_places, exits)?);
        self.journey.moves = moves;
        Ok(())
    }

    /// Brings some agents to their vertices, and the others out of the way of the moves that follow.
    fn arrange(
        &mut self,
        graph: &Graph,
        goals: BTreeMap<usize, Vertex>,
        following: Vec<Move>,
    ) -> Result<Vec<Move>, Failure> {
        let beside = |(_, path): &Move| graph.vertices_beside(path);
        let needed: BTreeSet<_> = following.iter().flat_map(beside).collect();
        let vertices = 0..graph.places.len() as Vertex;
        let spare: Vec<_> = vertices.filter(|vertex| !needed.contains(vertex)).collect();
        let (mut left, mut moves) = (Vec::from_iter(self.places.clone()), Vec::new());
        // Each part is searched alone, so that a small one without a plan is shown so however roomy the others are.
        while let Some(&(_, first)) = left.first() {
            let reach = self.lengths_to(graph, 0.0, &[first]);
            let is_in_part = |vertex: &Vertex| reach[*vertex as usize] != u32::MAX;
            let (mut pieces, mut holders) = (Vec::new(), BTreeMap::new());
            for (agent, start) in left.extract_if(.., |(_, start)| is_in_part(start)) {
                let (goal, radius) = (goals.get(&agent).copied(), self.radius(agent));
                let targets = goal.as_ref().map_or(&spare[..], std::slice::from_ref);
                pieces.push(Piece {
                    start,
                    radius,
                    goal,
                    lengths: self.lengths_to(graph, radius, targets),
                });
                holders.insert(start, agent);
            }
            let puzzle = Puzzle {
                graph,
                pieces,
                needed: needed.iter().copied().filter(is_in_part).collect(),
            };
            let solved = puzzle.solve(self.atlas, &mut self.budget, self.seed);
            let agents = holders.values().copied().collect();
            for [from, to] in solved.map_err(|setback| Failure::Unsolved(setback, agents))? {
                let agent = holders.remove(&from).expect("somebody makes each move");
                holders.insert(to, agent);
                self.places.insert(agent, to);
                moves.push((agent, graph.path_between(from, to)));
            }
        }
        Ok([moves, following].concat())
    }
}
