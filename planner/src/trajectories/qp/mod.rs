//! Small, strictly convex quadratic programs.

mod active_set;
#[cfg(feature = "osqp")]
mod osqp;
mod problem;
#[cfg(test)]
mod tests;

pub use active_set::ActiveSet;
#[cfg(feature = "osqp")]
pub use osqp::Osqp;
pub(crate) use problem::Row;
pub use problem::{Qp, Solution, SolveStatus};
