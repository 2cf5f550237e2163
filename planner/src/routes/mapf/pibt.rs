//! Priority inheritance with backtracking (Okumura et al., 2022), with the swap rule of LaCAM*
//! (Okumura, 2023), which lets two agents in a corridor back out to a junction together.

use std::cmp::Reverse;

use arrayvec::ArrayVec;

use super::{Configuration, Distances, NOBODY};
use crate::basics::Random;
use crate::routes::grid::{Grid, NOWHERE, Vertex};

/// The most edges at a vertex.
pub(crate) const DEGREE_MAX: usize = 18;

type Moves = ArrayVec<Vertex, { DEGREE_MAX + 1 }>;

/// A graph, and how far each agent is from where it should be.
pub(crate) trait Terrain {
    /// Whether the agents of a full cycle can all move on together.
    const RINGS_TURN: bool;

    fn vertices(&self) -> usize;
    fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex>;
    fn distance(&self, agent: usize, from: Vertex) -> u32;

    /// Whether the agent may take the edge between two neighbours.
    fn admits(&self, _agent: usize, _from: Vertex, _to: Vertex) -> bool {
        true
    }

    /// One that has none need only get out of the way.
    fn has_goal(&self, _agent: usize) -> bool {
        true
    }
}

pub(crate) struct OnGrid<'a> {
    grid: &'a Grid,
    distances: Vec<&'a Distances>,
}

impl Terrain for OnGrid<'_> {
    const RINGS_TURN: bool = true;

    fn vertices(&self) -> usize {
        self.grid.len()
    }

    fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.grid.neighbours(vertex)
    }

    fn distance(&self, agent: usize, from: Vertex) -> u32 {
        self.distances[agent].from(self.grid, from)
    }
}

pub(crate) struct Pibt<T> {
    terrain: T,
    swaps: bool,
    now: Configuration,
    next: Configuration,
    holder_now: Vec<usize>,
    holder_next: Vec<usize>,
}

/// For each agent, the steps since it last stood on its goal, and a fixed tie-breaker.
#[derive(Clone)]
pub(super) struct Priorities(Vec<(u32, u32)>);

impl Priorities {
    pub fn order(&self) -> Vec<u32> {
        let mut agents: Vec<u32> = (0..self.0.len() as u32).collect();
        agents.sort_by_key(|&agent| Reverse(self.0[agent as usize]));
        agents
    }
}

enum Ahead {
    DeadEnd,
    Corridor(Vertex),
    Junction,
}

impl<'a> Pibt<OnGrid<'a>> {
    pub fn new(grid: &'a Grid, distances: Vec<&'a Distances>, swaps: bool) -> Self {
        Self::over(OnGrid { grid, distances }, swaps)
    }
}

impl<T: Terrain> Pibt<T> {
    pub fn over(terrain: T, swaps: bool) -> Self {
        let nobody = vec![NOBODY; terrain.vertices()];
        Self {
            terrain,
            swaps,
            now: vec![],
            next: vec![],
            holder_now: nobody.clone(),
            holder_next: nobody,
        }
    }

    /// Plain PIBT: the steps to the goals, the start included, if `limit` moves are enough.
    pub fn run(
        &mut self,
        starts: &[Vertex],
        seed: u64,
        limit: usize,
    ) -> Option<Vec<Configuration>> {
        let keys = starts.iter().map(|&vertex| u64::from(vertex));
        let mut random = Random::keyed(&Vec::from_iter(keys.chain([seed])));
        let mut priorities = self.first_priorities(starts);
        let mut steps = vec![starts.to_vec()];
        loop {
            let now = &steps[steps.len() - 1];
            match self.longest_distance(now) {
                0 => return Some(steps),
                left if steps.len() - 1 + left as usize > limit => return None,
                _ => {}
            }
            let next = self.successor(now, &priorities.order(), [], &mut random)?;
            priorities = self.next_priorities(&priorities, &next);
            steps.push(next);
        }
    }

    fn distances(&self, at: &[Vertex]) -> impl Iterator<Item = u32> {
        let agents = at.iter().enumerate();
        agents.map(|(agent, &vertex)| self.distance(agent, vertex))
    }

    pub(super) fn longest_distance(&self, at: &[Vertex]) -> u32 {
        self.distances(at).max().unwrap_or(0)
    }

    pub(super) fn first_priorities(&self, at: &[Vertex]) -> Priorities {
        Priorities(self.distances(at).map(|distance| (0, distance)).collect())
    }

    pub(super) fn next_priorities(&self, before: &Priorities, at: &[Vertex]) -> Priorities {
        let aged = |(left, &(age, tie))| (if left == 0 { 0 } else { age + 1 }, tie);
        Priorities(self.distances(at).zip(&before.0).map(aged).collect())
    }

    pub(super) fn shuffled_moves(&self, agent: usize, from: Vertex, random: &mut Random) -> Moves {
        let neighbours = self.terrain.neighbours(from);
        let admitted = neighbours.filter(|&to| self.terrain.admits(agent, from, to));
        let mut moves: Moves = admitted.chain([from]).collect();
        random.shuffle(&mut moves);
        moves
    }

