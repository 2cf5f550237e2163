//! Crazyswarm2's `crazyflies.yaml`.

use std::collections::BTreeMap;
use std::path::Path;

use basics::Vec3;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Parsed};
use crate::text::read_text;

/// The enabled drones of a fleet file, in its order. The k-th flies the k-th agent's task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fleet {
    pub drones: Vec<Drone>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Drone {
    pub name: String,
    pub uri: String,
    /// The name or number of its rigid body.
    pub body: String,
    pub initial_position: Vec3,
    pub voltage_warning: f64,
    pub voltage_critical: f64,
    /// Firmware parameters by `group.name`.
    pub params: BTreeMap<String, f64>,
    /// Whether the file asks for single markers to be tracked, which we cannot do.
    pub wants_markers: bool,
}

impl Drone {
    /// A drone with Crazyswarm2's battery limits.
    pub fn new(name: String, uri: String, initial_position: Vec3) -> Self {
        let body = name.clone();
        let params = BTreeMap::new();
        Self {
            name,
            uri,
            body,
            initial_position,
            voltage_warning: 3.8,
            voltage_critical: 3.7,
            params,
            wants_markers: false,
        }
    }

    /// The number of its Crazyradio. A software drone has one only in a rehearsal.
    pub fn dongle(&self) -> Option<usize> {
        if let Some((_, number)) = self.uri.split_once("?dongle=") {
            return number.parse().ok();
        }
        self.uri
            .strip_prefix("radio://")?
            .split('/')
            .next()?
            .parse()
            .ok()
    }
}

type Params = BTreeMap<String, BTreeMap<String, f64>>;

// The file belongs to another program, so keys that we do not use are no error.
#[derive(Deserialize)]
struct File {
    fileversion: Option<u32>,
    robots: IndexMap<String, Robot>,
    #[serde(default)]
    robot_types: BTreeMap<String, Kind>,
    all: Option<Kind>,
}

#[derive(Deserialize)]
struct Robot {
    enabled: bool,
    uri: String,
    initial_position: [f64; 3],
    #[serde(rename = "type")]
    kind: String,
    rigid_body: Option<String>,
    firmware_params: Option<Params>,
}

#[derive(Deserialize)]
struct Kind {
    motion_capture: Option<MotionCapture>,
    battery: Option<Battery>,
    firmware_params: Option<Params>,
}

#[derive(Deserialize)]
struct MotionCapture {
    tracking: Option<String>,
}

#[derive(Deserialize)]
struct Battery {
    voltage_warning: f64,
    voltage_critical: f64,
}

impl Fleet {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&read_text(path)?).map_err(|message| Error::new(path, message))
    }

    pub(super) fn parse(text: &str) -> Parsed<Self> {
        let file: File = super::common::parse_yaml(text)?;
        if let Some(version) = file.fileversion.filter(|&version| version > 3) {
            return Err(format!(
                "has fileversion {version}, and this build reads 1 to 3; upgrade mc-swarm"
            ));
        }
        let mut drones: Vec<Drone> = Vec::new();
        for (name, robot) in file.robots.iter().filter(|(_, robot)| robot.enabled) {
            let about = |problem: String| format!("robot {name:?}: {problem}");
            let kind = file.robot_types.get(&robot.kind);
            let kind = kind.ok_or_else(|| {
                about(format!(
                    "its type {:?} is not in `robot_types`; add it",
                    robot.kind
                ))
            })?;
            let mut drone = Drone::new(
                name.clone(),
                robot.uri.clone(),
                robot.initial_position.into(),
            );
            drone.body = robot.rigid_body.clone().unwrap_or(drone.body);
            if let Some(battery) = &kind.battery {
                drone.voltage_warning = battery.voltage_warning;
                drone.voltage_critical = battery.voltage_critical;
            }
            let tracking = kind
                .motion_capture
                .as_ref()
                .and_then(|capture| capture.tracking.as_deref());
            drone.wants_markers = tracking.is_some_and(|tracking| tracking != "vendor");
            let layers = [
                file.all
                    .as_ref()
                    .and_then(|all| all.firmware_params.as_ref()),
                kind.firmware_params.as_ref(),
            ];
            for (group, values) in layers
                .into_iter()
                .chain([robot.firmware_params.as_ref()])
                .flatten()
                .flatten()
            {
                drone.params.extend(
                    values
                        .iter()
                        .map(|(key, &value)| (format!("{group}.{key}"), value)),
                );
            }
            check(&drone, &drones).map_err(about)?;
            drones.push(drone);
        }
        (!drones.is_empty())
            .then_some(Self { drones })
            .ok_or("has no enabled robot; set `enabled: true` on one".into())
    }
}

fn check(drone: &Drone, earlier: &[Drone]) -> Parsed<()> {
    let parts: Vec<_> = drone
        .uri
        .split('?')
        .next()
        .unwrap_or("")
        .split('/')
        .collect();
    let is_address =
        |text: &str| text.len() == 10 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_valid = matches!(parts[..], ["radio:", "", dongle, channel, "2M", address]
        if dongle.parse::<u8>().is_ok() && channel.parse::<u8>().is_ok_and(|channel| channel <= 125) && is_address(address));
    let is_software = drone
        .uri
        .strip_prefix("udp://127.0.0.1:")
        .is_some_and(|port| port.parse::<u16>().is_ok());
    if !is_valid && !is_software {
        return Err(format!(
            "its uri {:?} must look like radio://0/80/2M/E7E7E7E701",
            drone.uri
        ));
    }
    if drone.name.chars().count() > 64 || drone.name.contains(char::is_control) {
        return Err("its name must be one line of at most 64 characters".into());
    }
    let mut numbers = drone
        .initial_position
        .iter()
        .chain([&drone.voltage_warning, &drone.voltage_critical]);
    if !(numbers.all(|x| x.abs() < 1e3) && drone.params.values().all(|x| x.is_finite())) {
        return Err("its position, voltages and parameters must be finite numbers".into());
    }
    let on_air = |drone: &Drone| {
        drone
            .uri
            .split(['/', '?'])
            .skip(if is_software { 0 } else { 3 })
            .take(3)
            .collect::<String>()
            .to_uppercase()
    };
    match earlier
        .iter()
        .find(|other| on_air(other) == on_air(drone) || other.body == drone.body)
    {
        Some(other) => Err(format!(
            "it shares its radio address or rigid body with {:?}; give it its own",
            other.name
        )),
        None => Ok(()),
    }
}
