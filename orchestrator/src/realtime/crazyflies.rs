//! `mc-swarm fly`: preflight, confirmation, hops, take-off, the mission and the landing.
//! Once the motors turn, the pilots and the bridge can finish without us.

use std::process::Stdio;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use basics::{Micros, Vec3};
use crazyflie::lab::{Addresses, Layout, Mistake, Stand};
use edge::Setup;
use mocap_bridge::natnet::{self, UpAxis};
use proto::hardware::{Order, Stage};
use scenario::{Drone, Fleet, Scenario};
use transport::Network;

use super::processes::Processes;
use super::session::Session;
use super::{Options, floor};
use crate::monitor::Progress;
use crate::summary::{Outcome, Summary};

/// Mocap gets this long to show every drone.
const MOCAP_PATIENCE: Micros = 4_000_000;
const PREFLIGHT_PATIENCE: Micros = 40_000_000;
const STAGE_PATIENCE: Micros = 20_000_000;
const LANDING_PATIENCE: Micros = 60_000_000;
/// A pilot that has lost the bridge is down within this time, unless it cannot find room.
const BLIND_LANDING: Micros = 12_000_000;
const PILOTS: &str = "pilots";
const DRONES_PER_MADE_UP_DONGLE: usize = 4;

pub enum Lab {
    /// `None` for poses on the Zenoh key, or for a bridge that already runs.
    Real(Option<natnet::Settings>),
    Rehearsed(Option<Mistake>),
}

pub struct Hardware {
    /// A rehearsal can make one up.
    pub fleet: Option<Fleet>,
    pub lab: Lab,
    /// Asks the user whether to fly. It is called on a thread of its own.
    pub confirm: Box<dyn FnOnce() -> bool + Send>,
}

/// An error means that no drone has taken off.
pub async fn fly(
    mut scenario: Scenario,
    hardware: Hardware,
    options: Options<'_>,
) -> Result<Summary> {
    floor::keep_airborne(&mut scenario)?;
    let mut drones = hardware
        .fleet
        .map_or_else(|| made_up_fleet(&scenario), |fleet| Ok(fleet.drones))?;
    let agents = scenario.agents();
    ensure!(
        drones.len() >= agents,
        "the mission has {agents} agents and the fleet {}; enable more drones, or give --agents",
        drones.len()
    );
    drones.truncate(agents);
    scenario
        .names
        .iter_mut()
        .zip(&drones)
        .filter(|(name, _)| name.is_empty())
        .for_each(|(name, drone)| name.clone_from(&drone.name));

    let mut processes = None;
    if options.attach.is_none() {
        crazyflie::check_budget(&drones)?;
        launch(
            processes.insert(Processes::new(options.program.clone(), &options.folder)?),
            &hardware.lab,
            &mut drones,
        )?;
    }
    let mut session = Session::open(
        options,
        Setup {
            drones,
            ..Setup::new(&scenario, transport::now())
        },
        processes,
    )
    .await?;
    let prepared = async {
        let stands = preflight(&mut session).await?;
        session.load(Arc::new(floor::floor_to_floor(
            scenario,
            &session.setup.drones.clone(),
            &stands,
        )?))
    };
    if let Err(error) = prepared.await {
        session.close().await;
        return Err(error);
    }
    if session.gather().await? && confirmed(&mut session, hardware.confirm).await? {
        session
            .processes
            .iter_mut()
            .for_each(|processes| processes.hold_drones = true);
        airborne(&mut session).await?;
        let is_down = land(&mut session).await?;
        session.catch_up().await?;
        session
            .processes
            .iter_mut()
            .for_each(|processes| processes.hold_drones = !is_down);
    }
    session.finish().await
}

/// Each drone stands a little off the floor below its start.
fn made_up_fleet(scenario: &Scenario) -> Result<Vec<Drone>> {
    let starts: Vec<_> = scenario
        .mission
        .tasks
        .iter()
        .map(|task| task.start)
        .collect();
    let drone = |(index, spot): (usize, Vec3)| {
        let dongle = index / DRONES_PER_MADE_UP_DONGLE;
        let uri = format!(
            "radio://{dongle}/{}/2M/E7E7E7{:04X}",
            10 * dongle % 120,
            index + 1
        );
        Drone::new(
            format!("cf{}", index + 1),
            uri,
            Vec3::new(spot.x, spot.y, 0.0),
        )
    };
    let centre = (scenario.mission.world.bounds().min + scenario.mission.world.bounds().max) / 2.0;
    let nudged: Vec<_> = starts
        .iter()
        .map(|start| {
            start + Vec3::new(centre.x - start.x, centre.y - start.y, 0.0).cap_magnitude(0.06)
        })
        .collect();
    Ok(floor::spread(scenario, &nudged)?
        .into_iter()
        .enumerate()
        .map(drone)
        .collect())
}

