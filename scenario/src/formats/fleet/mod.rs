//! The `crazyflies.yaml` of Crazyswarm 1 and 2.

mod crazyswarm1;
mod crazyswarm2;
mod drone;
mod radio;
mod spelling;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;

pub use self::drone::{Controller, Drone, assign_dongles};
pub use self::radio::{DataRate, Radio};
use super::mocap_file::MocapFile;
use super::yaml::parse_yaml;
use crate::error::{Error, Parsed};
use crate::text::read_text;

const DRONES_MAX: usize = 1000;

/// The drones of a fleet file that fly, in its order. The k-th flies the k-th agent's task.
#[derive(Clone, Debug, Default)]
pub struct Fleet {
    pub drones: Vec<Drone>,
    pub warnings: Vec<String>,
}

/// What a fleet is read with, beside its file.
#[derive(Clone, Copy, Default)]
pub struct FleetOptions<'a> {
    /// In place of the file's.
    pub controller: Option<Controller>,
    /// It says where the markers sit.
    pub mocap: Option<&'a MocapFile>,
}

impl Fleet {
    pub fn read(path: &Path, options: FleetOptions) -> Result<Self, Error> {
        Self::parse(&read_text(path)?, options).map_err(|message| Error::new(path, message))
    }

    pub(crate) fn parse(text: &str, options: FleetOptions) -> Parsed<Self> {
        #[derive(Deserialize)]
        struct Lists {
            robots: Option<IgnoredAny>,
            crazyflies: Option<IgnoredAny>,
        }
        let mut fleet =
            match parse_yaml(text)? {
                Lists {
                    robots: Some(_), ..
                } => crazyswarm2::parse(text, options.mocap)?,
                Lists {
                    crazyflies: Some(_),
                    ..
                } => crazyswarm1::parse(text)?,
                _ => return Err(
                    "lists neither `robots` nor `crazyflies`; name Crazyswarm's crazyflies.yaml"
                        .into(),
                ),
            };
        if !(1..=DRONES_MAX).contains(&fleet.drones.len()) {
            return Err(format!(
                "has {} enabled robots with a `uri`; a fleet takes 1 to {DRONES_MAX}",
                fleet.drones.len()
            ));
        }
        for index in 0..fleet.drones.len() {
            let (earlier, [drone, ..]) = fleet.drones.split_at_mut(index) else {
                break;
            };
            if let Some(controller) = options.controller {
                drone.use_controller(controller);
            }
            drone
                .check(earlier)
                .map_err(|flaw| format!("robot {:?}: {flaw}", drone.name))?;
        }
        Ok(fleet)
    }
}