    /// One step for all agents, in which the `forced` ones go where they are told.
    pub(super) fn successor(
        &mut self,
        now: &[Vertex],
        order: &[u32],
        forced: impl IntoIterator<Item = (usize, Vertex)>,
        random: &mut Random,
    ) -> Option<Configuration> {
        now.clone_into(&mut self.now);
        self.next.clear();
        self.next.resize(now.len(), NOWHERE);
        for (agent, &vertex) in now.iter().enumerate() {
            self.holder_now[vertex as usize] = agent;
        }

        let found = forced
            .into_iter()
            .all(|(agent, vertex)| self.reserve(agent, vertex))
            && order.iter().all(|&agent| {
                self.next[agent as usize] != NOWHERE || self.push(agent as usize, random)
            });
        for &vertex in now.iter() {
            self.holder_now[vertex as usize] = NOBODY;
        }
        for &vertex in self.next.iter().filter(|&&vertex| vertex != NOWHERE) {
            self.holder_next[vertex as usize] = NOBODY;
        }
        found.then(|| self.next.clone())
    }

    fn distance(&self, agent: usize, from: Vertex) -> u32 {
        self.terrain.distance(agent, from)
    }

    /// Whether the vertex is left only if the agent leaves its own: by one that comes the other way,
    /// or by a ring that cannot turn.
    fn waits_for_itself(&self, agent: usize, vertex: Vertex) -> bool {
        let mut holder = self.holder_now[vertex as usize];
        while holder != NOBODY
            && holder != agent
            && ![NOWHERE, self.now[holder]].contains(&self.next[holder])
        {
            holder = self.holder_now[self.next[holder] as usize];
            if holder == agent || T::RINGS_TURN {
                return holder == agent;
            }
        }
        false
    }

    /// Takes the vertex if it can be had.
    fn reserve(&mut self, agent: usize, vertex: Vertex) -> bool {
        let is_open =
            self.holder_next[vertex as usize] == NOBODY && !self.waits_for_itself(agent, vertex);
        if is_open {
            self.next[agent] = vertex;
            self.holder_next[vertex as usize] = agent;
        }
        is_open
    }

    /// Moves the agent, pushing others aside. If it cannot move it stays, and the result is false.
    fn push(&mut self, agent: usize, random: &mut Random) -> bool {
        let here = self.now[agent];
        let mut moves = self.shuffled_moves(agent, here, random);
        // Of equally good vertices, its own or an empty one disturbs nobody.
        moves.sort_by_key(|&to| {
            let is_held = self.holder_now[to as usize] != NOBODY;
            (self.distance(agent, to), to != here, is_held)
        });
        let partner = self.swap_partner(agent, moves[0]);
        if partner.is_some() {
            moves.reverse();
        }
        for (rank, &to) in moves.iter().enumerate() {
            if !self.reserve(agent, to) {
                continue;
            }
            let holder = self.holder_now[to as usize];
            if holder != NOBODY && self.next[holder] == NOWHERE && !self.push(holder, random) {
                continue;
            }
            if let Some(partner) =
                partner.filter(|&partner| rank == 0 && self.next[partner] == NOWHERE)
                && self.terrain.admits(partner, self.now[partner], here)
            {
                self.reserve(partner, here);
            }
            return true;
        }
        self.next[agent] = here;
        self.holder_next[here as usize] = agent;
        false
    }

    /// The agent that must follow this one backwards so that the two can change places.
    fn swap_partner(&self, agent: usize, wanted: Vertex) -> Option<usize> {
        let here = self.now[agent];
        if wanted == here || !self.swaps {
            return None;
        }
        let facing = Some(self.holder_now[wanted as usize])
            .filter(|&other| other != NOBODY && self.next[other] == NOWHERE)
            .filter(|&other| self.must_swap(agent, other, here, wanted));
        let behind = || {
            let beside = self.terrain.neighbours(here).filter(|&at| at != wanted);
            let mut others = beside.map(|at| self.holder_now[at as usize]);
            others.find(|&other| other != NOBODY && self.must_swap(other, agent, here, wanted))
        };
        let partner = facing.or_else(behind)?;
        self.leads_to_junction(wanted, here).then_some(partner)
    }

    /// What lies past `at`, coming from `from`. A dead end with an agent at home in it is a wall.
    fn ahead(&self, from: Vertex, at: Vertex) -> Ahead {
        let is_settled = |vertex: Vertex| {
            let holder = self.holder_now[vertex as usize];
            holder != NOBODY
                && self.distance(holder, vertex) == 0
                && self.terrain.neighbours(vertex).count() == 1
        };
        let beside = self.terrain.neighbours(at);
        let mut exits = beside.filter(|&vertex| vertex != from && !is_settled(vertex));
        match (exits.next(), exits.next()) {
            (None, _) => Ahead::DeadEnd,
            (Some(only), None) => Ahead::Corridor(only),
            _ => Ahead::Junction,
        }
    }

    /// Whether pushing on would leave `pushed` on the wrong side with nowhere to step aside.
    fn must_swap(
        &self,
        pusher: usize,
        pushed: usize,
        mut behind: Vertex,
        mut front: Vertex,
    ) -> bool {
        let gains = |agent, from, to| self.distance(agent, to) < self.distance(agent, from);
        while gains(pusher, behind, front) {
            match self.ahead(behind, front) {
                Ahead::Junction => return false,
                Ahead::DeadEnd => break,
                Ahead::Corridor(next) => (behind, front) = (front, next),
            }
        }
        if !self.terrain.has_goal(pushed) {
            return gains(pusher, behind, front);
        }
        gains(pushed, front, behind)
            && (self.distance(pusher, behind) == 0 || gains(pusher, behind, front))
    }

    fn leads_to_junction(&self, origin: Vertex, mut at: Vertex) -> bool {
        let mut from = origin;
        while at != origin {
            match self.ahead(from, at) {
                Ahead::Junction => return true,
                Ahead::DeadEnd => break,
                Ahead::Corridor(next) => (from, at) = (at, next),
            }
        }
        false
    }
}
