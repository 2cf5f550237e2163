//! One reader per file format.

mod base_stations;
mod by_extension;
mod cloud;
mod common;
mod fleet;
mod import;
mod lattice;
mod listed_movers;
mod listed_orders;
mod lsc;
mod lsc_movers;
mod mocap_file;
mod movingai;
mod multi_robot;
mod native;
mod octomap;
mod ros_map;
mod template;
#[cfg(test)]
mod tests;
mod track_csv;
mod triple;
mod world_csv;

pub use base_stations::{BaseStation, BaseStations, Calibration};
pub(crate) use by_extension::read_mission;
pub use fleet::{Controller, DataRate, Drone, Fleet, FleetOptions, Radio, assign_dongles};
pub use import::read_world;
pub use mocap_file::MocapFile;
pub use template::to_toml;
pub use track_csv::read_track;
