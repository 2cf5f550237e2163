//! Our own scenario format: versioned TOML.

use std::path::{Path, PathBuf};

use planner::{Aabb, Individual, Task};
use serde::Deserialize;

use super::listed_movers::{self, ListedMover};
use super::listed_orders::{self, ListedOrder};
use super::triple::Triple;
use super::{look_alikes, oversize};
use crate::draft::Draft;
use crate::error::Parsed;
use crate::import::Import;
use crate::settings::{
    FaultSettings, Overrides, PerAxis, PlannerSettings, Unknown, VehicleSettings, WorldSettings,
};

pub(super) const VERSION: i64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: i64,
    world: World,
    agents: Vec<Agent>,
    #[serde(default)]
    vehicle: VehicleSettings,
    #[serde(default)]
    planner: PlannerSettings,
    #[serde(default)]
    faults: FaultSettings,
    #[serde(default)]
    orders: Vec<ListedOrder>,
    #[serde(default)]
    movers: Vec<ListedMover>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct World {
    min: Triple,
    max: Triple,
    file: Option<PathBuf>,
    unknown: Option<Unknown>,
    resolution: Option<f64>,
    height: Option<f64>,
    floor: Option<f64>,
    #[serde(default)]
    obstacles: Vec<Obstacle>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Obstacle {
    #[serde(alias = "center")]
    centre: Triple,
    size: Triple,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Agent {
    #[serde(default)]
    name: String,
    start: Triple,
    goal: Option<Triple>,
    goals: Option<Vec<Triple>>,
    #[serde(default)]
    via: Vec<Triple>,
    yaw: Option<f64>,
    radius: Option<f64>,
    max_vel: Option<PerAxis>,
    max_acc: Option<PerAxis>,
}

impl Agent {
    fn individual(&self) -> Individual {
        let mut own = Individual::default();
        own.radius = self.radius;
        own.max_vel = self.max_vel.map(Into::into);
        own.max_acc = self.max_acc.map(Into::into);
        if !self.via.is_empty() {
            own.via.push(self.via.iter().map(|point| point.0).collect());
        }
        own
    }
}

/// The files that it names are in `folder`.
pub(super) fn parse(text: &str, folder: &Path, flags: &Overrides) -> Parsed<Draft> {
    /// Read first, so that a newer file is refused for its version and not for its new keys.
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<i64>,
    }
    oversize::check(text, flags)?;
    match toml::from_str::<Versioned>(text)
        .map_err(|error| look_alikes::explain(text, error))?
        .version
    {
        Some(VERSION) => {}
        Some(other) => {
            return Err(format!(
                "has version {other}, and this build reads {VERSION}; upgrade mc-swarm"
            ));
        }
        None => {
            return Err(format!(
                "has no version; put `version = {VERSION}` on its first line"
            ));
        }
    }
    let File {
        world,
        agents,
        vehicle,
        planner,
        faults,
        orders,
        movers,
        ..
    } = toml::from_str(text).map_err(|error| error.to_string())?;
    if let Some(index) = world
        .obstacles
        .iter()
        .position(|obstacle| obstacle.size.0.min() < 0.0)
    {
        return Err(format!(
            "obstacle {index} (counting from 0) has a negative size; give its full edge lengths"
        ));
    }
    let agent = |(index, agent): (usize, Agent)| {
        let goals = match (agent.goal, agent.goals) {
            (Some(goal), None) => vec![goal.0],
            (None, Some(goals)) => goals.iter().map(|goal| goal.0).collect(),
            _ => return Err(format!("agent {index} needs either `goal` or `goals`")),
        };
        Ok((
            agent.name,
            Task {
                start: agent.start.0,
                goals,
            },
        ))
    };
    Ok(Draft {
        bounds: Aabb {
            min: world.min.0,
            max: world.max.0,
        },
        obstacles: world
            .obstacles
            .iter()
            .map(|obstacle| Aabb::centred(obstacle.centre.0, obstacle.size.0))
            .collect(),
        orders: listed_orders::resolve(orders, agents.len(), folder)?,
        movers: listed_movers::resolve(movers)?,
        choices: Vec::new(),
        yaws: (0..agents.len())
            .filter_map(|agent| Some((agent, agents[agent].yaw?)))
            .collect(),
        individuals: agents.iter().map(Agent::individual).enumerate().collect(),
        agents: agents
            .into_iter()
            .enumerate()
            .map(agent)
            .collect::<Parsed<_>>()?,
        settings: Overrides {
            world: WorldSettings {
                file: world.file,
                unknown: world.unknown,
                resolution: world.resolution,
                height: world.height,
                floor: world.floor,
            },
            vehicle,
            planner,
            faults,
            ..Overrides::default()
        },
        import: Import::default(),
    })
}
