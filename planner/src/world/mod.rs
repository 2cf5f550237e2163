//! What is given: shapes, obstacles, vehicles and tasks.

pub(crate) mod columns;
mod gaps;
pub(crate) mod geometry;
pub(crate) mod mission;
pub(crate) mod obstacles;
pub(crate) mod vehicle;
