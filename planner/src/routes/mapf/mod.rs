//! Multi-agent path finding on graphs, and on the grid in particular.

mod distances;
mod lacam;
mod pebbles;
mod pibt;
mod solve;
#[cfg(test)]
mod tests;
mod validate;

pub(crate) use distances::Distances;
pub(crate) use lacam::search as lacam;
pub(crate) use pebbles::Board;
pub(crate) use pibt::{DEGREE_MAX, Pibt, Terrain};
pub(crate) use solve::{search_budget, solve};
pub(crate) use validate::validate;

use super::grid::Vertex;
use crate::refusal::Refusal;

pub(crate) const NOBODY: usize = usize::MAX;

/// The vertex of each agent at one step.
pub(crate) type Configuration = Vec<Vertex>;

/// Why an agent gets no route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Setback {
    /// No graph leads to its goal.
    NoWay,
    /// On no graph can it get past the others.
    Jam,
    BudgetSpent,
}

impl Setback {
    pub fn refusal(self, agents: Vec<usize>, stop: usize) -> Refusal {
        match self {
            Self::NoWay | Self::Jam => Refusal::Unsolvable { agents, stop },
            Self::BudgetSpent => Refusal::BudgetSpent { agents, stop },
        }
    }
}
