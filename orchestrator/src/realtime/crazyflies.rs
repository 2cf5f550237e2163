//! `mc-swarm fly`: a client of the supervisor. It asks the user, lets the flight go on, records it,
//! and asks for a landing when the user or the referee wants one.

use std::sync::Arc;

use anyhow::Result;
use planner::basics::{Micros, Streak};
use proto::hardware::{Order, Stage};
use record::summary::{Outcome, Summary};
use rustix::process::Signal;
use scenario::{BaseStations, Fleet, Scenario};
use wire::Setup;

use super::flight_log::TruthSource;
use super::launch::{self, Lab, PILOTS};
use super::options::Options;
use super::session::Session;
use super::{preflight, stop, take_off};
use crate::floor;
use crate::monitor::AFTER_LANDING;
use crate::progress::Progress;
use crate::script::Wish;

const LANDING_PATIENCE: Micros = 60_000_000;
/// A pilot that has lost the bridge is down within this time, unless it cannot find room.
const BLIND_LANDING: Micros = 12_000_000;

pub struct Hardware {
    /// A rehearsal can make one up.
    pub fleet: Option<Fleet>,
    pub lab: Lab,
    /// With Lighthouse, in place of those that the drones have stored.
    pub base_stations: Option<BaseStations>,
    /// Whether every drone has one, whatever the fleet says.
    pub single_markers: bool,
    /// Whether the drones stay on the floor until they are told to take off.
    pub waits_on_floor: bool,
    /// Asks the user whether to fly. It is called on a thread of its own.
    pub confirm: Box<dyn FnOnce() -> bool + Send>,
}

/// An error means that no drone has taken off.
#[tracing::instrument(name = "orchestrator", skip_all, fields(run))]
pub async fn fly(
    mut scenario: Scenario,
    hardware: Hardware,
    options: Options<'_>,
) -> Result<Summary> {
    floor::keep_airborne(&mut scenario)?;
    let mut drones = floor::assign_drones(&mut scenario, hardware.fleet)?;
    for drone in drones.iter_mut().filter(|_| hardware.single_markers) {
        drone.marker.get_or_insert_default();
    }
    let warnings = hardware.lab.warnings(&drones);
    let processes = match options.attach {
        Some(_) => None,
        None => Some(launch::crazyflies(
            &options,
            &hardware.lab,
            &scenario,
            hardware.base_stations.as_ref(),
            &mut drones,
        )?),
    };
    let setup = Setup {
        base_stations: hardware.base_stations,
        ..Setup::with_drones(&scenario, drones, transport::now())
    };
    let mut session = Session::open(options, setup, &scenario.mover_sources, processes).await?;
    if let Err(error) = prepare(
        &mut session,
        scenario,
        &hardware.lab,
        hardware.waits_on_floor,
    )
    .await
    {
        session.close().await;
        return Err(error);
    }
    if session.gather().await? && confirmed(&mut session, warnings, hardware.confirm).await? {
        hold_drones(&mut session, true);
        if take_off::begin(&mut session).await? {
            fly_mission(&mut session).await?;
        }
        let is_down = land(&mut session).await?;
        session.catch_up().await?;
        hold_drones(&mut session, !is_down);
    }
    session.finish().await
}

async fn prepare(
    session: &mut Session<'_>,
    scenario: Scenario,
    lab: &Lab,
    waits: bool,
) -> Result<()> {
    let stands = preflight::wait(session).await?;
    let scenario = floor::floor_to_floor(scenario, &session.pilots.drones, &stands, waits)?;
    let source = match lab {
        Lab::Real(_) => TruthSource::Mocap,
        Lab::Rehearsed { .. } => TruthSource::SoftwareLab,
    };
    session.load(Arc::new(scenario), source)
}

fn hold_drones(session: &mut Session, may_be_in_the_air: bool) {
    if let Some(processes) = &mut session.processes {
        processes.hold_drones = may_be_in_the_air;
    }
}

