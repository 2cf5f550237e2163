//! Chooses a file's reader by its extension.

use std::path::Path;

use planner::Aabb;

use super::{lsc, movingai, multi_robot, native, octomap, world_csv};
use crate::builtin::BUILT_INS;
use crate::draft::Draft;
use crate::error::Error;
use crate::settings::{Overrides, Unknown};
use crate::text::{MIB, decode, extension, read_bytes, read_text};

const WORLD_FILE_MAX: u64 = 64 * MIB;

pub(crate) fn read_mission(path: &Path, flags: &Overrides) -> Result<Draft, Error> {
    let parsed = match extension(path).as_str() {
        "toml" => native::parse(&read_text(path)?),
        "json" => lsc::parse(&read_text(path)?),
        "yaml" | "yml" => multi_robot::parse(&read_text(path)?, flags),
        "scen" => return movingai::read(path, flags),
        "csv" | "bt" | "map" => {
            Err("holds only obstacles; name a mission, and give this file to --world".into())
        }
        _ => Err(format!(
            "is no scenario; name a .toml, .json, .yaml or .scen file, or a built-in: {}",
            BUILT_INS.join(", ")
        )),
    };
    parsed.map_err(|message| Error::new(path, message))
}

pub fn read_world(path: &Path, unknown: Unknown) -> Result<Vec<Aabb>, Error> {
    let parsed = match extension(path).as_str() {
        "csv" | "tsv" | "txt" => decode(&read_bytes(path, WORLD_FILE_MAX)?, true)
            .and_then(|text| world_csv::parse(&text)),
        "bt" => octomap::parse(&read_bytes(path, WORLD_FILE_MAX)?, unknown),
        _ => Err(
            "is no world; name a .csv or an OctoMap .bt file (a .map goes with its .scen)".into(),
        ),
    };
    parsed.map_err(|message| Error::new(path, message))
}
