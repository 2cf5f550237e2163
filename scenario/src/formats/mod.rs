//! One reader per file format.

mod base_stations;
mod by_extension;
mod cloud;
mod common;
mod copy;
mod fleet;
mod import;
mod lattice;
mod listed_movers;
mod listed_orders;
mod look_alikes;
mod lsc;
mod lsc_movers;
mod mocap_file;
mod movingai;
mod multi_robot;
mod native;
mod octomap;
mod oversize;
mod ros_map;
mod table;
mod template;
#[cfg(test)]
mod tests;
mod track_csv;
mod triple;
mod world_csv;
mod yaml;

pub use base_stations::{BaseStation, BaseStations, Calibration};
pub(crate) use by_extension::read_mission;
pub use copy::copy_of;
pub use fleet::{Controller, DataRate, Drone, Fleet, FleetOptions, Radio, assign_dongles};
pub use import::read_world;
pub(crate) use import::settings_for;
pub use mocap_file::MocapFile;
pub use template::to_toml;
pub use track_csv::read_track;
