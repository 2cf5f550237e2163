//! Multi-agent path finding on graphs, and on the grid in particular.

mod lacam;
mod pibt;
mod problem;
mod refine;
mod search;
mod solve;
#[cfg(test)]
mod tests;
mod timing;
mod validate;
mod visits;

pub(crate) use lacam::{SearchEnd, search as lacam};
pub(crate) use pibt::{DEGREE_MAX, Pibt, Terrain};
pub(crate) use problem::{Distances, Problem};
pub(crate) use refine::{budget as refine_budget, refine};
pub(crate) use search::table_work;
pub(crate) use solve::{Failure, search_budget, solve};
pub(crate) use timing::Timing;
pub(crate) use validate::validate;
pub(crate) use visits::{Configuration, NOBODY, Routes, Visit, routes_of, steps_of};
