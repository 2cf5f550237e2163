//! Brings agents from where they stand onto vertices. Those that are already on the graph make
//! room for the next. Run backward, the same moves take agents from the graph to their goals.

use std::collections::{BTreeMap, VecDeque};

use crate::routes::graph::{Edge, Graph};
use crate::routes::grid::Vertex;
use crate::routes::reservations::blocks;
use crate::world::geometry::Vec3;

/// An agent and its path, with both ends.
pub(super) type Move = (usize, Vec<Vec3>);

/// A place, and the ways from there to the graph. It has at least one.
pub(super) type Door = (Vec3, Vec<Edge>);

pub(super) struct Entry<'a> {
    graph: &'a Graph<'a>,
    /// Those that have yet to enter, with their places.
    outside: BTreeMap<usize, Vec3>,
    /// By agent.
    doors: &'a BTreeMap<usize, Door>,
    pub holders: BTreeMap<Vertex, usize>,
    pub moves: Vec<Move>,
}

impl<'a> Entry<'a> {
    /// The error is an agent that is boxed in.
    pub fn of(graph: &'a Graph, doors: &'a BTreeMap<usize, Door>) -> Result<Self, usize> {
        let mut entry = Self {
            graph,
            outside: doors.iter().map(|(&agent, door)| (agent, door.0)).collect(),
            doors,
            holders: BTreeMap::new(),
            moves: Vec::new(),
        };
        while let Some((&first, _)) = entry.outside.first_key_value() {
            let waiting: Vec<_> = entry.outside.keys().copied().collect();
            for &agent in &waiting {
                let ways = || doors[&agent].1.iter();
                // It pushes others only if it must.
                if !ways().any(|way| entry.enter(agent, way, false)) {
                    ways().any(|way| entry.enter(agent, way, true));
                }
            }
            if entry.outside.len() == waiting.len() {
                return Err(first);
            }
        }
        Ok(entry)
    }

    /// Whether it passes all that are outside, but `own`.
    fn is_open(&self, path: &[Vec3], own: Option<usize>) -> bool {
        let space = &self.graph.space;
        self.outside.iter().all(|(&agent, &place)| {
            let is_blocked = |line| blocks(space.vehicle.squash(place), &line, space.passing_m);
            Some(agent) == own || !space.lines_of(path).any(is_blocked)
        })
    }

    fn enter(&mut self, agent: usize, way: &Edge, may_push: bool) -> bool {
        let path = self.graph.path(self.outside[&agent], way);
        let stay = [self.graph.places[way.to as usize]; 2];
        if !self.is_open(&path, Some(agent)) || !self.is_open(&stay, Some(agent)) {
            return false;
        }
        let needed = self.graph.vertices_beside(&path);
        for &vertex in &needed {
            if self.holders.contains_key(&vertex) && !(may_push && self.vacate(vertex, &needed)) {
                return false;
            }
        }
        self.outside.remove(&agent);
        self.holders.insert(way.to, agent);
        self.moves.push((agent, path));
        true
    }

    /// Shifts the agents on the way from a vertex to the nearest free one that is not needed.
    fn vacate(&mut self, vertex: Vertex, needed: &[Vertex]) -> bool {
        let mut before = BTreeMap::from([(vertex, vertex)]);
        // Each with the radius of the agent that would be shifted onto it.
        let mut queue = VecDeque::from([(vertex, 0.0)]);
        while let Some((here, radius)) = queue.pop_front() {
            if !self.holders.contains_key(&here) && !needed.contains(&here) {
                let back = |at: &Vertex| (*at != vertex).then(|| before[at]);
                self.shift(&std::iter::successors(Some(here), back).collect::<Vec<_>>());
                return true;
            }
            let holder = self.holders.get(&here);
            let radius = holder.map_or(radius, |agent| self.doors[agent].1[0].radius);
            for edge in self.graph.edges_for(radius, here) {
                if !before.contains_key(&edge.to)
                    && self.is_open(&self.graph.path_between(here, edge.to), None)
                {
                    before.insert(edge.to, here);
                    queue.push_back((edge.to, radius));
                }
            }
        }
        false
    }

    /// The chain's first vertex is free. Each agent on it moves up to where the one before it stood.
    fn shift(&mut self, chain: &[Vertex]) {
        let mut free = 0;
        for (index, vertex) in chain.iter().enumerate() {
            if let Some(agent) = self.holders.remove(vertex) {
                for pair in chain[free..=index].windows(2).rev() {
                    self.moves
                        .push((agent, self.graph.path_between(pair[1], pair[0])));
                }
                self.holders.insert(chain[free], agent);
                free = index;
            }
        }
    }
}
