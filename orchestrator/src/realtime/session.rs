//! The orchestrator's side of one real-time run: what it tells the bridge, and all that it hears.

use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use anyhow::{Result, bail};
use basics::Micros;
use edge::{Setup, Wire};
use proto::codec::{self, Dropped, PROTOCOL_VERSION, Reject};
use proto::hardware::{Order, PilotStatus, Poses};
use proto::{Beacon, Control, Phase, Task, Telemetry, keys};
use rustix::process::Signal;
use scenario::{Fault, Scenario};
use tokio::signal::unix::{SignalKind, signal};
use transport::{Bus, Inbox, Network, Parent, Received};

use super::Options;
use super::processes::{BRIDGE, Processes, agent_name};
use super::sequence::Sequence;
use crate::monitor::{Monitor, Progress};
use crate::outputs::Outputs;
use crate::summary::{Outcome, Summary};

const TURN: Micros = 20_000;
const REPEAT: Micros = 300_000;
const SHOW_PERIOD: Micros = 200_000;
/// This and the start-up's patience outlast the 30 s for which a broken QUIC handshake holds up others.
const CONNECT_PATIENCE: Duration = Duration::from_secs(40);
const BRIDGE_SILENCE_MAX: Micros = 10_000_000;
/// The start-up fails when nothing has changed for this long and nobody is planning.
const START_UP_PATIENCE: Micros = 40_000_000;
const PLANNING_PATIENCE: Micros = 600_000_000;
/// A process this far behind its schedule has used up the lease's budget for latency.
const OVERLOAD_LAG: Micros = 100_000;

#[derive(Clone, Copy)]
enum Topic {
    Beacon,
    Telemetry,
    Status,
    Peer,
    Pilot,
    Poses,
}

pub(super) struct Session<'a> {
    pub options: Options<'a>,
    pub network: Network,
    pub bus: Bus,
    inbox: Inbox<Topic>,
    run: u64,
    pub setup: Arc<Setup>,
    pub processes: Option<Processes>,
    pub monitor: Option<Monitor>,
    signals: [tokio::signal::unix::Signal; 2],
    /// How often the user has asked to stop.
    pub interrupts: u32,

    pub tasks: Vec<Task>,
    pub order: Order,
    /// When the frames are to begin, on our clock.
    pub start: Option<Micros>,
    next_repeat: Micros,
    next_show: Micros,
    /// The starts and ends of faults still to come, the last first.
    changes: Vec<scenario::FaultChange>,

    pub beacon: Option<Beacon>,
    beacon_at: Micros,
    /// Why the bridge is taken to be gone.
    pub bridge_loss: Option<String>,
    /// The last of the children that ended by themselves.
    pub casualty: Option<String>,
    pub pilots: Vec<Option<PilotStatus>>,
    pub poses: Option<Poses>,
    /// Simulated vehicles that get the same plans as the bridge's, to finish the record if it dies.
    pub shadow: Option<physics::Vehicles>,
    telemetry: Sequence,
    /// The most that the bridge, a pilot or the software lab ran behind its schedule.
    lag: Micros,
    dropped: Dropped,
}

