//! Multi-agent path finding on the grid.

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

pub(crate) use pibt::Pibt;
pub(crate) use problem::{Distances, Problem};
pub(crate) use refine::refine;
pub(crate) use solve::{Failure, search_budget, solve};
pub(crate) use timing::Timing;
pub(crate) use validate::validate;
pub(crate) use visits::{Configuration, NOBODY, Routes, Visit, routes_of, steps_of};
