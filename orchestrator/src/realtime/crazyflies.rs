//! `mc-swarm fly`: preflight, confirmation, hops, take-off, the mission and the landing.
//! Once the motors turn, the pilots and the bridge can finish without us.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use basics::{Micros, Streak};
use edge::Setup;
use proto::hardware::{Order, Stage};
use rustix::process::Signal;
use scenario::{Drone, Fleet, Scenario};

use super::flight_log::TruthSource;
use super::launch::{self, Lab, PILOTS};
use super::mover_wait::{is_clear_for, wait_for_movers};
use super::options::Options;
use super::pilots::Pilots;
use super::session::Session;
use super::{floor, preflight, stop};
use crate::progress::Progress;
use crate::summary::{Outcome, Summary};

const STAGE_PATIENCE: Micros = 20_000_000;
const LANDING_PATIENCE: Micros = 60_000_000;
/// A pilot that has lost the bridge is down within this time, unless it cannot find room.
const BLIND_LANDING: Micros = 12_000_000;
/// The record goes on this long, so that it ends with all at rest, even one that has been dropped.
const AFTER_LANDING: Micros = 1_000_000;

pub struct Hardware {
    /// A rehearsal can make one up.
    pub fleet: Option<Fleet>,
    pub lab: Lab,
    /// Whether every drone has one, whatever the fleet says.
    pub single_markers: bool,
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
    let mut drones = assign_drones(&mut scenario, hardware.fleet)?;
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
            &mut drones,
        )?),
    };
    let setup = Setup {
        drones,
        ..Setup::new(&scenario, transport::now())
    };
    let mut session = Session::open(options, setup, &scenario.mover_sources, processes).await?;
    if let Err(error) = prepare(&mut session, scenario, &hardware.lab).await {
        session.close().await;
        return Err(error);
    }
    if session.gather().await? && confirmed(&mut session, warnings, hardware.confirm).await? {
        hold_drones(&mut session, true);
        if take_off(&mut session).await? {
            fly_mission(&mut session).await?;
            if let Some(cause) = wait_for_movers(&mut session, "landing").await? {
                session
                    .monitor()
                    .warnings
                    .push(format!("the landing began although {cause}"));
            }
        }
        let is_down = land(&mut session).await?;
        session.catch_up().await?;
        hold_drones(&mut session, !is_down);
    }
    session.finish().await
}

/// The k-th drone flies the k-th task, and lends its name to an agent that has none.
fn assign_drones(scenario: &mut Scenario, fleet: Option<Fleet>) -> Result<Vec<Drone>> {
    let mut drones = match fleet {
        Some(fleet) => fleet.drones,
        None => floor::made_up_fleet(scenario)?,
    };
    let agents = scenario.agents();
    ensure!(
        drones.len() >= agents,
        "the mission has {agents} agents and the fleet {}; enable more drones, or give --agents",
        drones.len()
    );
    drones.truncate(agents);
    for (mover, source) in scenario.mover_sources.iter().enumerate() {
        if let Some(drone) = drones
            .iter()
            .find(|drone| source.body.as_ref() == Some(&drone.body))
        {
            bail!(
                "{}: mover {mover} has the rigid body of the drone {}; give it its own",
                scenario.origin,
                drone.name
            );
        }
    }
    for (name, drone) in scenario.names.iter_mut().zip(&drones) {
        if name.is_empty() {
            name.clone_from(&drone.name);
        }
    }
    Ok(drones)
}

async fn prepare(session: &mut Session<'_>, scenario: Scenario, lab: &Lab) -> Result<()> {
    let stands = preflight::wait(session).await?;
    let scenario = floor::floor_to_floor(scenario, &session.pilots.drones, &stands)?;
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

/// Why the swarm must come down, or must not go up.
pub(super) fn alarm(session: &Session) -> Option<String> {
    if let Some(reason) = session
        .bridge
        .loss
        .clone()
        .or(session.pilots.common_trouble())
    {
        return Some(reason);
    }
    if session.pilots.are_told_to_land()
        && let Some(reason) = session.bridge.trouble()
    {
        return Some(reason);
    }
    session.console.interruption()
}

/// Waits for a condition. If an alarm or the timeout comes first, fails the flight and returns false.
async fn wait_until(
    session: &mut Session<'_>,
    what: &str,
    failure: Outcome,
    is_done: impl Fn(&Pilots) -> bool,
) -> Result<bool> {
    let deadline = transport::now() + STAGE_PATIENCE;
    while !is_done(&session.pilots) {
        session.turn().await?;
        session.console.show(Progress::Waiting(what.to_owned()));
        let reason = match alarm(session) {
            Some(reason) => reason,
            None if transport::now() > deadline => format!("{what} took too long"),
            None => continue,
        };
        let outcome = if session.console.interrupts > 0 {
            Outcome::Aborted
        } else {
            failure
        };
        session.monitor().fail(outcome, reason);
        return Ok(false);
    }
    Ok(true)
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
            .flat_map(|beacon| beacon.warnings.clone()),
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

/// Returns whether all hover, ready for the mission.
async fn take_off(session: &mut Session<'_>) -> Result<bool> {
    for drone in 0..session.setup.agents {
        if !is_clear_for(session, "test hop").await? {
            return Ok(false);
        }
        session.bridge.give(Order::Hop(drone));
        let what = format!("the test hop of {}", session.pilots.drones[drone].name);
        let has_hopped = |pilots: &Pilots| pilots.statuses[drone].stage == Stage::Hopped;
        if !wait_until(session, &what, Outcome::Refused, has_hopped).await? {
            return Ok(false);
        }
    }
    if !is_clear_for(session, "take-off").await? {
        return Ok(false);
    }
    session.monitor().event("take-off".into());
    session.bridge.give(Order::TakeOff);
    let all_fly = |pilots: &Pilots| pilots.stages().all(|stage| stage == Stage::Flying);
    wait_until(session, "the take-off", Outcome::Aborted, all_fly).await
}

async fn fly_mission(session: &mut Session<'_>) -> Result<()> {
    session.begin();
    while !session.monitor().is_over() && !session.monitor().has_failed() {
        session.turn().await?;
        session.show_progress();
        if let Some(reason) = session.console.interruption() {
            session.monitor().interrupt(reason);
        } else if let Some(reason) = alarm(session) {
            session.monitor().fail(Outcome::Aborted, reason);
        }
    }
    Ok(())
}

/// Returns whether every drone is known to be down.
async fn land(session: &mut Session<'_>) -> Result<bool> {
    session.bridge.give(Order::Land);
    session.monitor().stop_watching("landing");
    if session.console.interrupts == 1 {
        session.console.note(
            "landing; a second Ctrl-C would cut all motors, and the drones would fall".into(),
        );
    }
    let began = transport::now();
    let mut is_down = Streak::default();
    loop {
        if session.console.interrupts >= 2 {
            cut_motors(session);
        }
        session.turn().await?;
        session.console.show(Progress::Waiting("landing".into()));
        let trouble = session.pilots.troubles().next();
        if let Some(trouble) = trouble {
            session.monitor().blame(Outcome::Aborted, trouble);
        }
        let all_down = session.pilots.stages().all(Stage::is_final);
        if is_down.lasts(transport::now(), all_down, AFTER_LANDING) {
            break;
        }
        // After the end of its run, no pilot reports to the bridge any more.
        let is_blind = session.bridge.loss.is_some() || session.bridge.is_over();
        let patience = if is_blind {
            BLIND_LANDING
        } else {
            LANDING_PATIENCE
        };
        if !all_down && transport::now() - began > patience {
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
