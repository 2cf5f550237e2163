//! Rearranges the agents on one connected part of a graph. LaCAM moves them, and where that spends its budget the
//! constructive solver does.

use std::collections::BTreeMap;

use super::{Atlas, Setback};
use crate::basics::Ranking;
use crate::routes::graph::Graph;
use crate::routes::grid::Vertex;
use crate::routes::mapf::{self, Board, Pibt, Terrain};

/// LaCAM's plans differ much by chance, so the shortest of this many is taken.
const DRAWS: u64 = 4;
/// The constructive solver's plans are long, so LaCAM has the rounds before this one to itself.
pub(super) const CONSTRUCTIVE_ROUND: u32 = 4;
/// The most that it takes.
const VERTICES_MAX: usize = 2000;
const AGENTS_MAX: usize = 200;

pub(super) struct Piece {
    pub start: Vertex,
    pub radius: f64,
    /// One that has none must only leave the needed vertices.
    pub goal: Option<Vertex>,
    /// From each vertex to where it may end.
    pub lengths: Vec<u32>,
}

pub(super) struct Puzzle<'a> {
    pub graph: &'a Graph<'a>,
    pub pieces: Vec<Piece>,
    pub needed: Vec<Vertex>,
}

impl Puzzle<'_> {
    /// The moves, one after the other. `budget` is what LaCAM may still spend.
    pub fn solve(
        &self,
        atlas: &mut Atlas,
        budget: &mut u64,
        seed: u64,
    ) -> Result<Vec<[Vertex; 2]>, Setback> {
        let starts: Vec<_> = self.pieces.iter().map(|piece| piece.start).collect();
        let mut plans = Vec::new();
        for seed in seed * DRAWS..(seed + 1) * DRAWS {
            // A search that has gone astray seldom recovers, so none gets more than half of what is left.
            let (share, mut left) = (*budget / 2, *budget / 2);
            let found = mapf::lacam(Pibt::over(self, true), starts.clone(), seed, &mut left);
            *budget -= share - left;
            atlas.graph_work += share - left;
            if found != Err(Setback::BudgetSpent) {
                plans.push(found?.windows(2).flat_map(in_turn).collect());
            }
        }
        let is_small = self.vertices() <= VERTICES_MAX && starts.len() <= AGENTS_MAX;
        if !plans.is_empty() || !is_small || atlas.round < CONSTRUCTIVE_ROUND {
            let shortest = plans.into_iter().min_by_key(Vec::len);
            return shortest.ok_or(Setback::BudgetSpent);
        }
        let largest = self.pieces.iter().map(|piece| piece.radius).largest();
        let neighbours = |at| self.graph.edges_for(largest, at).map(|edge| edge.to);
        let neighbours = (0..self.vertices() as Vertex).map(|at| neighbours(at).collect());
        let mut board = Board::new(neighbours.collect(), starts);
        let goals: Vec<_> = self.pieces.iter().map(|piece| piece.goal).collect();
        let is_solved = board.solve(&goals, &self.needed);
        atlas.graph_work += board.work / 10;
        is_solved.then_some(board.moves).ok_or(Setback::Jam)
    }
}

/// The moves between two configurations, each to a vertex that is free by then. No ring turns, so there is always one.
fn in_turn(pair: &[Vec<Vertex>]) -> Vec<[Vertex; 2]> {
    let moving = pair[0].iter().zip(&pair[1]).filter(|(from, to)| from != to);
    let mut left: BTreeMap<_, _> = moving.map(|(&from, &to)| (from, to)).collect();
    let mut moves = Vec::new();
    while let Some(first) = left.pop_first() {
        let train = std::iter::successors(Some(first), |(_, to)| left.remove_entry(to));
        moves.extend(Vec::from_iter(train).into_iter().rev().map(<[_; 2]>::from));
    }
    moves
}

impl Terrain for &Puzzle<'_> {
    const RINGS_TURN: bool = false;

    fn vertices(&self) -> usize {
        self.graph.places.len()
    }

    fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.graph.edges[vertex as usize].iter().map(|edge| edge.to)
    }

    fn admits(&self, agent: usize, from: Vertex, to: Vertex) -> bool {
        let mut edges = self.graph.edges_for(self.pieces[agent].radius, from);
        edges.any(|edge| edge.to == to)
    }

    fn distance(&self, agent: usize, from: Vertex) -> u32 {
        self.pieces[agent].lengths[from as usize]
    }

    fn has_goal(&self, agent: usize) -> bool {
        self.pieces[agent].goal.is_some()
    }
}
