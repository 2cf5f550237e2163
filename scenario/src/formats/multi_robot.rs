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