impl<'a> Session<'a> {
    pub async fn open(
        options: Options<'a>,
        setup: Setup,
        processes: Option<Processes>,
    ) -> Result<Self> {
        let mut signals = [
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
        ];
        let own = || {
            Network::plain(
                processes
                    .as_ref()
                    .map_or("", |processes| &processes.bridge_address),
            )
        };
        let network = options.attach.clone().unwrap_or_else(own);
        let nobody = Parent::default();
        let [interrupt, terminate] = &mut signals;
        let waiting = async {
            loop {
                transport::sleep_until(transport::now() + SHOW_PERIOD).await;
                (options.show)(Progress::Waiting(format!(
                    "waiting for the bridge at {}",
                    network.address
                )));
            }
        };
        let bus = tokio::select! {
            bus = Bus::join(&network, CONNECT_PATIENCE, &nobody) => bus?,
            never = waiting => never,
            _ = interrupt.recv() => bail!("interrupted"),
            _ = terminate.recv() => bail!("interrupted"),
        };
        let inbox = bus.inbox(&[
            (keys::BEACON, Topic::Beacon),
            (keys::TELEMETRY, Topic::Telemetry),
            (&keys::status(keys::ANY), Topic::Status),
            (&keys::peer(keys::ANY), Topic::Peer),
            (&keys::vehicle_status(keys::ANY), Topic::Pilot),
            (keys::POSES, Topic::Poses),
        ])?;
        Ok(Self {
            options,
            network,
            bus,
            inbox,
            run: setup.epoch as u64,
            processes,
            monitor: None,
            signals,
            interrupts: 0,
            tasks: Vec::new(),
            order: Order::Check,
            start: None,
            next_repeat: 0,
            next_show: 0,
            changes: setup.faults.changes().into_iter().rev().collect(),
            beacon: None,
            beacon_at: transport::now(),
            bridge_loss: None,
            casualty: None,
            pilots: vec![None; setup.drones.len()],
            poses: None,
            shadow: None,
            telemetry: Sequence::default(),
            lag: 0,
            dropped: Dropped::default(),
            setup: Arc::new(setup),
        })
    }

    /// Begins the outputs, and has the agents briefed.
    pub fn load(&mut self, scenario: Arc<Scenario>) -> Result<()> {
        let outputs = Outputs::create(&self.options.folder, &scenario)?;
        if self.options.view {
            self.note(format!(
                "live view: {}",
                crate::report::serve(outputs.view.clone())?
            ));
        }
        self.tasks = scenario.mission.tasks.to_wire();
        self.next_repeat = 0;
        self.monitor = Some(Monitor::new(
            scenario,
            Some(outputs),
            !self.setup.drones.is_empty(),
        ));
        Ok(())
    }

    pub fn monitor(&mut self) -> &mut Monitor {
        self.monitor.as_mut().expect("the scenario is loaded first")
    }

    pub fn note(&mut self, text: String) {
        (self.options.show)(Progress::Note(text));
    }

    pub fn show(&mut self, progress: impl FnOnce(&mut Self) -> Progress) {
        if transport::now() >= self.next_show {
            self.next_show = transport::now() + SHOW_PERIOD;
            let progress = progress(self);
            (self.options.show)(progress);
        }
    }

    pub fn give(&mut self, order: Order) {
        self.order = order;
        self.next_repeat = 0;
    }

    /// Waits until every agent is ready. If they will not be, the monitor knows why.
    pub async fn gather(&mut self) -> Result<bool> {
        let mut state = String::new();
        let mut since = transport::now();
        while !self.monitor().all_ready() && !self.monitor().is_over() {
            self.turn().await?;
            let now = if self.beacon.is_some() {
                self.monitor().unready()
            } else {
                "the bridge is busy with another run".into()
            };
            if now != state {
                state = now;
                since = transport::now();
            }
            self.show(|_| Progress::Waiting(state.clone()));
            let is_planning = self
                .monitor()
                .phases()
                .any(|phase| phase == Some(&Phase::Planning));
            if let Some(reason) = self
                .bridge_loss
                .clone()
                .or(self.casualty.take())
                .or((self.interrupts > 0).then(|| "interrupted".into()))
            {
                self.monitor().fail(Outcome::Aborted, reason);
            } else if transport::now() - since
                > if is_planning {
                    PLANNING_PATIENCE
                } else {
                    START_UP_PATIENCE
                }
            {
                self.monitor().fail(
                    Outcome::Stalled,
                    format!("the flight never started: {state}"),
                );
            }
        }
        Ok(!self.monitor().is_over())
    }

    pub fn begin(&mut self) {
        self.start = Some(transport::now() + self.monitor().start_delay());
        self.next_repeat = 0;
    }

