//! Starts the processes of a flight on this computer.

use std::io::PipeWriter;

use anyhow::{Result, ensure};
use emulator::{Layout, Mistake};
use mocap_bridge::{Source, UpAxis, natnet};
use proto::Load;
use scenario::Drone;
use transport::Network;

use super::options::Options;
use super::processes::Processes;
use crate::floor::DRONES_PER_MADE_UP_DONGLE;

const ANY_PORT: &str = "127.0.0.1:0";
/// Past this, one computer runs out of threads and sockets; `sim` has no such limit.
const LOCAL_AGENTS_MAX: usize = 200;

pub enum Equipment {
    /// `None` for poses on the Zenoh key, or for a bridge that already runs.
    Real(Option<Source>),
    Emulated {
        mistake: Option<Mistake>,
        /// The source that the software cameras stand in for.
        source: Option<Source>,
    },
}

impl Equipment {
    /// What a rehearsal has that the real flight would not.
    pub(super) fn warnings(&self, drones: &[Drone]) -> Vec<String> {
        let Self::Emulated {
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

pub(super) fn with_models(options: &Options, load: &Load) -> Result<Processes> {
    let agents = load.scenario.agents();
    ensure!(
        agents <= LOCAL_AGENTS_MAX,
        "`run` starts at most {LOCAL_AGENTS_MAX} agents; use `sim` for more"
    );
    let mut processes = Processes::new(options.program.clone(), &options.folder)?;
    processes.spawn_bridge(options.network.address.as_deref().unwrap_or(ANY_PORT), None)?;
    (0..agents).try_for_each(|agent| processes.spawn_agent(agent))?;
    Ok(processes)
}

/// Unless the user names an address, only their account can reach the flight. In a rehearsal, the
/// drones get the addresses of their stand-ins.
pub(super) fn with_pilots(
    options: &Options,
    equipment: &Equipment,
    load: &mut Load,
    awake: Option<&PipeWriter>,
) -> Result<Processes> {
    let mut network = options.network.clone();
    if let Equipment::Emulated { .. } = equipment {
        let dongles = load.drones.len().div_ceil(DRONES_PER_MADE_UP_DONGLE);
        scenario::assign_dongles(&mut load.drones, dongles);
        // The usual socket stays free for a real flight, which is the one that a bare `stop` must reach.
        if network.address.is_none() {
            network = Network::private(&format!("rehearsal-{}", std::process::id()))?;
        }
    }
    crazyflie::check_budget(&load.drones)?;
    let mut processes = Processes::new(options.program.clone(), &options.folder)?;
    processes.awake = awake.map(PipeWriter::try_clone).transpose()?;
    let source = match equipment {
        Equipment::Real(source) => source.clone(),
        Equipment::Emulated { mistake, .. } => Some(emulate(&mut processes, load, *mistake)?),
    };
    processes.spawn_bridge(network.resolved()?.address(), source)?;
    (0..load.drones.len()).try_for_each(|agent| processes.spawn_agent(agent))?;
    processes.spawn_pilots(load.drones.len())?;
    Ok(processes)
}

/// Returns the emulator's cameras.
fn emulate(processes: &mut Processes, load: &mut Load, mistake: Option<Mistake>) -> Result<Source> {
    let addresses = processes.spawn_emulator(&Layout::of(load, mistake)?)?;
    for (drone, address) in load.drones.iter_mut().zip(addresses.drones) {
        drone.uri = format!("udp://{address}?dongle={}", drone.dongle().unwrap_or(0));
    }
    Ok(Source::NatNet(natnet::Settings {
        server: addresses.natnet.to_string(),
        up: UpAxis::Z,
    }))
}
