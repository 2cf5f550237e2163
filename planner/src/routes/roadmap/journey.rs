//! Takes all travellers over one roadmap: onto it, through their via points, and off it at their goals.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::entry::Entry;
use super::graph::{Edge, Roadmap};
use super::moves::Move;
use super::space::{Budget, Spent};
use super::{Failure, Traveller};
use crate::routes::grid::Vertex;
use crate::routes::mapf::{self, Pibt, SearchEnd, Terrain};

/// Of LaCAM's agent-moves, and of the vertices of a table of distances.
const MOVES_PER_WORK: u64 = 16;
const VERTICES_PER_WORK: usize = 16;

pub(super) enum Setback {
    /// This agent cannot get onto the roadmap.
    BoxedIn(usize),
    Failed(Failure),
}

impl From<Spent> for Setback {
    fn from(_: Spent) -> Self {
        Self::Failed(Failure::BudgetSpent)
    }
}

pub(super) struct Journey<'a> {
    roadmap: &'a Roadmap<'a>,
    seed: u64,
    /// By agent.
    vertices: BTreeMap<usize, Vertex>,
    radii: BTreeMap<usize, f64>,
    pub moves: Vec<Move>,
    /// Those whose goals the roadmap does not lead to. They only make way.
    pub cut_off: Vec<usize>,
}

/// One traveller's entrances at its start, its via points and its goal, in turn.
type Stops = Vec<Vec<Edge>>;

/// Keeps the entrances to the first part of the roadmap that all stops have one to.
fn on_one_component(roadmap: &Roadmap, stops: &Stops) -> Option<Stops> {
    stops[0].iter().find_map(|first| {
        let is_in_reach = roadmap.reach_from(first.radius, first.to);
        let kept = |ways: &Vec<Edge>| {
            let mut ways = ways.clone();
            ways.retain(|way| is_in_reach(way.to));
            (!ways.is_empty()).then_some(ways)
        };
        stops.iter().map(kept).collect()
    })
}

impl<'a> Journey<'a> {
    pub fn plan(
        roadmap: &'a Roadmap,
        travellers: &[&Traveller],
        seed: u64,
        budget: &mut Budget,
    ) -> Result<Self, Setback> {
        budget.spend(travellers.len() * travellers.len() / VERTICES_PER_WORK)?;
        let (mut starts, mut goals) = (BTreeMap::new(), BTreeMap::new());
        let mut visits = Vec::new();
        for traveller in travellers {
            let agent = traveller.agent;
            let points = [traveller.start]
                .into_iter()
                .chain(traveller.stops.iter().copied());
            let stops: Stops = points
                .map(|point| roadmap.entrances(traveller.radius, point))
                .collect();
            budget.spend(stops.iter().map(|ways| 2 * ways.len()).sum())?;
            let mut stops = on_one_component(roadmap, &stops)
                .or_else(|| on_one_component(roadmap, &stops[..1].to_vec()))
                .ok_or(Setback::BoxedIn(agent))?;
            starts.insert(agent, stops.remove(0));
            goals.extend(stops.pop().map(|ways| (agent, ways)));
            visits.extend(
                stops
                    .into_iter()
                    .map(|mut ways| (agent, ways.swap_remove(0))),
            );
        }
        let entry = Entry::of(roadmap, &starts).map_err(Setback::BoxedIn)?;
        let (last_vertices, exit) = loop {
            match Entry::of(roadmap, &goals) {
                Ok(exit) => break (by_agent(&exit.holders), exit.moves),
                Err(agent) => goals.remove(&agent),
            };
        };
        let is_cut_off = |traveller: &&&Traveller| {
            !traveller.stops.is_empty() && !goals.contains_key(&traveller.agent)
        };
        let mut journey = Self {
            roadmap,
            seed,
            vertices: by_agent(&entry.holders),
            radii: travellers
                .iter()
                .map(|traveller| (traveller.agent, traveller.radius))
                .collect(),
            moves: entry.moves,
            cut_off: travellers
                .iter()
                .filter(is_cut_off)
                .map(|traveller| traveller.agent)
                .collect(),
        };
        for (agent, way) in visits
            .into_iter()
            .filter(|(agent, _)| goals.contains_key(agent))
        {
            let back = Move::new(agent, way.path);
            let out = Move {
                ends_on_a_via: true,
                ..back.clone().reversed()
            };
            journey.arrange(&[(agent, way.to)].into(), vec![out, back], budget)?;
        }
        let leaving = exit.into_iter().rev().map(Move::reversed).collect();
        journey.arrange(&last_vertices, leaving, budget)?;
        Ok(journey)
    }