fn launch(processes: &mut Processes, lab: &Lab, drones: &mut [Drone]) -> Result<()> {
    let (natnet, address) = match lab {
        Lab::Real(natnet) => (natnet.clone(), Network::DEFAULT_ADDRESS),
        &Lab::Rehearsed(mistake) => {
            let stand = |drone: &Drone| Stand {
                body: drone.body.clone(),
                position: drone.initial_position,
                dongle: drone.dongle().unwrap_or(0),
            };
            let addresses: Addresses = processes.spawn_lab(&Layout {
                drones: drones.iter().map(stand).collect(),
                mistake,
            })?;
            drones
                .iter_mut()
                .zip(addresses.drones)
                .for_each(|(drone, address)| drone.uri = format!("udp://{address}"));
            (
                Some(natnet::Settings {
                    server: addresses.natnet.to_string(),
                    up: UpAxis::Z,
                }),
                "127.0.0.1:0",
            )
        }
    };
    let flags = natnet.as_ref().map(natnet::Settings::flags);
    processes.spawn_bridge(
        address,
        &flags
            .iter()
            .flatten()
            .map(String::as_str)
            .collect::<Vec<_>>(),
    )?;
    (0..drones.len()).try_for_each(|agent| processes.spawn_agent(agent))?;
    let ids = (0..drones.len())
        .map(|id| id.to_string())
        .collect::<Vec<_>>()
        .join(",");
    let address = processes.bridge_address.clone();
    processes.spawn(
        PILOTS,
        &["pilot", "--ids", &ids, "--bridge", &address],
        Stdio::null(),
    )
}