async fn confirmed(
    session: &mut Session<'_>,
    mut warnings: Vec<String>,
    confirm: Box<dyn FnOnce() -> bool + Send>,
) -> Result<bool> {
    for (drone, status) in session.pilots.drones.iter().zip(&session.pilots.statuses) {
        let voltage = status.voltage;
        let warning = if voltage < drone.voltage_warning {
            " (warning: low)"
        } else {
            ""
        };
        session.console.note(format!(
            "{}: preflight passed, {voltage:.2} V{warning}",
            drone.name
        ));
    }
    warnings.extend(session.pilots.warnings());
    warnings.extend(
        session
            .bridge
            .beacon
            .iter()
            .flat_map(|beacon| beacon.additions.warnings.clone()),
    );
    for warning in warnings {
        session.console.note(format!("warning: {warning}"));
        session.monitor().warnings.push(warning);
    }
    let flags = session.network.flags();
    // A script's Ctrl-C never reaches us.
    let stop = if session.script.is_some() {
        "To cut all motors"
    } else {
        "A second Ctrl-C cuts all motors, as does"
    };
    session
        .console
        .note(format!("Ctrl-C lands. {stop}: mc-swarm stop {flags}"));
    let alarm = |session: &Session| {
        let loss = session.bridge.loss.clone();
        loss.or_else(|| session.pilots.troubles().next())
            .or(session.console.interruption())
    };
    let question = std::thread::spawn(confirm);
    while !question.is_finished() && alarm(session).is_none() {
        session.turn().await?;
    }
    let refusal = match alarm(session) {
        Some(reason) => reason,
        None if question.join().unwrap_or(false) => return Ok(true),
        None => "the flight was not confirmed".into(),
    };
    session.monitor().fail(Outcome::Refused, refusal);
    Ok(false)
}

async fn fly_mission(session: &mut Session<'_>) -> Result<()> {
    while !session.monitor().wants_landing() {
        session.turn().await?;
        session.show_progress();
        if let Some(reason) = session.console.interruption() {
            session.monitor().interrupt(reason);
        } else if let Some(reason) = session.bridge.loss.clone() {
            session.monitor().lose_supervisor(reason);
        }
    }
    Ok(())
}

/// Returns whether every drone is known to be down.
async fn land(session: &mut Session<'_>) -> Result<bool> {
    session.monitor().stop_watching("landing");
    let mut has_warned = false;
    let mut since = session.console.awake;
    let mut is_down = Streak::default();
    loop {
        let is_asked_for = session.console.wish > Wish::GoOn
            || !session.monitor().leaves_the_landing_to_the_supervisor();
        if is_asked_for && session.bridge.order != Order::Land {
            session.bridge.give(Order::Land);
        }
        if session.console.wish == Wish::CutMotors {
            cut_motors(session);
        } else if session.console.would_cut && !std::mem::replace(&mut has_warned, true) {
            session.console.note(
                "landing; a second Ctrl-C would cut all motors, and the drones would fall".into(),
            );
        }
        session.turn().await?;
        session.console.show(Progress::Waiting("landing".into()));
        let all_down =
            session.monitor().are_all_down() || session.pilots.stages().all(Stage::is_final);
        if is_down.lasts(transport::now(), all_down, AFTER_LANDING) {
            break;
        }
        // After the end of its run, no pilot reports to the bridge any more.
        let is_blind = session.bridge.loss.is_some() || session.bridge.is_over();
        // The supervisor sees to it that a landing by plans ends.
        if !is_blind && session.monitor().lands_by_plans() {
            since = session.console.awake;
        }
        let patience = if is_blind {
            BLIND_LANDING
        } else {
            LANDING_PATIENCE
        };
        if !all_down && session.console.awake - since > patience {
            let warning = "not every pilot has reported its landing; the pilots are left running until they are down";
            session.monitor().warnings.push(warning.into());
            session
                .monitor()
                .blame(Outcome::Aborted, "the landing was not confirmed".into());
            return Ok(false);
        }
    }
    let stopped = session
        .pilots
        .stages()
        .filter(|&stage| stage == Stage::Stopped)
        .count();
    if stopped > 0 {
        session.console.note(format!("{stopped} of {} drones have confirmed that their motors are cut; restart them before the next flight", session.setup.agents));
    }
    Ok(true)
}

fn cut_motors(session: &Session) {
    stop::send(&session.bridge.bus);
    // Without the bridge, a signal still reaches pilots that are our own children.
    if session.bridge.loss.is_some()
        && let Some(processes) = &session.processes
    {
        processes.signal(PILOTS, Signal::USR1);
    }
}
