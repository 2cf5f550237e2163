//! One real-time run: takes turns between talking to the bridge and hearing everybody.

mod hearing;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use emulator::Cue;
use planner::basics::Micros;
use proto::codec::Dropped;
use proto::{Control, Phase, keys};
use record::outputs::{Folder, Outputs};
use record::report;
use record::summary::{Outcome, Summary};
use scenario::{FaultChange, MoverSource, Scenario};
use transport::{Bus, Inbox, Network, Parent};
use wire::{Setup, Wire};

use super::bridge::{self, BridgeLink};
use super::console::Console;
use super::flight_log::{FlightLog, TruthSource};
use super::options::Options;
use super::overload::Overload;
use super::pilots::Pilots;
use super::processes::{BRIDGE, Processes};
use crate::faults;
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::script::Script;

/// Steering waits for the next.
const TURN: Micros = 5_000;
/// This and the start-up's patience outlast the 30 s for which a broken QUIC handshake holds up others.
const CONNECT_PATIENCE: Duration = Duration::from_secs(40);
/// The start-up fails when nothing has changed for this long and nobody is planning.
const START_UP_PATIENCE: Micros = 40_000_000;
const PLANNING_PATIENCE: Micros = 600_000_000;
const ONE_RELEASE: &str = "install one release everywhere";

#[derive(Clone, Copy)]
enum Topic {
    Beacon,
    Telemetry,
    Status,
    Peer,
    Pilot,
    Poses,
    Setpoints,
    Order,
    Steer,
}

pub(super) struct Session<'a> {
    pub console: Console<'a>,
    pub network: Network,
    pub setup: Setup,
    pub bridge: BridgeLink,
    pub pilots: Pilots,
    pub processes: Option<Processes>,
    /// The last of the children that ended by themselves.
    pub casualty: Option<String>,
    folder: Folder,
    has_view: bool,
    has_stay: bool,
    pub script: Option<Script>,
    live_view: Option<report::LiveView>,
    inbox: Inbox<Topic>,
    /// `None` until the scenario is loaded.
    log: Option<FlightLog>,
    /// Still to come, the last first.
    fault_changes: Vec<FaultChange>,
    overload: Overload,
    dropped: Dropped,
}

fn for_the_bridge(setup: &Setup, mover_sources: &[MoverSource]) -> proto::Setup {
    let mut form = setup.to_wire();
    form.additions.mover_sources = mover_sources.iter().map(Wire::to_wire).collect();
    form
}

impl<'a> Session<'a> {
    pub async fn open(
        options: Options<'a>,
        setup: Setup,
        mover_sources: &[MoverSource],
        processes: Option<Processes>,
    ) -> Result<Self> {
        let mut console = Console::new(options.show)?;
        let own_bridge = processes
            .as_ref()
            .map_or("", |processes| &processes.bridge_address);
        let network = options.attach.unwrap_or_else(|| Network::plain(own_bridge));
        let nobody = Parent::default();
        let waiting = format!("waiting for the bridge at {}", network.address);
        let bus = tokio::select! {
            bus = Bus::join(&network, CONNECT_PATIENCE, &nobody) => bus?,
            () = console.wait_for_interrupt(waiting) => bail!("interrupted"),
        };
        let inbox = bus.inbox(&[
            (keys::BEACON, Topic::Beacon),
            (keys::TELEMETRY, Topic::Telemetry),
            (&keys::status(keys::ANY), Topic::Status),
            (&keys::peer(keys::ANY), Topic::Peer),
            (&keys::vehicle_status(keys::ANY), Topic::Pilot),
            (keys::POSES, Topic::Poses),
            (keys::ORDER, Topic::Order),
            (keys::STEER, Topic::Steer),
            (&keys::setpoints(keys::ANY), Topic::Setpoints),
        ])?;
        let bridge = BridgeLink::new(bus, for_the_bridge(&setup, mover_sources), console.awake);
        tracing::Span::current().record("run", bridge.run);
        Ok(Self {
            console,
            network,
            bridge,
            pilots: Pilots::new(setup.drones.clone()),
            processes,
            casualty: None,
            folder: options.folder,
            has_view: options.view,
            has_stay: false,
            script: options.script,
            live_view: None,
            inbox,
            log: None,
            fault_changes: setup.faults.changes().into_iter().rev().collect(),
            overload: Overload::default(),
            dropped: Dropped::default(),
            setup,
        })
    }

