//! Crazyswarm2's file. It belongs to another program, so keys that we do not use are no error, and
//! neither is a table whose keys have all been commented out.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use planner::basics::Vec3;
use serde::Deserialize;

use super::{Drone, Fleet, radio, spelling};
use crate::error::Parsed;
use crate::formats::mocap_file::MocapFile;
use crate::formats::yaml::{Number, parse_yaml};

type Params = BTreeMap<String, Option<BTreeMap<String, Number>>>;

#[derive(Deserialize)]
struct File {
    fileversion: Option<u32>,
    robots: IndexMap<String, Option<Robot>>,
    robot_types: Option<BTreeMap<String, Option<Kind>>>,
    all: Option<Kind>,
}

#[derive(Deserialize)]
struct Robot {
    enabled: bool,
    uri: Option<String>,
    initial_position: Option<[f64; 3]>,
    #[serde(rename = "type")]
    kind: Option<String>,
    rigid_body: Option<String>,
    firmware_params: Option<Params>,
}

#[derive(Clone, Default, Deserialize)]
struct Kind {
    connection: Option<String>,
    motion_capture: Option<MotionCapture>,
    battery: Option<Battery>,
    firmware_params: Option<Params>,
}

#[derive(Clone, Default, Deserialize)]
struct MotionCapture {
    tracking: Option<String>,
    /// Version 1's way to ask for markers to be tracked.
    enabled: Option<bool>,
    marker: Option<String>,
}

#[derive(Clone, Deserialize)]
struct Battery {
    voltage_warning: Option<f64>,
    voltage_critical: Option<f64>,
}

pub(super) fn parse(text: &str, mocap: Option<&MocapFile>) -> Parsed<Fleet> {
    let file: File = parse_yaml(text)?;
    if let Some(version) = file.fileversion.filter(|&version| version > 3) {
        return Err(format!(
            "has fileversion {version}, and this build reads 1 to 3; upgrade mc-swarm"
        ));
    }
    let mut fleet = Fleet {
        drones: Vec::new(),
        warnings: spelling::near_misses(text),
    };
    for (name, robot) in &file.robots {
        if let Some(robot) = robot.as_ref().filter(|robot| robot.enabled) {
            file.add(name, robot, mocap, &mut fleet)
                .map_err(|flaw| format!("robot {name:?}: {flaw}"))?;
        }
    }
    Ok(fleet)
}

impl File {
    fn kind_of(&self, robot: &Robot) -> Parsed<Kind> {
        let Some(name) = &robot.kind else {
            return Ok(Kind::default());
        };
        let kind = self.robot_types.as_ref().and_then(|kinds| kinds.get(name));
        let kind = kind.ok_or(format!("its type {name:?} is not in `robot_types`; add it"))?;
        Ok(kind.clone().unwrap_or_default())
    }

    fn add(
        &self,
        name: &str,
        robot: &Robot,
        mocap: Option<&MocapFile>,
        fleet: &mut Fleet,
    ) -> Parsed<()> {
        let kind = self.kind_of(robot)?;
        if kind.connection.as_deref() == Some("none") {
            return Ok(());
        }
        let Some(uri) = &robot.uri else {
            fleet
                .warnings
                .push(format!("robot {name:?} has no `uri`, so it does not fly"));
            return Ok(());
        };
        let stand = robot
            .initial_position
            .ok_or("it has no `initial_position`; add where it stands")?;
        let mut drone = Drone::new(name.into(), radio::completed(uri), stand.into());
        drone.body = robot.rigid_body.clone().unwrap_or(drone.body);
        if let Some(battery) = &kind.battery {
            drone.voltage_warning = battery.voltage_warning.unwrap_or(drone.voltage_warning);
            drone.voltage_critical = battery.voltage_critical.unwrap_or(drone.voltage_critical);
        }
        let capture = kind.motion_capture.unwrap_or_default();
        let has_markers = match capture.tracking.map(|word| word.to_lowercase()).as_deref() {
            None => capture.enabled == Some(true),
            Some("vendor") => false,
            Some("librigidbodytracker") => true,
            Some(other) => {
                return Err(format!(
                    "its type has `tracking: {other}`; write `vendor` for rigid bodies, or `librigidbodytracker` for markers"
                ));
            }
        };
        if has_markers {
            match mocap.zip(capture.marker).map(|(mocap, pattern)| mocap.markers(&pattern)).transpose()?.as_deref() {
                None => drone.marker = Some(Vec3::zeros()),
                Some(&[marker]) => drone.marker = Some(marker),
                Some(_) => fleet.warnings.push(format!("robot {name:?} has a pattern of markers, so mocap must stream it as a rigid body")),
            }
        }
        let common = self
            .all
            .as_ref()
            .and_then(|all| all.firmware_params.as_ref());
        let layers = [
            common,
            kind.firmware_params.as_ref(),
            robot.firmware_params.as_ref(),
        ];
        for (group, values) in layers.into_iter().flatten().flatten() {
            drone.params.extend(
                values
                    .iter()
                    .flatten()
                    .map(|(key, value)| (format!("{group}.{key}"), value.0)),
            );
        }
        fleet.drones.push(drone);
        Ok(())
    }
}