    /// Says what is due, then listens for a moment.
    pub async fn turn(&mut self) -> Result<()> {
        self.repeat_controls();
        let [interrupt, terminate] = &mut self.signals;
        tokio::select! {
            () = transport::sleep_until(transport::now() + TURN) => {}
            _ = interrupt.recv() => self.interrupts += 1,
            _ = terminate.recv() => self.interrupts += 1,
        }
        for message in self.inbox.batch(None).collect::<Vec<_>>() {
            match self.accept(&message) {
                Err(Reject::Version(version)) if matches!(message.topic, Topic::Beacon) => {
                    bail!(
                        "the bridge speaks protocol version {version}, and we {PROTOCOL_VERSION}; install one release everywhere"
                    );
                }
                result => result.unwrap_or_else(|reject| self.dropped.count(reject)),
            }
        }
        let lab = self
            .processes
            .iter()
            .flat_map(|processes| &processes.lab_reports)
            .flat_map(Receiver::try_iter);
        for report in lab.collect::<Vec<_>>() {
            self.monitor
                .iter_mut()
                .for_each(|monitor| monitor.watchdog_trips = Some(report.watchdog_trips));
            self.hear_truths(&[report.truth]);
            self.hear_lag(report.lag);
        }
        self.inject_faults()?;
        if let Some((name, description)) = self.processes.as_mut().and_then(Processes::reap) {
            self.monitor
                .iter_mut()
                .for_each(|monitor| monitor.event(description.clone()));
            self.note(description.clone());
            *(if name == BRIDGE {
                &mut self.bridge_loss
            } else {
                &mut self.casualty
            }) = Some(description);
        }
        let has_ended =
            |beacon: &Beacon| beacon.is_over && self.telemetry.has_all_of(&beacon.telemetry);
        if let Some(monitor) = self
            .monitor
            .as_mut()
            .filter(|_| self.beacon.as_ref().is_some_and(has_ended))
        {
            monitor.conclude("the bridge ended the run while it could not hear the orchestrator");
        }
        if transport::now() - self.beacon_at > BRIDGE_SILENCE_MAX {
            self.bridge_loss
                .get_or_insert("the bridge has gone silent".into());
        }
        Ok(())
    }

    fn repeat_controls(&mut self) {
        let now = transport::now();
        if now < self.next_repeat || self.bridge_loss.is_some() {
            return;
        }
        self.next_repeat = now + REPEAT;
        if self
            .beacon
            .as_ref()
            .is_none_or(|beacon| beacon.has_tasks == self.tasks.is_empty())
        {
            self.bus.put_bulk(
                keys::CONTROL,
                self.run,
                &Control::Load {
                    setup: Arc::new(self.setup.to_wire()),
                    tasks: self.tasks.clone(),
                },
            );
        } else if let Some(start) = self.start.filter(|_| {
            self.beacon
                .as_ref()
                .is_some_and(|beacon| beacon.start.is_none())
        }) {
            self.bus.put(
                keys::CONTROL,
                self.run,
                &Control::Start { after: start - now },
            );
        }
        if let Some(from) = self
            .beacon
            .as_ref()
            .and_then(|beacon| self.telemetry.missing(&beacon.telemetry))
        {
            self.bus
                .put(keys::CONTROL, self.run, &Control::Resend { from });
        }
        // This also tells the bridge that we are alive.
        self.bus
            .put(keys::CONTROL, self.run, &Control::Order(self.order));
    }

