//! The mission JSON of the paper's authors.

use std::collections::BTreeMap;

use planner::basics::Vec3;
use planner::{Aabb, Individual};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

use crate::draft::Draft;
use crate::error::Parsed;
use crate::settings::PerAxis;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    quadrotors: BTreeMap<String, Quadrotor>,
    world: [World; 1],
    agents: Vec<Agent>,
    #[serde(default)]
    obstacles: Vec<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Quadrotor {
    max_vel: [f64; 3],
    max_acc: [f64; 3],
    radius: f64,
    downwash: f64,
    #[serde(rename = "nominal_velocity")]
    _nominal_velocity: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct World {
    dimension: [f64; 6],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Agent {
    #[serde(rename = "type")]
    kind: String,
    #[serde(rename = "cid")]
    _cid: Option<IgnoredAny>,
    #[serde(default)]
    name: String,
    start: [f64; 3],
    goal: [f64; 3],
}

fn read_json<T: DeserializeOwned>(text: &str) -> Parsed<T> {
    // Comments become spaces, so lines and columns stay true.
    serde_json::from_reader(json_comments::StripComments::new(text.as_bytes())).map_err(|error| {
        let cure = if error.is_eof() || error.is_io() {
            "the file is cut short"
        } else {
            "correct it there"
        };
        format!("{error}; {cure}")
    })
}

/// What a mission of the authors' earlier planner would need, all at once.
fn older_format(text: &str) -> Option<String> {
    let file: Value = read_json(text).ok()?;
    let agents = file["agents"].as_array()?;
    let models = file["quadrotors"].as_object()?;
    if !models
        .values()
        .chain(agents)
        .any(|entry| entry.get("speed").is_some())
    {
        return None;
    }
    let changes = [
        (
            file.get("world").is_none(),
            r#"add "world": [{"dimension": [xmin, ymin, zmin, xmax, ymax, zmax]}]"#,
        ),
        (
            models.values().any(|model| model.get("downwash").is_none()),
            "give each quadrotor a `downwash`",
        ),
        (
            agents.iter().any(|agent| agent.get("type").is_none()),
            "rename each agent's `name` to `type`",
        ),
        (
            agents.iter().any(|agent| agent.get("radius").is_some()),
            "move the agents' `radius` to their quadrotors",
        ),
        (true, "delete every `speed`"),
    ];
    let needed: Vec<_> = changes
        .iter()
        .filter(|change| change.0)
        .map(|change| change.1)
        .collect();
    Some(format!(
        "is in the older format of the authors' swarm_simulator. To fly it:\n  {}",
        needed.join("\n  ")
    ))
}

pub(super) fn parse(text: &str) -> Parsed<Draft> {
    let file: File = read_json(text).map_err(|flaw| older_format(text).unwrap_or(flaw))?;

    let model_of = |index: usize| {
        let kind = &file
            .agents
            .get(index)
            .ok_or("`agents` is empty; add one")?
            .kind;
        file.quadrotors.get(kind).ok_or(format!(
            "agent {index} has the type \"{kind}\"; add it to `quadrotors`"
        ))
    };
    let model = model_of(0)?;

    let extent = file.world[0].dimension;
    let bounds = Aabb {
        min: Vec3::from_row_slice(&extent[..3]),
        max: Vec3::from_row_slice(&extent[3..]),
    };
    let mut draft = Draft::new(
        bounds,
        vec![],
        file.agents
            .iter()
            .map(|agent| (agent.start.into(), agent.goal.into())),
    );
    for (entry, agent) in draft.agents.iter_mut().zip(&file.agents) {
        entry.0.clone_from(&agent.name);
    }
    // One factor serves all pairs, and the largest is safe for each.
    let mut downwash = model.downwash;
    for agent in 1..file.agents.len() {
        let model = model_of(agent)?;
        let mut own = Individual::default();
        own.radius = Some(model.radius);
        own.max_vel = Some(model.max_vel.into());
        own.max_acc = Some(model.max_acc.into());
        draft.individuals.insert(agent, own);
        downwash = downwash.max(model.downwash);
    }
    let vehicle = &mut draft.settings.vehicle;
    vehicle.radius = Some(model.radius);
    vehicle.downwash = Some(downwash);
    vehicle.max_vel = Some(PerAxis::Each(model.max_vel));
    vehicle.max_acc = Some(PerAxis::Each(model.max_acc));
    draft.movers = super::lsc_movers::read_all(file.obstacles)?;
    Ok(draft)
}
