//! A constructive solver, after Kornhauser et al. (1984) and Push and Rotate (de Wilde et al., 2014).
//!
//! It first fills the goals with any agents. It then exchanges two at a time: it brings them to a junction,
//! lets them pass, and undoes all other moves. With two free vertices that finds a plan if there is one.
//!
//! To bring one or two *marked* agents somewhere is a small search. They cut the graph into *rooms*, within which
//! the others can take any vertices. So a state is just their places, and the number of agents in each room.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};

use super::NOBODY;
use crate::routes::grid::{NOWHERE, Vertex};

/// A connected graph with agents on it, which move one at a time.
pub(crate) struct Board {
    neighbours: Vec<Vec<Vertex>>,
    holders: Vec<usize>,
    at: Vec<Vertex>,
    /// From and to.
    pub moves: Vec<[Vertex; 2]>,
    /// The vertices that it has looked at.
    pub work: u64,
}

#[derive(Default)]
struct Rooms {
    /// Per vertex. A wall has `NOWHERE`.
    labels: Vec<u32>,
    /// Per room, one of its vertices, and how many it has.
    firsts: Vec<Vertex>,
    sizes: Vec<u32>,
}

struct State {
    marked: Vec<Vertex>,
    /// The agents in each room.
    loads: Vec<u32>,
    parent: usize,
    /// The same just before the move that leads here, when both its ends were walls.
    loads_before: Vec<u32>,
}

impl Rooms {
    fn of(&self, vertex: Vertex) -> usize {
        self.labels[vertex as usize] as usize
    }

    /// Whether all these vertices can be left free together.
    fn can_spare(&self, loads: &[u32], vertices: &[Vertex]) -> bool {
        let mut loads = loads.to_vec();
        vertices.iter().all(|&vertex| {
            let room = self.of(vertex);
            loads.get_mut(room).is_some_and(|load| {
                *load += 1;
                *load <= self.sizes[room]
            })
        })
    }

    /// Each way to add so many agents to the loads of these rooms.
    fn spreads(&self, loads: &[u32], rooms: &[usize], agents: u32) -> Vec<Vec<u32>> {
        let Some((&room, others)) = rooms.split_first() else {
            return Vec::from_iter((agents == 0).then(|| loads.to_vec()));
        };
        let elsewhere = others.iter().map(|&other| self.sizes[other]).sum();
        let spread = |load| {
            let mut loads = loads.to_vec();
            loads[room] = load;
            self.spreads(&loads, others, agents - load)
        };
        let fitting = agents.saturating_sub(elsewhere)..=agents.min(self.sizes[room]);
        fitting.flat_map(spread).collect()
    }
}

impl Board {
    pub fn new(neighbours: Vec<Vec<Vertex>>, at: Vec<Vertex>) -> Self {
        let mut holders = vec![NOBODY; neighbours.len()];
        for (agent, &vertex) in at.iter().enumerate() {
            holders[vertex as usize] = agent;
        }
        Self {
            neighbours,
            holders,
            at,
            moves: Vec::new(),
            work: 0,
        }
    }

    /// Brings each agent that has a goal there, and the others off the `needed` vertices. Returns whether it has.
    pub fn solve(&mut self, goals: &[Option<Vertex>], needed: &[Vertex]) -> bool {
        let with_goal = |agent: usize| Some((agent, goals[agent]?));
        let set: Vec<_> = (0..goals.len()).filter_map(with_goal).collect();
        let is_goal = |vertex| goals.contains(&Some(vertex));
        let mut spared = needed.to_vec();
        spared.retain(|&vertex| !is_goal(vertex));
        // On a ring, which has no junction, one that is at its goal keeps the others in order.
        let walls: Vec<_> = set.iter().take(1).map(|first| first.1).collect();
        let is_home = |at: &[Vertex], rooms: &Rooms, loads: &[u32]| {
            (at == walls && rooms.can_spare(loads, &spared)).then(|| spared.clone())
        };
        if let Some(&(agent, goal)) = set.first()
            && self.bring(&[agent], goal, is_home).is_none()
        {
            return false;
        }
        for walls in [&walls[..], &[]] {
            while self.transfer(walls, |vertex| !is_goal(vertex), is_goal) {}
            self.clear(walls, &spared, |vertex| !is_goal(vertex));
        }
        let is_placed = |&(agent, goal): &(usize, Vertex)| {
            let holder = self.holders[goal as usize];
            holder == agent || (holder != NOBODY && self.exchange([agent, holder]).is_some())
        };
        set.iter().all(is_placed) && spared.iter().all(|&vertex| self.is_free(vertex))
    }

