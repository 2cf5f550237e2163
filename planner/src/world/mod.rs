//! What is given: shapes, obstacles, vehicles and tasks.

pub(crate) mod column;
pub(crate) mod event;
mod gaps;
pub(crate) mod geometry;
pub(crate) mod mission;
pub(crate) mod mover;
pub(crate) mod obstacles;
pub(crate) mod path;
pub(crate) mod steering;
pub(crate) mod tiles;
pub(crate) mod vehicle;
