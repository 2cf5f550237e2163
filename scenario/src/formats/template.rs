//! Writes a scenario in our own format.

use std::fmt::Write;
use std::path::Path;

use planner::basics::Vec3;
use planner::{Aabb, Vehicle};
use toml::{Table, Value};

use super::import::depends_on_the_vehicle;
use super::listed_movers;
use super::native::VERSION;
use crate::error::Error;
use crate::resolved::Scenario;
use crate::settings::{Model, WorldSettings};
use crate::text::{MIB, TEXT_MAX};

/// A world with more boxes stays in its own file.
const COPIED_MAX: usize = 10_000;
const NO_FILE: &str = "# file = \"room.bt\"";

/// How a scenario at `path` names a file.
pub(super) fn path_from(path: &Path, file: &Path) -> Result<String, Error> {
    let name = || {
        let [file, path] = [file, path].map(|path| std::path::absolute(path).ok());
        let (file, path) = file.zip(path)?;
        Some(
            file.strip_prefix(path.parent()?)
                .unwrap_or(&file)
                .to_str()?
                .to_owned(),
        )
    };
    name().ok_or_else(|| Error::new(file, "has a path that is not UTF-8; rename it"))
}

/// The keys that refer to an imported world from a scenario at `path`.
pub(super) fn world_keys(settings: &WorldSettings, path: &Path) -> Result<Table, Error> {
    let file = settings.file.as_ref().map(|file| path_from(path, file));
    let unknown = settings
        .unknown
        .map(|unknown| format!("{unknown:?}").to_lowercase());
    let keys = [
        ("file", file.transpose()?.map(Value::from)),
        ("unknown", unknown.map(Value::from)),
        ("resolution", settings.resolution.map(Value::from)),
        ("height", settings.height.map(Value::from)),
        ("floor", settings.floor.map(Value::from)),
    ];
    let given = keys
        .into_iter()
        .filter_map(|(key, value)| Some((key.into(), value?)));
    Ok(given.collect())
}

/// The scenario's world, vehicle, agents and movers as a commented file to edit, which is to be at `path`.
pub fn to_toml(scenario: &Scenario, path: &Path) -> Result<String, Error> {
    let import = &scenario.import;
    let all = scenario.mission.world.obstacles();
    // Boxes could not say that unknown space is solid for some vehicles, and free for others.
    let is_referred_to = import.settings.file.is_some()
        && (import.boxes > COPIED_MAX
            || depends_on_the_vehicle(&import.settings, scenario.mission.world.bounds()));
    let text = if is_referred_to {
        let keys = world_keys(&import.settings, path)?.to_string();
        write(scenario, keys.trim_end(), &all[..all.len() - import.boxes])
    } else {
        write(scenario, NO_FILE, all)
    };
    if text.len() as u64 > TEXT_MAX {
        let message = format!(
            "would be over the limit of {} MiB; fly {} as it is",
            TEXT_MAX / MIB,
            scenario.origin
        );
        return Err(Error::new(path, message));
    }
    Ok(text)
}

fn write(scenario: &Scenario, file: &str, obstacles: &[Aabb]) -> String {
    let triple = |p: Vec3| {
        format!(
            "{:?}",
            <[f64; 3]>::from(p.map(|x| (x * 1e9).round() / 1e9 + 0.0))
        )
    };
    let world = &scenario.mission.world;
    let vehicle = &scenario.mission.vehicle;
    let params = &scenario.params;
    let obstacle = |b: &Aabb| {
        format!(
            "  {{ centre = {}, size = {} }},\n",
            triple((b.min + b.max) / 2.0),
            triple(b.max - b.min)
        )
    };
    let mut text = format!(
        include_str!("template.toml"),
        version = VERSION,
        min = triple(world.bounds().min),
        max = triple(world.bounds().max),
        file = file,
        obstacles = obstacles.iter().map(obstacle).collect::<String>(),
        radius = if vehicle.radius == Vehicle::default().radius {
            format!("# radius = {:?}", vehicle.radius)
        } else {
            format!("radius = {:?}", vehicle.radius)
        },
        seed = scenario.faults.seed,
        downwash = if vehicle.downwash == 1.0 {
            format!("# downwash = {:?}", Model::Crazyflie.profile().downwash)
        } else {
            format!("downwash = {:?}", vehicle.downwash)
        },
        max_vel = triple(vehicle.max_vel),
        max_acc = triple(vehicle.max_acc),
        max_jerk = vehicle
            .max_jerk
            .map_or("# max_jerk = 20.0".into(), |limit| format!(
                "max_jerk = {}",
                triple(limit)
            )),
        mode = serde_json::json!(params.mode),
        grid_size = params.grid_size,
        sync = params.sync,
        plane = params
            .plane
            .map_or("# plane = 1.0".into(), |height| format!(
                "plane = {height:?}"
            )),
    );
    let points = |points: &[Vec3]| {
        points
            .iter()
            .copied()
            .map(triple)
            .collect::<Vec<_>>()
            .join(", ")
    };
    for (agent, (name, task)) in scenario
        .names
        .iter()
        .zip(&scenario.mission.tasks)
        .enumerate()
    {
        let name = if name.is_empty() {
            String::new()
        } else {
            format!("name = {}\n", Value::from(name.as_str()))
        };
        let goals = points(&task.goals);
        let _ = write!(
            text,
            "\n[[agents]]\n{name}start = {}\ngoals = [{goals}]\n",
            triple(task.start)
        );
        if let Some(yaw) = scenario.yaws.get(&agent) {
            let _ = writeln!(text, "yaw = {yaw:?}");
        }
        let Some(own) = scenario.mission.individuals.get(&agent) else {
            continue;
        };
        let keys = [
            (
                "via",
                own.via.first().map(|via| format!("[{}]", points(via))),
            ),
            ("radius", own.radius.map(|radius| format!("{radius:?}"))),
            ("max_vel", own.max_vel.map(triple)),
            ("max_acc", own.max_acc.map(triple)),
        ];
        for (key, value) in keys {
            if let Some(value) = value {
                let _ = writeln!(text, "{key} = {value}");
            }
        }
    }
    for (mover, source) in scenario.mission.movers.iter().zip(&scenario.mover_sources) {
        text += &listed_movers::write(mover, source, triple);
    }
    text
}
