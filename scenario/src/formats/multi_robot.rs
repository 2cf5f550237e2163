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
    goal: Option<Cell>,
    #[serde(rename = "potentialGoals")]
    choices: Option<Vec<Cell>>,
}

pub(super) fn parse(text: &str, flags: &Overrides) -> Parsed<Draft> {
    let file: File = super::yaml::parse_yaml(text)?;
    let is_empty = |listed: &serde_json::Value| {
        *listed == serde_json::json!({}) || *listed == serde_json::json!([])
    };
    if !file.dynamic_obstacles.as_ref().is_none_or(is_empty) {
        return Err("`dynamic_obstacles` are timed by the grid's steps, which a flight does not have; empty the list".into());
    }
    let is_unclear = |agent: &Agent| agent.goal.is_some() == agent.choices.is_some();
    if let Some(agent) = file.agents.iter().position(is_unclear) {
        return Err(format!(
            "agent {agent} needs either `goal` or `potentialGoals`"
        ));
    }
    let trips: Vec<_> = file
        .agents
        .iter()
        .map(|agent| (agent.start, agent.goal.unwrap_or(agent.start)))
        .collect();
    let mut draft = lattice::draft(
        file.map.dimensions,
        &file.map.obstacles.unwrap_or_default(),
        &trips,
        flags,
    )?;
    if file.agents.iter().any(|agent| agent.choices.is_some()) {
        let choices = |agent: &Agent| {
            let cells = agent.choices.iter().flatten().chain(&agent.goal);
            cells.map(|&cell| lattice::place(cell, flags)).collect()
        };
        draft.choices = file.agents.iter().map(choices).collect();
    }
    for (entry, agent) in draft.agents.iter_mut().zip(file.agents) {
        entry.0 = agent.name;
    }
    Ok(draft)
}
