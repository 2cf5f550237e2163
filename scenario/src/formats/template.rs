//! Writes a scenario in our own format.

use std::fmt::Write;

use basics::Vec3;
use planner::Aabb;

use super::native::VERSION;
use crate::resolved::Scenario;

/// The scenario's world, vehicle and agents as a commented file to edit.
pub fn to_toml(scenario: &Scenario) -> String {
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
        obstacles = world.obstacles().iter().map(obstacle).collect::<String>(),
        radius = vehicle.radius,
        downwash = if vehicle.downwash == 1.0 {
            "# downwash = 2.0".into()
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
            format!("name = {}\n", toml::Value::from(name.as_str()))
        };
        let goals = points(&task.goals);
        let _ = write!(
            text,
            "\n[[agents]]\n{name}start = {}\ngoals = [{goals}]\n",
            triple(task.start)
        );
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
    text
}
