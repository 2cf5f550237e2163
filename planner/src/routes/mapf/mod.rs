//! Multi-agent path finding on graphs, and on the grid in particular.

mod lacam;
mod pebbles;
mod pibt;
mod problem;
mod solve;
#[cfg(test)]
mod tests;
mod validate;
mod visits;

pub(crate) use lacam::{SearchEnd, search as lacam};
pub(crate) use pebbles::Board;
pub(crate) use pibt::{DEGREE_MAX, Pibt, Terrain};
pub(crate) use problem::{Distances, Problem};
pub(crate) use solve::{Failure, search_budget, solve};
pub(crate) use validate::validate;
pub(crate) use visits::{Configuration, NOBODY, Routes, routes_of, steps_of};
