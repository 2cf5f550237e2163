//! Reads a world from its file, and remembers where it came from.

use std::path::Path;

use planner::Aabb;

use super::cloud::{self, Cells};
use super::{octomap, ros_map, world_csv};
use crate::error::{Error, Parsed};
use crate::import::Import;
use crate::settings::{Unknown, WorldSettings};
use crate::text::{MIB, decode, extension, read_bytes};

pub(super) const WORLD_FILE_MAX: u64 = 64 * MIB;
const CLOUD_FILE_MAX: u64 = 512 * MIB;

/// Without a file, the world is empty. A ROS map needs the `bounds`, or else a height.
pub fn read_world(
    settings: WorldSettings,
    bounds: Option<Aabb>,
) -> Result<(Vec<Aabb>, Import), Error> {
    let Some(path) = settings.file.as_deref() else {
        return Ok(Default::default());
    };
    let mut import = Import::default();
    import.files.push(path.to_owned());
    check_settings(path, &settings).map_err(|message| Error::new(path, message))?;
    let parsed = match extension(path).as_str() {
        "csv" | "tsv" | "txt" => decode(&read_bytes(path, WORLD_FILE_MAX)?, true).and_then(|text| world_csv::parse(&text)),
        "bt" | "ot" => octomap::parse(&read_bytes(path, WORLD_FILE_MAX)?, settings.unknown.unwrap_or_default()),
        "pcd" => read_cloud(path, &settings, cloud::pcd)?,
        "ply" => read_cloud(path, &settings, cloud::ply)?,
        "yaml" | "yml" => Ok(ros_map::read(path, &settings, bounds, &mut import)?),
        "pgm" | "png" => Err("has no scale; name the ROS map's .yaml file, which refers to it".into()),
        _ => Err("is no world; name a .csv, an OctoMap .bt, a .pcd or .ply cloud, or a ROS map's .yaml (a .map goes with its .scen)".into()),
    };
    let obstacles = parsed.map_err(|message| Error::new(path, message))?;
    if obstacles.is_empty() {
        let warning = format!(
            "{} holds no obstacle; is it the right file?",
            path.display()
        );
        import.warnings.push(warning);
    }
    import.boxes = obstacles.len();
    import.settings = settings;
    Ok((obstacles, import))
}

fn read_cloud(
    path: &Path,
    settings: &WorldSettings,
    read: fn(&[u8], &mut Cells) -> Parsed<()>,
) -> Result<Parsed<Vec<Aabb>>, Error> {
    let mut cells = Cells::new(settings);
    let outcome = read(&read_bytes(path, CLOUD_FILE_MAX)?, &mut cells);
    Ok(outcome.and_then(|()| cells.into_boxes()))
}

/// Whether the world has unknown space within the bounds, and the settings leave open what that counts as.
pub(super) fn depends_on_the_vehicle(settings: &WorldSettings, bounds: Aabb) -> bool {
    let kind = settings.file.as_deref().map(extension).unwrap_or_default();
    let boxes_if = |unknown| {
        let settings = WorldSettings {
            unknown: Some(unknown),
            ..settings.clone()
        };
        let mut boxes = read_world(settings, Some(bounds)).ok()?.0;
        boxes.retain(|solid| solid.min < bounds.max && bounds.min < solid.max);
        Some(boxes)
    };
    settings.unknown.is_none()
        && matches!(kind.as_str(), "bt" | "ot" | "yaml" | "yml")
        && boxes_if(Unknown::Free) != boxes_if(Unknown::Occupied)
}

/// Those of the settings that this file's kind of world takes.
pub(crate) fn settings_for(path: &Path, settings: WorldSettings) -> WorldSettings {
    let kind = extension(path);
    let is_cloud = matches!(kind.as_str(), "pcd" | "ply");
    let is_map = matches!(kind.as_str(), "yaml" | "yml");
    WorldSettings {
        resolution: settings.resolution.filter(|_| is_cloud || is_map),
        height: settings.height.filter(|_| is_map),
        floor: settings.floor.filter(|_| is_cloud),
        ..settings
    }
}

fn check_settings(path: &Path, given: &WorldSettings) -> Parsed<()> {
    let taken = settings_for(path, given.clone());
    for (name, value, taken, range) in [
        (
            "resolution",
            given.resolution,
            taken.resolution,
            0.005..=10.0,
        ),
        ("height", given.height, taken.height, 0.01..=1000.0),
        ("floor", given.floor, taken.floor, -1000.0..=1000.0),
    ] {
        match value {
            Some(_) if taken.is_none() => {
                return Err(format!(
                    "is a kind of world that takes no `{name}`; leave that out"
                ));
            }
            Some(value) if !range.contains(&value) => {
                return Err(format!(
                    "its `{name}` is {value}; it must be from {} to {} m",
                    range.start(),
                    range.end()
                ));
            }
            _ => {}
        }
    }
    Ok(())
}