impl Session<'_> {
    fn stages(&self) -> impl Iterator<Item = Stage> {
        self.pilots
            .iter()
            .map(|pilot| pilot.as_ref().map_or(Stage::Checking, |pilot| pilot.stage))
    }

    fn pilot_troubles(&self) -> Vec<String> {
        let troubles = self
            .pilots
            .iter()
            .zip(&self.setup.drones)
            .filter_map(|(pilot, drone)| Some((&drone.name, pilot.as_ref()?.trouble.as_ref()?)));
        troubles
            .map(|(name, trouble)| format!("{name}: {trouble}"))
            .collect()
    }

    /// Why the swarm must come down, or must not go up.
    fn alarm(&self) -> Option<String> {
        let bridge = || {
            self.beacon.as_ref()?.trouble.clone().filter(|_| {
                self.poses
                    .as_ref()
                    .is_some_and(|poses| poses.order == Order::Land)
            })
        };
        let interrupt = || (self.interrupts > 0).then(|| "interrupted".into());
        self.bridge_loss
            .clone()
            .or_else(|| self.pilot_troubles().into_iter().next())
            .or_else(bridge)
            .or_else(interrupt)
    }

    /// Waits for a condition. If an alarm or the timeout comes first, fails the flight and returns false.
    async fn until(
        &mut self,
        what: &str,
        failure: Outcome,
        is_done: impl Fn(&Self) -> bool,
    ) -> Result<bool> {
        let deadline = transport::now() + STAGE_PATIENCE;
        while !is_done(self) {
            self.turn().await?;
            self.show(|_| Progress::Waiting(what.to_owned()));
            if let Some(reason) = self
                .alarm()
                .or((transport::now() > deadline).then(|| format!("{what} took too long")))
            {
                let outcome = if self.interrupts > 0 {
                    Outcome::Aborted
                } else {
                    failure
                };
                self.monitor().fail(outcome, reason);
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Waits for every pilot's checks, and returns where the drones stand.
async fn preflight(session: &mut Session<'_>) -> Result<Vec<Vec3>> {
    let began = transport::now();
    let mut troubled_since = None;
    loop {
        session.turn().await?;
        let mut troubles = session.pilot_troubles();
        let mocap = session
            .beacon
            .as_ref()
            .and_then(|beacon| beacon.trouble.clone());
        troubles.extend(mocap.clone());
        troubled_since = troubled_since
            .or(Some(transport::now()))
            .filter(|_| !troubles.is_empty());
        if mocap.is_some() && session.setup.drones.iter().any(|drone| drone.wants_markers) {
            troubles.push(
                "the fleet file asks for single markers to be tracked; mc-swarm needs a rigid body per drone"
                    .into(),
            );
        }
        let stages = session.stages().zip(&session.setup.drones);
        let waiting: Vec<_> = stages
            .filter(|(stage, _)| *stage != Stage::Checked)
            .map(|(_, drone)| drone.name.as_str())
            .collect();
        let waiting = waiting.join(", ");
        let stands: Option<Vec<_>> = session.poses.as_ref().and_then(|poses| {
            poses
                .poses
                .iter()
                .map(|pose| Some(pose.as_ref()?.position.into()))
                .collect()
        });
        match (
            stands,
            session.bridge_loss.clone().or(session.casualty.take()),
        ) {
            (_, Some(death)) => bail!("{death}"),
            (Some(stands), _) if waiting.is_empty() && troubles.is_empty() => return Ok(stands),
            _ if session.interrupts > 0 => bail!("interrupted"),
            _ if troubled_since.is_some_and(|since| transport::now() - since > MOCAP_PATIENCE) => {
                bail!("preflight failed\n  {}", troubles.join("\n  "))
            }
            _ if transport::now() - began > PREFLIGHT_PATIENCE => {
                bail!(
                    "preflight failed: no word from the pilots of {waiting}; do they run with --pilot?"
                )
            }
            _ => session.show(|_| Progress::Waiting(format!("preflight of {waiting}"))),
        }
    }
}

async fn confirmed(
    session: &mut Session<'_>,
    confirm: Box<dyn FnOnce() -> bool + Send>,
) -> Result<bool> {
    for (drone, pilot) in session
        .setup
        .clone()
        .drones
        .iter()
        .zip(session.pilots.clone())
    {
        let voltage = pilot.map_or(0.0, |pilot| pilot.voltage);
        let warning = if voltage < drone.voltage_warning {
            " (warning: low)"
        } else {
            ""
        };
        session.note(format!(
            "{}: preflight passed, {voltage:.2} V{warning}",
            drone.name
        ));
    }
    let address = session.network.address.clone();
    let insecure = if session.network.insecure_no_tls {
        " --insecure-no-tls"
    } else {
        ""
    };
    let keys = session
        .network
        .keys
        .as_ref()
        .map_or(insecure.into(), |keys| {
            format!(" --keys {}", keys.display())
        });
    session.note(format!(
        "Ctrl-C lands. A second Ctrl-C cuts all motors, as does: mc-swarm stop --bridge {address}{keys}"
    ));
    let question = std::thread::spawn(confirm);
    while !question.is_finished() && session.alarm().is_none() {
        session.turn().await?;
    }
    let refusal = session.alarm().or_else(|| {
        (!question.join().unwrap_or(false)).then(|| "the flight was not confirmed".into())
    });
    refusal
        .iter()
        .for_each(|reason| session.monitor().fail(Outcome::Refused, reason.clone()));
    Ok(refusal.is_none())
}

async fn airborne(session: &mut Session<'_>) -> Result<()> {
    for drone in 0..session.setup.agents {
        session.give(Order::Hop(drone));
        let what = format!("the test hop of {}", session.setup.drones[drone].name);
        if !session
            .until(&what, Outcome::Refused, |session| {
                session.stages().nth(drone) == Some(Stage::Hopped)
            })
            .await?
        {
            return Ok(());
        }
    }
    session.monitor().event("take-off".into());
    session.give(Order::TakeOff);
    if session
        .until("the take-off", Outcome::Aborted, |session| {
            session.stages().all(|stage| stage == Stage::Flying)
        })
        .await?
    {
        session.begin();
    }
    while !session.monitor().is_over() && !session.monitor().has_failed() {
        session.turn().await?;
        session.show(|session| session.monitor().progress());
        if let Some(reason) = session.alarm() {
            session.monitor().fail(Outcome::Aborted, reason);
        }
    }
    Ok(())
}

/// Returns whether every drone is known to be down.
async fn land(session: &mut Session<'_>) -> Result<bool> {
    session.give(Order::Land);
    session.monitor().stop_watching("landing");
    if session.interrupts == 1 {
        session.note(
            "landing; a second Ctrl-C would cut all motors, and the drones would fall".into(),
        );
    }
    let began = transport::now();
    let mut down_since = None;
    // A little longer, so that the record ends with all at rest, even one that has been dropped.
    while down_since.is_none_or(|since| transport::now() - since < 1_000_000) {
        if session.interrupts >= 2 {
            super::stop::send(&session.bus);
            // Without the bridge, a signal still reaches pilots that are our own children.
            let processes = session
                .processes
                .iter()
                .filter(|_| session.bridge_loss.is_some());
            processes.for_each(|processes| processes.signal(PILOTS, rustix::process::Signal::USR1));
        }
        session.turn().await?;
        session.show(|_| Progress::Waiting("landing".into()));
        if let Some(trouble) = session.pilot_troubles().into_iter().next() {
            session.monitor().blame(Outcome::Aborted, trouble);
        }
        down_since = down_since.or(session.stages().all(Stage::is_final).then(transport::now));
        // After the end of its run, no pilot reports to the bridge any more.
        let is_blind = session.bridge_loss.is_some()
            || session.beacon.as_ref().is_some_and(|beacon| beacon.is_over);
        if down_since.is_none()
            && transport::now() - began
                > if is_blind {
                    BLIND_LANDING
                } else {
                    LANDING_PATIENCE
                }
        {
            let warning = "not every pilot has reported its landing; the pilots are left running until they are down";
            session.monitor().warnings.push(warning.into());
            session
                .monitor()
                .blame(Outcome::Aborted, "the landing was not confirmed".into());
            return Ok(false);
        }
    }
    let stopped = session
        .stages()
        .filter(|&stage| stage == Stage::Stopped)
        .count();
    if stopped > 0 {
        session.note(format!(
            "{stopped} of {} drones have confirmed that their motors are cut; restart them before the next flight",
            session.setup.agents
        ));
    }
    Ok(true)
}
