//! `mc-swarm run` and `mc-swarm fly`. Both set a flight up, and attend it until the conductor ends it.

use std::sync::Arc;

use anyhow::{Result, bail};
use proto::conduct::{Stage, Subject};
use proto::{Load, clock};
use scenario::{BaseStations, Fleet, Scenario};

use super::launch::{self, Equipment};
use super::options::Options;
use super::session::Session;
use crate::{Flown, floor};

const MAY_SLEEP: &str = "this computer cannot be kept from going to sleep, which would drop the drones; turn sleep off, and leave its lid open";

pub struct Hardware {
    /// A rehearsal can make one up.
    pub fleet: Option<Fleet>,
    pub equipment: Equipment,
    /// With Lighthouse, in place of those that the drones have stored.
    pub base_stations: Option<BaseStations>,
    /// Whether every drone has one, whatever the fleet says.
    pub single_markers: bool,
    /// Whether the drones stay on the floor until they are told to take off.
    pub waits_on_floor: bool,
    /// Asks the user whether to fly. It is called on a thread of its own.
    pub confirm: Box<dyn FnOnce() -> bool + Send>,
}

/// With models in the bridge.
#[tracing::instrument(name = "orchestrator", skip_all, fields(run))]
pub async fn run(scenario: Scenario, options: Options<'_>) -> Result<Flown> {
    scenario.scripts()?;
    let load = Arc::new(Load::new(scenario, Vec::new(), clock::now()));
    let processes = (!options.attaches).then(|| launch::with_models(&options, &load));
    let mut session = Session::open(options, load.clone(), processes.transpose()?).await?;
    session.load(load)?;
    session.monitor.wishes.may_start = true;
    session.attend_while(|_| true).await?;
    Ok(session.finish().await)
}

/// With pilots. An error means that no drone has taken off.
#[tracing::instrument(name = "orchestrator", skip_all, fields(run))]
pub async fn fly(
    mut scenario: Scenario,
    hardware: Hardware,
    options: Options<'_>,
) -> Result<Flown> {
    floor::keep_airborne(&mut scenario)?;
    let mut drones = floor::assign_drones(&mut scenario, hardware.fleet)?;
    for drone in drones.iter_mut().filter(|_| hardware.single_markers) {
        drone.marker.get_or_insert_default();
    }
    let mut load = Load::new(scenario, drones, clock::now());
    load.base_stations = hardware.base_stations;
    let equipment = &hardware.equipment;
    let mut warnings = equipment.warnings(&load.drones);
    let awake = super::awake::hold_off_sleep();
    let processes = (!options.attaches)
        .then(|| launch::with_pilots(&options, equipment, &mut load, awake.as_ref()));
    let processes = processes.transpose()?;
    let mut session = Session::open(options, load.clone().into(), processes).await?;
    session
        .attend_while(|session| session.monitor.standing.stage == Stage::Preflight)
        .await?;
    if session.monitor.standing.stage > Stage::Gathering {
        bail!(session.finish().await.summary.reason.unwrap_or_default());
    }
    if let Err(error) = load_from_the_stands(&mut session, load, hardware.waits_on_floor) {
        session.finish().await;
        return Err(error);
    }
    match equipment {
        _ if awake.is_some() => {}
        Equipment::Real(_) => warnings.push(MAY_SLEEP.into()),
        Equipment::Emulated { .. } => session
            .console
            .note(format!("warning for a real flight: {MAY_SLEEP}")),
    }
    for warning in warnings {
        session.monitor.warn(Subject::Other.note(warning));
    }
    session
        .attend_while(|session| session.monitor.standing.stage < Stage::Ready)
        .await?;
    if session.monitor.standing.stage == Stage::Ready {
        ask_to_start(&mut session, hardware.confirm).await?;
    }
    session.attend_while(|_| true).await?;
    Ok(session.finish().await)
}

/// The preflight has shown where the drones stand.
fn load_from_the_stands(session: &mut Session, mut load: Load, waits: bool) -> Result<()> {
    let seen = session
        .monitor
        .last_seen
        .iter()
        .flat_map(|truth| &truth.positions);
    let stands: Vec<_> = seen.map(proto::to_position).collect();
    let scenario = Arc::unwrap_or_clone(load.scenario);
    load.scenario = floor::floor_to_floor(scenario, &load.drones, &stands, waits)?.into();
    session.load(load.into())
}

async fn ask_to_start(
    session: &mut Session<'_>,
    confirm: Box<dyn FnOnce() -> bool + Send>,
) -> Result<()> {
    // A script's Ctrl-C never reaches us.
    let stop = match session.script {
        Some(_) => "To cut all motors",
        None => "A second Ctrl-C cuts all motors, as does",
    };
    let flags = session.network.flags();
    session
        .console
        .note(format!("Ctrl-C lands. {stop}: mc-swarm stop {flags}"));
    let question = std::thread::spawn(confirm);
    session.attend_while(|_| !question.is_finished()).await?;
    if question.is_finished() && question.join().unwrap_or(false) {
        session.monitor.wishes.may_start = true;
    } else {
        session
            .monitor
            .interrupt("the flight was not confirmed".into());
    }
    Ok(())
}