    fn is_free(&self, vertex: Vertex) -> bool {
        self.holders[vertex as usize] == NOBODY
    }

    fn slide(&mut self, from: Vertex, to: Vertex) {
        let agent = std::mem::replace(&mut self.holders[from as usize], NOBODY);
        (self.holders[to as usize], self.at[agent]) = (agent, to);
        self.moves.push([from, to]);
    }

    /// The vertices that the sources lead to, nearest first, each with the index of the one before it.
    fn flood(&mut self, walls: &[Vertex], sources: Vec<Vertex>) -> Vec<(Vertex, usize)> {
        let mut is_seen = vec![false; self.neighbours.len()];
        walls.iter().for_each(|&wall| is_seen[wall as usize] = true);
        let mut queue: VecDeque<_> = sources.into_iter().map(|source| (source, NOBODY)).collect();
        let mut found = Vec::new();
        while let Some((vertex, before)) = queue.pop_front() {
            self.work += 1;
            if !std::mem::replace(&mut is_seen[vertex as usize], true) {
                let onward = self.neighbours[vertex as usize].iter();
                queue.extend(onward.map(|&next| (next, found.len())));
                found.push((vertex, before));
            }
        }
        found
    }

    /// Empties one source and fills the nearest target. Each agent between them takes the place of the one ahead.
    fn transfer(
        &mut self,
        walls: &[Vertex],
        is_source: impl Fn(Vertex) -> bool,
        is_target: impl Fn(Vertex) -> bool,
    ) -> bool {
        let mut sources = self.at.clone();
        sources.retain(|&vertex| !walls.contains(&vertex) && is_source(vertex));
        let found = self.flood(walls, sources);
        let is_open = |vertex| self.is_free(vertex) && is_target(vertex);
        let target = found.iter().find(|link| is_open(link.0));
        let chain = std::iter::successors(target, |&&(_, before)| found.get(before));
        let chain: Vec<_> = chain.map(|link| link.0).collect();
        let mut free = 0;
        for index in 1..chain.len() {
            if !self.is_free(chain[index]) {
                (free..index)
                    .rev()
                    .for_each(|next| self.slide(chain[next + 1], chain[next]));
                free = index;
            }
        }
        !chain.is_empty()
    }

    fn clear(&mut self, walls: &[Vertex], vertices: &[Vertex], may_fill: impl Fn(Vertex) -> bool) {
        let is_one = |vertex| vertices.contains(&vertex);
        while self.transfer(walls, is_one, |vertex| !is_one(vertex) && may_fill(vertex)) {}
    }

    fn rooms(&mut self, walls: &[Vertex]) -> Rooms {
        let mut rooms = Rooms::default();
        rooms.labels.resize(self.neighbours.len(), NOWHERE);
        let beside = |&wall: &Vertex| self.neighbours[wall as usize].clone();
        for first in walls.iter().flat_map(beside).collect::<Vec<_>>() {
            if rooms.labels[first as usize] == NOWHERE && !walls.contains(&first) {
                let found = self.flood(walls, vec![first]);
                for &(vertex, _) in &found {
                    rooms.labels[vertex as usize] = rooms.sizes.len() as u32;
                }
                rooms.firsts.push(first);
                rooms.sizes.push(found.len() as u32);
            }
        }
        rooms
    }

    fn loads(&self, rooms: &Rooms) -> Vec<u32> {
        let load = |room| self.at.iter().filter(|&&at| rooms.of(at) == room).count() as u32;
        (0..rooms.sizes.len()).map(load).collect()
    }

    /// Moves these agents, toward `near` first, until `is_there` gives vertices. It frees and returns those.
    fn bring(
        &mut self,
        agents: &[usize],
        near: Vertex,
        is_there: impl Fn(&[Vertex], &Rooms, &[u32]) -> Option<Vec<Vertex>>,
    ) -> Option<Vec<Vertex>> {
        let mut ranks = vec![0; self.neighbours.len()];
        for (rank, (vertex, _)) in self.flood(&[], vec![near]).into_iter().enumerate() {
            ranks[vertex as usize] = rank;
        }
        let marked: Vec<_> = agents.iter().map(|&agent| self.at[agent]).collect();
        let rooms = self.rooms(&marked);
        let loads = self.loads(&rooms);
        let mut known = BTreeSet::from([(marked.clone(), loads.clone())]);
        let mut states = vec![State {
            marked,
            loads,
            parent: NOBODY,
            loads_before: Vec::new(),
        }];
        let mut open = BinaryHeap::from([Reverse((0, 0))]);
        loop {
            let Reverse((_, index)) = open.pop()?;
            let rooms = self.rooms(&states[index].marked);
            if let Some(spared) = is_there(&states[index].marked, &rooms, &states[index].loads) {
                self.follow(&states, index);
                self.clear(&states[index].marked, &spared, |_| true);
                return Some(spared);
            }
            for state in self.successors(&states[index], index, &rooms) {
                if known.insert((state.marked.clone(), state.loads.clone())) {
                    let rank: usize = state.marked.iter().map(|&at| ranks[at as usize]).sum();
                    open.push(Reverse((rank, states.len())));
                    states.push(state);
                }
            }
        }
    }

