//! Where the bridge gets its poses, if not from the Zenoh key.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use scenario::{Drone, MocapFile};

use crate::capture::{Feed, UpAxis};
use crate::{library, natnet};

#[derive(Clone, Debug)]
pub enum Source {
    NatNet(natnet::Settings),
    Library(library::Settings),
}

impl Source {
    /// A system by libmotioncapture's name for it.
    pub fn library(system: String, options: BTreeMap<String, String>, up: UpAxis) -> Result<Self> {
        // Left to itself, the library would try a host of its own choice.
        ensure!(
            ["mock", library::ROS].contains(&system.as_str()) || options.contains_key("hostname"),
            "the mocap system {system:?} needs its host; give --mocap-host"
        );
        Ok(Self::Library(library::Settings {
            system,
            options,
            up,
        }))
    }

    /// Our own client takes OptiTrack, since it can tell how old a pose is.
    pub fn of_file(
        file: &MocapFile,
        overrides: BTreeMap<String, String>,
        up: UpAxis,
    ) -> Result<Self> {
        let mut options = file.options.clone();
        options.extend(overrides);
        match options.get("hostname") {
            Some(host) if file.system.starts_with("optitrack") => {
                let server = options
                    .get("port_command")
                    .map_or(host.clone(), |port| format!("{host}:{port}"));
                Ok(Self::NatNet(natnet::Settings { server, up }))
            }
            _ => Self::library(file.system.clone(), options, up),
        }
    }

    /// What a flight of these drones would lack, as far as that shows without asking the system.
    pub fn lacks(&self, drones: &[Drone]) -> Vec<String> {
        let Self::Library(settings) = self else {
            return Vec::new();
        };
        let reader = library::Reader::of(&settings.system);
        let marked = drones
            .iter()
            .find(|drone| drone.marker.is_some() && !reader.gives_markers);
        let markers = marked.map(|Drone { name, body, .. }| {
            format!(
                "{name} is tracked by a single marker, and we get no markers from {}; define a rigid body {body:?} there",
                settings.system
            )
        });
        reader
            .lack(&settings.system)
            .into_iter()
            .chain(markers)
            .collect()
    }

    /// The flags of `mc-swarm mocap-bridge` that stand for it.
    pub fn flags(&self) -> Vec<String> {
        let (mut flags, up) = match self {
            Self::NatNet(settings) => (vec![format!("--natnet={}", settings.server)], settings.up),
            Self::Library(settings) => {
                let options = settings
                    .options
                    .iter()
                    .map(|(key, value)| format!("--mocap-option={key}={value}"));
                (
                    options
                        .chain([format!("--mocap={}", settings.system)])
                        .collect(),
                    settings.up,
                )
            }
        };
        flags.push(format!("--up={}", if up == UpAxis::Y { "y" } else { "z" }));
        flags
    }

    pub fn connect(self) -> Result<Box<dyn Feed>> {
        Ok(match self {
            Self::NatNet(settings) => Box::new(natnet::Client::start(settings)?),
            Self::Library(settings) => Box::new(library::Client::start(settings)),
        })
    }
}