    /// Begins the outputs, and has the agents briefed.
    pub fn load(&mut self, scenario: Arc<Scenario>, source: TruthSource) -> Result<()> {
        let outputs = Outputs::create(&self.folder, &scenario)?;
        if self.has_view {
            let live = self.live_view.insert(report::serve(outputs.view.clone())?);
            self.console.note(format!("live view: {}", live.url));
        }
        self.has_stay = scenario.stays && self.script.is_none();
        self.setup.floor = scenario.mission.floor;
        self.bridge.setup = for_the_bridge(&self.setup, &scenario.mover_sources).into();
        self.bridge.load(scenario.mission.tasks.to_wire());
        let monitor = Monitor::new(scenario, &self.setup, Some(outputs));
        self.log = Some(FlightLog {
            monitor,
            source,
            intruders: Default::default(),
        });
        Ok(())
    }

    pub fn log(&mut self) -> &mut FlightLog {
        self.log.as_mut().expect("the scenario is loaded first")
    }

    pub fn monitor(&mut self) -> &mut Monitor {
        &mut self.log().monitor
    }

    pub fn show_progress(&mut self) {
        let progress = self.monitor().progress();
        self.console.show(progress);
    }

    /// Waits until every agent is ready. If they will not be, the monitor knows why.
    pub async fn gather(&mut self) -> Result<bool> {
        let mut last_state = String::new();
        let mut since = self.console.awake;
        while !self.monitor().agents.all_ready() && !self.monitor().is_over() {
            self.turn().await?;
            let state = match self.bridge.beacon {
                Some(_) => self.monitor().unready(),
                None => "the bridge is busy with another run".into(),
            };
            if state != last_state {
                since = self.console.awake;
            }
            self.console.show(Progress::Waiting(state.clone()));
            let is_planning = self
                .monitor()
                .agents
                .any(|status| status.phase == Phase::Planning);
            let patience = if is_planning {
                PLANNING_PATIENCE
            } else {
                START_UP_PATIENCE
            };
            let death = self.bridge.loss.clone().or(self.casualty.take());
            if let Some(reason) = death.or(self.console.interruption()) {
                self.monitor().fail(Outcome::Aborted, reason);
            } else if self.console.awake - since > patience {
                self.monitor().fail(
                    Outcome::Stalled,
                    format!("the flight never started: {state}"),
                );
            }
            last_state = state;
        }
        if !self.monitor().is_over()
            && let Some(name) = self.outdated_process()
        {
            let reason = format!(
                "{name} runs an older release, which lacks a setting of this flight; {ONE_RELEASE}"
            );
            self.monitor().fail(Outcome::Refused, reason);
        }
        Ok(!self.monitor().is_over())
    }

    /// One that would fly without the set-up's additions, and never know.
    fn outdated_process(&self) -> Option<String> {
        let needed = self.setup.revision();
        if self.bridge.beacon.as_ref()?.additions.revision < needed {
            return Some("the bridge".into());
        }
        let mut agents = self.log.as_ref()?.monitor.agents.statuses.iter().flatten();
        if let Some(agent) = agents.position(|status| status.additions.revision < needed) {
            return Some(format!("agent {agent}"));
        }
        let pilot = self
            .pilots
            .statuses
            .iter()
            .position(|status| status.additions.revision < needed)?;
        Some(format!("the pilot of {}", self.pilots.drones[pilot].name))
    }

    pub fn begin(&mut self) {
        let delay = self.monitor().start_delay();
        self.bridge.begin(delay);
        if let Some(processes) = &mut self.processes {
            processes.write_to_lab(&Cue::MoversStart {
                at: transport::now() + delay,
            });
        }
        if self.has_stay {
            let flags = self.network.flags();
            self.console.note(match self.setup.floor {
                Some(floor) if floor.waits => format!("The swarm waits on the floor, and takes orders until Ctrl-C, as in: mc-swarm order takeoff {flags}"),
                _ => format!("The swarm stays until Ctrl-C, or until all have landed. Send orders as in: mc-swarm order goto 0=1,0,1 {flags}"),
            });
        }
    }

