//! Chooses a mission's reader by its extension.

use std::path::Path;

use super::{lsc, movingai, multi_robot, native};
use crate::builtin::BUILT_INS;
use crate::draft::Draft;
use crate::error::Error;
use crate::settings::Overrides;
use crate::text::{extension, read_text};

pub(crate) fn read_mission(path: &Path, flags: &Overrides) -> Result<Draft, Error> {
    let parsed = match extension(path).as_str() {
        "toml" => native::parse(&read_text(path)?, path.parent().unwrap_or(path), flags),
        "json" => lsc::parse(&read_text(path)?),
        "yaml" | "yml" => multi_robot::parse(&read_text(path)?, flags),
        "scen" => return movingai::read(path, flags),
        "csv" | "bt" | "ot" | "map" | "pcd" | "ply" | "pgm" => {
            Err("holds only obstacles; name a mission, and give this file to --world".into())
        }
        _ => Err(format!(
            "is no scenario; name a .toml, .json, .yaml or .scen file, or a built-in: {}",
            BUILT_INS.join(", ")
        )),
    };
    parsed.map_err(|message| Error::new(path, message))
}