    /// Brings some agents to their vertices, and the others out of the way of the moves that follow.
    fn arrange(
        &mut self,
        goals: &BTreeMap<usize, Vertex>,
        following: Vec<Move>,
        budget: &mut Budget,
    ) -> Result<(), Setback> {
        let roadmap = self.roadmap;
        let count = roadmap.places.len();
        budget.spend((goals.len() + 1) * count / VERTICES_PER_WORK)?;
        let mut is_needed = vec![false; count];
        for vertex in following
            .iter()
            .flat_map(|next| roadmap.vertices_beside(&next.path))
        {
            is_needed[vertex as usize] = true;
        }
        let spare = (0..count as Vertex).filter(|&vertex| !is_needed[vertex as usize]);
        let aside_for = |radius| Rc::new(roadmap.distances_to(radius, spare.clone()));
        let aside = aside_for(roadmap.space.vehicle.radius);
        // Each part is searched alone, so that a small unsolvable one is proved so however roomy the others are.
        let mut groups = BTreeMap::<Vertex, Vec<usize>>::new();
        for (&agent, &vertex) in &self.vertices {
            groups
                .entry(roadmap.components[vertex as usize])
                .or_default()
                .push(agent);
        }
        for agents in groups.into_values() {
            let radii: Vec<_> = agents.iter().map(|agent| self.radii[agent]).collect();
            let table = |(agent, &radius): (&usize, &f64)| match goals.get(agent) {
                Some(&goal) => Rc::new(roadmap.distances_to(radius, [goal].into_iter())),
                None if radius > roadmap.space.vehicle.radius => aside_for(radius),
                None => aside.clone(),
            };
            let terrain = Goals {
                roadmap,
                distances: agents.iter().zip(&radii).map(table).collect(),
                radii,
                are_set: agents
                    .iter()
                    .map(|agent| goals.contains_key(agent))
                    .collect(),
            };
            self.search(terrain, &agents, budget)?;
        }
        self.moves.extend(following);
        Ok(())
    }

    fn search(
        &mut self,
        terrain: Goals,
        agents: &[usize],
        budget: &mut Budget,
    ) -> Result<(), Setback> {
        let starts = agents.iter().map(|agent| self.vertices[agent]).collect();
        let mut moves_left = budget.0 * MOVES_PER_WORK;
        let end = mapf::lacam(
            Pibt::over(terrain, true),
            starts,
            self.seed,
            &mut moves_left,
        );
        budget.0 = moves_left / MOVES_PER_WORK;
        match end {
            SearchEnd::Solved(configurations) => {
                for pair in configurations.windows(2) {
                    self.move_in_turn(agents, pair[0].clone(), &pair[1]);
                }
                Ok(())
            }
            SearchEnd::Unsolvable => Err(Setback::Failed(Failure::Unsolvable(agents.to_vec()))),
            SearchEnd::BudgetSpent => Err(Spent.into()),
        }
    }

    /// No ring turns, so somebody's next vertex is always free.
    fn move_in_turn(&mut self, agents: &[usize], mut now: Vec<Vertex>, next: &[Vertex]) {
        while now != next {
            for (index, &agent) in agents.iter().enumerate() {
                if now[index] != next[index] && !now.contains(&next[index]) {
                    self.moves
                        .push(Move::along(self.roadmap, agent, now[index], next[index]));
                    self.vertices.insert(agent, next[index]);
                    now[index] = next[index];
                }
            }
        }
    }
}

fn by_agent(holders: &BTreeMap<Vertex, usize>) -> BTreeMap<usize, Vertex> {
    holders
        .iter()
        .map(|(&vertex, &agent)| (agent, vertex))
        .collect()
}

/// The roadmap, with where each agent of one search should go.
struct Goals<'a> {
    roadmap: &'a Roadmap<'a>,
    distances: Vec<Rc<Vec<u32>>>,
    radii: Vec<f64>,
    are_set: Vec<bool>,
}

impl Terrain for Goals<'_> {
    const RINGS_TURN: bool = false;

    fn vertices(&self) -> usize {
        self.roadmap.places.len()
    }

    fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.roadmap.edges[vertex as usize]
            .iter()
            .map(|edge| edge.to)
    }

    fn admits(&self, agent: usize, from: Vertex, to: Vertex) -> bool {
        let mut edges = self.roadmap.edges_for(self.radii[agent], from);
        edges.any(|edge| edge.to == to)
    }

    fn distance(&self, agent: usize, from: Vertex) -> u32 {
        self.distances[agent][from as usize]
    }

    fn has_goal(&self, agent: usize) -> bool {
        self.are_set[agent]
    }
}