    fn accept(&mut self, message: &Received<Topic>) -> Result<(), Reject> {
        match (message.topic, &mut self.monitor) {
            (Topic::Beacon, monitor) => {
                let (run, beacon) = message.read_any_run::<Beacon>()?;
                if run == codec::NO_RUN && self.beacon.take().is_some() {
                    self.outlive_bridge();
                    return Ok(());
                }
                if run == self.run || self.beacon.is_none() {
                    self.beacon_at = message.time;
                }
                if let Some(((agent, version), monitor)) = beacon
                    .stranger
                    .zip(monitor.as_mut())
                    .filter(|_| run == self.run && self.start.is_none())
                {
                    let reason = format!(
                        "agent {agent} speaks protocol version {version}, and we {PROTOCOL_VERSION}"
                    );
                    monitor.fail(
                        Outcome::Refused,
                        reason + "; install one release everywhere",
                    );
                }
                self.beacon = if run == self.run {
                    Some(beacon)
                } else {
                    self.beacon.take()
                };
            }
            (Topic::Poses, _) => self.poses = Some(message.read(self.run)?),
            (Topic::Pilot, _) => {
                let drone = message.sender(self.pilots.len())?;
                let status = message.read::<PilotStatus>(self.run)?;
                self.hear_lag(status.lag);
                self.pilots[drone] = Some(status);
            }
            (Topic::Status, Some(monitor)) => {
                monitor.report(message.sender(self.setup.agents)?, message.read(self.run)?)
            }
            (Topic::Peer, Some(monitor))
                if self.start.is_some_and(|start| message.time >= start) =>
            {
                monitor.peer_message(message.bytes.len());
            }
            (Topic::Telemetry, _) => self.hear_telemetry(message.read(self.run)?),
            _ => {}
        }
        Ok(())
    }

    /// A new bridge knows nothing of the run, and is told again. The frames cannot go on, but with
    /// poses the drones need not land blind.
    fn outlive_bridge(&mut self) {
        const REASON: &str = "the bridge was restarted";
        if self.order > Order::Check {
            self.start = None;
            self.order = Order::Land;
            self.monitor().fail(Outcome::Aborted, REASON.into());
        } else if self.start.is_some() {
            self.bridge_loss = Some(REASON.into());
        }
        self.telemetry = Sequence::default();
        self.next_repeat = 0;
    }

    fn hear_telemetry(&mut self, telemetry: Telemetry) {
        let is_due = self.telemetry.accepts(telemetry.number);
        let Some(monitor) = self.monitor.as_mut().filter(|_| is_due) else {
            return;
        };
        if let Some((shadow, start)) = self
            .shadow
            .as_mut()
            .zip(telemetry.start)
            .filter(|_| monitor.origin.is_none())
        {
            monitor.origin = Some(start);
            shadow.begin(start);
        }
        if monitor.mission_began.is_none() {
            monitor.mission_began = telemetry
                .start
                .zip(monitor.origin)
                .map(|(start, origin)| start - origin);
        }
        for (agent, plan) in telemetry
            .plans
            .iter()
            .filter(|(agent, _)| *agent < self.setup.agents)
        {
            monitor.plan(*agent, plan);
            self.shadow
                .iter_mut()
                .for_each(|shadow| drop(shadow.handle(*agent, &proto::Command::Fly(*plan))));
        }
        telemetry
            .frames
            .iter()
            .for_each(|frame| monitor.frame(frame));
        self.shadow
            .iter_mut()
            .for_each(|shadow| telemetry.truths.iter().for_each(|_| drop(shadow.tick())));
        if self
            .processes
            .as_ref()
            .is_none_or(|processes| processes.lab_reports.is_none())
        {
            self.hear_truths(&telemetry.truths);
        }
        self.hear_lag(telemetry.lag);
    }

    fn hear_lag(&mut self, lag: Micros) {
        if lag > OVERLOAD_LAG && self.lag <= OVERLOAD_LAG {
            self.note(
                "the host is overloaded: drones will slow down or wait, and stay apart".into(),
            );
        }
        self.lag = self.lag.max(lag);
    }

