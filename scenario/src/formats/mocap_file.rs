//! Crazyswarm2's `motion_capture.yaml`.

use std::collections::BTreeMap;
use std::path::Path;

use planner::basics::Vec3;
use serde::Deserialize;
use serde_json::Value;

use super::yaml::parse_yaml;
use crate::error::{Error, Parsed};
use crate::text::read_text;

const MARKER_OFFSET_MAX_M: f64 = 0.2;

pub struct MocapFile {
    /// As libmotioncapture names it.
    pub system: String,
    /// `hostname`, and all other plain keys.
    pub options: BTreeMap<String, String>,
    patterns: BTreeMap<String, Pattern>,
}

#[derive(Deserialize)]
struct Pattern {
    #[serde(default)]
    offset: [f64; 3],
    points: BTreeMap<String, [f64; 3]>,
}

impl MocapFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&read_text(path)?).map_err(|message| Error::new(path, message))
    }

    pub(crate) fn parse(text: &str) -> Parsed<Self> {
        let nodes: BTreeMap<String, Value> = parse_yaml(text)?;
        let mut tables = nodes
            .values()
            .filter_map(|node| node["ros__parameters"].as_object());
        let (table, system) = tables
            .find_map(|table| Some((table, table.get("type")?.as_str()?)))
            .ok_or(
                "has no `type` under `ros__parameters`; name Crazyswarm2's motion_capture.yaml",
            )?;
        let plain = |(key, value): (&String, &Value)| match value {
            _ if key == "type" => None,
            Value::String(text) => Some((key.clone(), text.clone())),
            Value::Bool(_) | Value::Number(_) => Some((key.clone(), value.to_string())),
            _ => None,
        };
        let patterns = table
            .get("marker_configurations")
            .cloned()
            .unwrap_or_default();
        let patterns: Option<_> = serde_json::from_value(patterns).map_err(|error| {
            format!("`marker_configurations`: {error}; each needs `points`, of three numbers each")
        })?;
        Ok(Self {
            system: system.into(),
            options: table.iter().filter_map(plain).collect(),
            patterns: patterns.unwrap_or_default(),
        })
    }

    /// From a drone's centre to each marker of a configuration.
    pub(super) fn markers(&self, name: &str) -> Parsed<Vec<Vec3>> {
        let pattern = self.patterns.get(name).ok_or(format!(
            "its marker {name:?} is not in the mocap file's `marker_configurations`; add it"
        ))?;
        let markers: Vec<_> = pattern
            .points
            .values()
            .map(|&point| Vec3::from(point) + Vec3::from(pattern.offset))
            .collect();
        if matches!(markers[..], [marker] if marker.norm() > MARKER_OFFSET_MAX_M) {
            return Err(format!(
                "its marker {name:?} is over {MARKER_OFFSET_MAX_M} m from its centre; correct the mocap file"
            ));
        }
        Ok(markers)
    }
}
