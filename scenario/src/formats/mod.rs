//! One reader per file format.

mod by_extension;
mod common;
mod fleet;
mod lattice;
mod listed_orders;
mod lsc;
mod movingai;
mod multi_robot;
mod native;
mod octomap;
mod template;
#[cfg(test)]
mod tests;
mod world_csv;

pub(crate) use by_extension::read_mission;
pub use by_extension::read_world;
pub use fleet::{Drone, Fleet};
pub use template::to_toml;
