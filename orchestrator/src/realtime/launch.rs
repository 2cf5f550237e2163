//! Starts the processes of a flight on this computer.

use std::process::Stdio;

use anyhow::{Result, ensure};
use emulator::{Layout, Mistake};
use mocap_bridge::{Source, UpAxis, natnet};
use scenario::{BaseStations, Drone, Scenario};
use transport::Network;

use super::options::Options;
use super::processes::Processes;
use crate::floor::{self, DRONES_PER_MADE_UP_DONGLE};

pub(super) const PILOTS: &str = "pilots";
const ANY_PORT: &str = "127.0.0.1:0";
/// Past this, one computer runs out of threads and sockets; `sim` has no such limit.
const LOCAL_AGENTS_MAX: usize = 200;

pub enum Lab {
    /// `None` for poses on the Zenoh key, or for a bridge that already runs.
    Real(Option<Source>),
    Rehearsed {
        mistake: Option<Mistake>,
        /// The source that the software cameras stand in for.
        source: Option<Source>,
    },
}

impl Lab {
    /// What a rehearsal has that the real flight would not.
    pub(super) fn warnings(&self, drones: &[Drone]) -> Vec<String> {
        let Self::Rehearsed {
            source: Some(source),
            ..
        } = self
        else {
            return Vec::new();
        };
        let lacks = source.lacks(drones).into_iter();
        lacks
            .map(|lack| format!("a real flight would fail: {lack}"))
            .collect()
    }
}

pub(super) fn simulated(options: &Options, agents: usize) -> Result<Processes> {
    ensure!(
        agents <= LOCAL_AGENTS_MAX,
        "`run` starts at most {LOCAL_AGENTS_MAX} agents; use `sim` for more"
    );
    let mut processes = Processes::new(options.program.clone(), &options.folder)?;
    processes.spawn_bridge(ANY_PORT, &[])?;
    for agent in 0..agents {
        processes.spawn_agent(agent)?;
    }
    Ok(processes)
}

/// In a rehearsal, the drones get the addresses of their software stand-ins.
pub(super) fn crazyflies(
    options: &Options,
    lab: &Lab,
    scenario: &Scenario,
    base_stations: Option<&BaseStations>,
    drones: &mut [Drone],
) -> Result<Processes> {
    if let Lab::Rehearsed { .. } = lab {
        let dongles = drones.len().div_ceil(DRONES_PER_MADE_UP_DONGLE);
        scenario::assign_dongles(drones, dongles);
    }
    crazyflie::check_budget(&*drones)?;
    let mut processes = Processes::new(options.program.clone(), &options.folder)?;
    let (source, address) = match lab {
        Lab::Real(source) => (source.clone(), Network::DEFAULT_ADDRESS),
        Lab::Rehearsed { mistake, .. } => {
            let layout = floor::layout(scenario, drones, base_stations, *mistake)?;
            let cameras = software_lab(&mut processes, &layout, drones)?;
            (Some(Source::NatNet(cameras)), ANY_PORT)
        }
    };
    let flags: Vec<_> = source.iter().flat_map(Source::flags).collect();
    processes.spawn_bridge(
        address,
        &flags.iter().map(String::as_str).collect::<Vec<_>>(),
    )?;
    for agent in 0..drones.len() {
        processes.spawn_agent(agent)?;
    }
    let ids: Vec<_> = (0..drones.len()).map(|id| id.to_string()).collect();
    let address = processes.bridge_address.clone();
    processes.spawn(
        PILOTS,
        &["pilot", "--ids", &ids.join(","), "--bridge", &address],
        Stdio::null(),
    )?;
    Ok(processes)
}

fn software_lab(
    processes: &mut Processes,
    layout: &Layout,
    drones: &mut [Drone],
) -> Result<natnet::Settings> {
    let addresses = processes.spawn_lab(layout)?;
    for (drone, address) in drones.iter_mut().zip(addresses.drones) {
        drone.uri = format!("udp://{address}?dongle={}", drone.dongle().unwrap_or(0));
    }
    Ok(natnet::Settings {
        server: addresses.natnet.to_string(),
        up: UpAxis::Z,
    })
}
