//! The YAML of libMultiRobotPlanning.

use serde::Deserialize;

use super::lattice::{self, Cell};
use crate::draft::Draft;
use crate::error::Parsed;
use crate::settings::Overrides;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    map: Map,
    agents: Vec<Agent>,
    /// The Python look-alike always writes it.
    dynamic_obstacles: Option<serde_json::Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Map {
    dimensions: Cell,
    obstacles: Option<Vec<Cell>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Agent {
    #[serde(default)]
    name: String,
    start: Cell,
    goal: Cell,
}

pub(super) fn parse(text: &str, flags: &Overrides) -> Parsed<Draft> {
    // Files written by Python tag each pair. Spaces keep the columns true.
    const TAG: &str = "!!python/tuple";
    let file: File = super::common::parse_yaml(&text.replace(TAG, &" ".repeat(TAG.len())))?;
    let is_empty = |listed: &serde_json::Value| {
        *listed == serde_json::json!({}) || *listed == serde_json::json!([])
    };
    if !file.dynamic_obstacles.as_ref().is_none_or(is_empty) {
        return Err("`dynamic_obstacles` are timed by the grid's steps, which a flight does not have; empty the list".into());
    }
    let trips: Vec<_> = file
        .agents
        .iter()
        .map(|agent| (agent.start, agent.goal))
        .collect();
    let mut draft = lattice::draft(
        file.map.dimensions,
        &file.map.obstacles.unwrap_or_default(),
        &trips,
        flags,
    )?;
    for (entry, agent) in draft.agents.iter_mut().zip(file.agents) {
        entry.0 = agent.name;
    }
    Ok(draft)
}
