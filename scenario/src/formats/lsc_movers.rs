//! The `obstacles` of the authors' missions, which all move.

use planner::Mover;
use planner::basics::Vec3;
use serde::Deserialize;
use serde_json::Value;

use crate::error::Parsed;
use crate::movers::{Course, MoverSource, Script};

const SUPPORTED: [&str; 3] = ["spin", "patrol", "straight"];

const SHAPES: &str = r#"`size`, `speed` and `max_acc` are single numbers, and each of the `waypoints` is {"waypoint": [x, y, z]}"#;

/// Which of the optional keys it needs depends on its type.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Obstacle {
    #[serde(rename = "type")]
    kind: String,
    size: f64,
    speed: f64,
    downwash: Option<f64>,
    max_acc: Option<f64>,
    start: Option<[f64; 3]>,
    goal: Option<[f64; 3]>,
    axis_position: Option<[f64; 3]>,
    axis_ori: Option<[f64; 3]>,
    waypoints: Option<Vec<Waypoint>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Waypoint {
    waypoint: [f64; 3],
}

fn needed<T>(key: &str, value: Option<T>) -> Parsed<T> {
    value.ok_or(format!("has no `{key}`; add it"))
}

fn read(entry: Value) -> Parsed<(Mover, MoverSource)> {
    if let Some(kind) = entry["type"]
        .as_str()
        .filter(|kind| !SUPPORTED.contains(kind))
    {
        return Err(format!(
            "has the type {kind:?}, which is not supported; use {}, or give boxes that stand still to --world",
            SUPPORTED.join(", ")
        ));
    }
    let obstacle = Obstacle::deserialize(entry)
        .map_err(|error| format!("cannot be read: {error}; {SHAPES}"))?;
    let point = |key, value: Option<[f64; 3]>| needed(key, value).map(Vec3::from);
    let course = match obstacle.kind.as_str() {
        "spin" => Course::Spin {
            centre: point("axis_position", obstacle.axis_position)?,
            axis: point("axis_ori", obstacle.axis_ori)?,
            start: point("start", obstacle.start)?,
        },
        "patrol" => Course::Path {
            points: needed("waypoints", obstacle.waypoints)?
                .iter()
                .map(|entry| entry.waypoint.into())
                .collect(),
            max_acc: needed("max_acc", obstacle.max_acc)?,
            pause_s: 0.0,
            repeats: true,
        },
        _ => Course::Path {
            points: vec![
                point("start", obstacle.start)?,
                point("goal", obstacle.goal)?,
            ],
            max_acc: needed("max_acc", obstacle.max_acc)?,
            pause_s: 0.0,
            repeats: false,
        },
    };
    let mut mover = Mover::new(obstacle.size, obstacle.speed);
    mover.downwash = obstacle.downwash.unwrap_or(mover.downwash);
    let script = Script {
        speed: obstacle.speed,
        course,
    };
    Ok((
        mover,
        MoverSource {
            body: None,
            script: Some(script),
        },
    ))
}

pub(super) fn read_all(entries: Vec<Value>) -> Parsed<Vec<(Mover, MoverSource)>> {
    let read = |(index, entry)| {
        read(entry).map_err(|flaw| format!("obstacle {index} (counting from 0) {flaw}"))
    };
    entries.into_iter().enumerate().map(read).collect()
}