    fn successors(&mut self, state: &State, parent: usize, rooms: &Rooms) -> Vec<State> {
        let mut successors = Vec::new();
        for (mover, &from) in state.marked.iter().enumerate() {
            for to in self.neighbours[from as usize].clone() {
                if !rooms.can_spare(&state.loads, &[to]) {
                    continue;
                }
                let mut marked = state.marked.clone();
                marked[mover] = to;
                let parts = self.rooms(&[&state.marked[..], &[to]].concat());
                let after = self.rooms(&marked);
                let whole = |part: usize| rooms.of(parts.firsts[part]);
                let all = 0..parts.sizes.len();
                let kept: Vec<_> = all.clone().map(|part| state.loads[whole(part)]).collect();
                let split: Vec<_> = all.filter(|&part| whole(part) == rooms.of(to)).collect();
                for loads_before in parts.spreads(&kept, &split, state.loads[rooms.of(to)]) {
                    let mut loads = vec![0; after.sizes.len()];
                    for (&first, load) in parts.firsts.iter().zip(&loads_before) {
                        loads[after.of(first)] += load;
                    }
                    successors.push(State {
                        marked: marked.clone(),
                        loads,
                        parent,
                        loads_before,
                    });
                }
            }
        }
        successors
    }

    /// Makes the moves that lead to a state.
    fn follow(&mut self, states: &[State], last: usize) {
        let back = std::iter::successors(states.get(last), |state| states.get(state.parent));
        for pair in back.collect::<Vec<_>>().windows(2).rev() {
            let (walls, state) = (&pair[1].marked, pair[0]);
            let mover = usize::from(walls[0] == state.marked[0]);
            let (from, to) = (walls[mover], state.marked[mover]);
            self.clear(walls, &[to], |_| true);
            let parts = self.rooms(&[&walls[..], &[to]].concat());
            loop {
                let loads = self.loads(&parts);
                let wanted = &state.loads_before;
                let excess = |at| loads.get(parts.of(at)).cmp(&wanted.get(parts.of(at)));
                if !self.transfer(walls, |at| excess(at).is_gt(), |at| excess(at).is_lt()) {
                    break;
                }
            }
            self.slide(from, to);
        }
    }

    /// Leaves all others where they were.
    fn exchange(&mut self, pair: [usize; 2]) -> Option<()> {
        let near = self.flood(&[], vec![self.at[pair[0]]]);
        let mut near = near.into_iter().map(|link| link.0);
        let junction = near.find(|&vertex| self.neighbours[vertex as usize].len() > 2)?;
        let (began, neighbours) = (self.moves.len(), self.neighbours.clone());
        // Of one that stands on a junction beside the other, two more neighbours.
        let bays = |at: &[Vertex], rooms: &Rooms, loads: &[u32]| {
            let mut rounds = [0, 1]
                .into_iter()
                .map(|one| (&neighbours[at[one] as usize], at[1 - one]));
            rounds.find_map(|(round, other)| {
                let with = |&first: &Vertex| round.iter().map(move |&second| vec![first, second]);
                let mut bays = round
                    .iter()
                    .flat_map(with)
                    .filter(|_| round.contains(&other));
                bays.find(|bays| bays[0] < bays[1] && rooms.can_spare(loads, bays))
            })
        };
        let bays = self.bring(&pair, junction, bays)?;
        let made = self.moves[began..].to_vec();
        let [mut centre, mut beside] = pair.map(|agent| self.at[agent]);
        let round = &neighbours[centre as usize];
        if !bays.iter().all(|bay| round.contains(bay)) {
            (centre, beside) = (beside, centre);
        }
        let passing = [
            [centre, bays[0]],
            [beside, centre],
            [centre, bays[1]],
            [bays[0], centre],
            [centre, beside],
            [bays[1], centre],
        ];
        let undoing = made.into_iter().rev().map(|[from, to]| [to, from]);
        for [from, to] in passing.into_iter().chain(undoing) {
            self.slide(from, to);
        }
        Some(())
    }
}