    /// With real drones, time begins when the first motors are about to turn.
    fn hear_truths(&mut self, truths: &[proto::Truth]) {
        let Some(monitor) = &mut self.monitor else {
            return;
        };
        if self.order > Order::Check {
            monitor.origin = monitor.origin.or(truths.first().map(|truth| truth.time));
        }
        truths.iter().for_each(|truth| monitor.truth(truth));
    }

    fn inject_faults(&mut self) -> Result<()> {
        let Some(time) = self.start.map(|start| transport::now() - start) else {
            return Ok(());
        };
        while let Some(scenario::FaultChange { fault, begins, .. }) =
            self.changes.pop_if(|change| change.time <= time)
        {
            self.monitor().event(if begins {
                fault.to_string()
            } else {
                format!("over: {fault}")
            });
            let Some(processes) = &mut self.processes else {
                continue;
            };
            match (fault, begins) {
                (Fault::Freeze { agent }, _) => processes.signal(
                    &agent_name(agent),
                    if begins { Signal::STOP } else { Signal::CONT },
                ),
                (Fault::Kill { agent }, true) => processes.kill(&agent_name(agent)),
                (Fault::Kill { agent }, false) if !processes.contains(&agent_name(agent)) => {
                    processes.spawn_agent(agent)?
                }
                (Fault::KillBridge, _) => processes.signal(BRIDGE, Signal::KILL),
                (Fault::KillOrchestrator, _) => {
                    rustix::process::kill_process(rustix::process::getpid(), Signal::KILL)?
                }
                _ => processes.tell_lab(&(fault, begins)),
            }
        }
        Ok(())
    }

    /// Waits for the telemetry that the bridge has made so far, and fails the flight without it.
    pub async fn catch_up(&mut self) -> Result<()> {
        let made = self
            .beacon
            .as_ref()
            .map_or(0..0, |beacon| beacon.telemetry.clone());
        let deadline = transport::now() + BRIDGE_SILENCE_MAX;
        while !self.telemetry.has_all_of(&made)
            && transport::now() < deadline
            && self.bridge_loss.is_none()
        {
            self.turn().await?;
        }
        self.telemetry.has_skipped |= !self.telemetry.has_all_of(&made);
        Ok(())
    }

    /// Tells the bridge that the run is over, and ends the children.
    pub async fn close(&mut self) {
        let deadline = transport::now() + 1_000_000;
        let is_over = |session: &Self| {
            session.beacon.as_ref().is_none_or(|beacon| beacon.is_over)
                || session.bridge_loss.is_some()
        };
        let monitor = self.monitor.take();
        while self.processes.is_none() && !is_over(self) && transport::now() < deadline {
            self.bus.put(keys::CONTROL, self.run, &Control::End);
            let _ = self.turn().await;
        }
        self.monitor = monitor;
        self.processes = None;
    }

    pub async fn finish(mut self) -> Result<Summary> {
        self.close().await;
        let mut monitor = self.monitor.take().expect("the scenario is loaded first");
        if self.telemetry.has_skipped {
            let reason = "part of the record never came from the bridge, so the referee cannot vouch for the flight";
            monitor.blame(Outcome::Aborted, reason.into());
        }
        let counters = monitor.counters();
        let late_share = counters.late_plans as f64 / counters.plans.max(1) as f64;
        if self.lag > OVERLOAD_LAG || (late_share > 0.1 && self.setup.faults.solver.delay == 0) {
            monitor.warnings.push(format!(
                "the host was overloaded: it ran up to {} ms behind and {:.0}% of plans came late, \
                 which slows a flight and can trip its failsafes",
                self.lag / 1000,
                late_share * 100.0
            ));
        }
        let dropped = [
            self.dropped,
            self.inbox.dropped(),
            self.beacon.map(|beacon| beacon.dropped).unwrap_or_default(),
        ];
        dropped
            .iter()
            .for_each(|more| monitor.other_counters.dropped.add(more));
        let summary = monitor.finish();
        if self.options.view {
            // The page's next poll shows how it ended.
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        summary
    }
}