    /// Says what is due, then listens for a moment.
    pub async fn turn(&mut self) -> Result<()> {
        self.bridge.repeat(transport::now());
        self.console.wait(TURN).await;
        self.hear_inbox()?;
        self.hear_lab();
        self.tend_orders();
        self.inject_faults()?;
        self.reap_child();
        if self.bridge.is_over()
            && self.bridge.has_sent_all()
            && let Some(log) = &mut self.log
        {
            log.monitor
                .conclude("the bridge ended the run while it could not hear the orchestrator");
        }
        self.bridge.check_silence(self.console.awake);
        Ok(())
    }

    fn inject_faults(&mut self) -> Result<()> {
        let Some(start) = self.bridge.start else {
            return Ok(());
        };
        let flight_time = transport::now() - start;
        while let Some(change) = self
            .fault_changes
            .pop_if(|change| change.time <= flight_time)
        {
            self.monitor().event(faults::describe(change));
            if let Some(processes) = &mut self.processes {
                faults::dispatch(change, processes)?;
            }
        }
        Ok(())
    }

    fn reap_child(&mut self) {
        let Some((name, description)) = self.processes.as_mut().and_then(Processes::reap) else {
            return;
        };
        if let Some(log) = &mut self.log {
            log.monitor.event(description.clone());
        }
        self.console.note(description.clone());
        if name == BRIDGE {
            self.bridge.loss = Some(description);
        } else {
            self.casualty = Some(description);
        }
    }

    /// Waits for the telemetry that the bridge has made so far, and fails the flight without it.
    pub async fn catch_up(&mut self) -> Result<()> {
        let Some(beacon) = &self.bridge.beacon else {
            return Ok(());
        };
        let made = beacon.telemetry.clone();
        let deadline = self.console.awake + bridge::SILENCE_MAX;
        while !self.bridge.telemetry.has_all_of(&made) {
            if self.console.awake >= deadline || self.bridge.loss.is_some() {
                self.bridge.telemetry.has_skipped = true;
                break;
            }
            self.turn().await?;
        }
        Ok(())
    }

    /// Ends the children, or else tells a bridge that is not ours that the run is over.
    pub async fn close(&mut self) {
        if self.processes.take().is_some() {
            return;
        }
        let deadline = transport::now() + 1_000_000;
        while self.bridge.beacon.is_some()
            && !self.bridge.is_over()
            && self.bridge.loss.is_none()
            && transport::now() < deadline
        {
            self.bridge.send(&Control::End);
            self.console.wait(TURN).await;
            for message in self.inbox.batch(None) {
                if let Topic::Beacon = message.topic
                    && let Ok((run, beacon)) = message.read_any_run()
                {
                    self.bridge.hear(self.console.awake, run, beacon);
                }
            }
        }
    }

    pub async fn finish(mut self) -> Result<Summary> {
        self.close().await;
        let mut monitor = self.log.expect("the scenario is loaded first").monitor;
        if self.bridge.telemetry.has_skipped {
            let reason = "part of the record never came from the bridge, so the referee cannot vouch for the flight";
            monitor.blame(Outcome::Aborted, reason.into());
        }
        let solves_were_slowed = self.setup.faults.solver.delay > 0;
        monitor.warnings.extend(
            self.overload
                .warning(&monitor.agents.counters(), solves_were_slowed),
        );
        monitor.tallies.dropped = self.dropped;
        monitor.tallies.dropped.add(&self.inbox.dropped());
        if let Some(beacon) = &self.bridge.beacon {
            monitor.tallies.dropped.add(&beacon.dropped);
        }
        let summary = monitor.finish();
        if let Some(live) = &self.live_view {
            live.show_the_end().await;
        }
        Ok(summary)
    }
}
