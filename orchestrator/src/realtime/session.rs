//! One real-time run: takes turns between talking to the bridge and hearing everybody.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use emulator::Cue;
use models::Vehicles;
use planner::{Event, Micros};
use proto::codec::Reject;
use proto::conduct::{Mishap, Stage, Subject};
use proto::pilots::SentSetpoint;
use proto::{Command, Control, Load, TICK, Telemetry, clock, keys};
use record::outputs::{Folder, Outputs};
use record::report::{self, LiveView};
use record::summary::Outcome;
use scenario::FaultChange;
use simulator::Listener;
use transport::{Bus, Inbox, Network, Parent, Received};

use super::bridge::BridgeLink;
use super::console::Console;
use super::options::Options;
use super::overload::Overload;
use super::processes::{BRIDGE, PILOTS, Processes};
use crate::monitor::{Flown, Monitor};
use crate::script::{Script, Wish};

/// Steering waits for the next.
const TURN: Micros = 5_000;
/// It outlasts the 30 s for which a broken QUIC handshake holds up others.
const CONNECT_PATIENCE: Duration = Duration::from_secs(40);

#[derive(Clone, Copy)]
enum Topic {
    Beacon,
    Telemetry,
    Status,
    Peer,
    Setpoints,
}

pub(super) struct Session<'a> {
    pub console: Console<'a>,
    pub network: Network,
    pub monitor: Monitor,
    pub script: Option<Script>,
    bridge: BridgeLink,
    processes: Option<Processes>,
    folder: Folder,
    has_view: bool,
    live_view: Option<LiveView>,
    inbox: Inbox<Topic>,
    /// They get the same plans as the bridge's models, to finish the record if that dies.
    shadow: Option<Vehicles>,
    /// When the frames begin, on our clock.
    start: Option<Micros>,
    /// When the bridge was lost, on the awake clock.
    lost_at: Option<Micros>,
    /// Still to come, the last first.
    fault_changes: Vec<FaultChange>,
    overload: Overload,
}

impl<'a> Session<'a> {
    pub async fn open(
        options: Options<'a>,
        load: Arc<Load>,
        processes: Option<Processes>,
    ) -> Result<Self> {
        let mut console = Console::new(options.show)?;
        let network = processes
            .as_ref()
            .map_or(&options.network, |own| &own.network)
            .resolved()?;
        let nobody = Parent::default();
        let waiting = format!("waiting for the bridge at {}", network.address());
        let bus = tokio::select! {
            bus = Bus::join(&network, CONNECT_PATIENCE, &nobody) => bus?,
            () = console.wait_for_interrupt(waiting) => bail!("interrupted"),
        };
        let inbox = bus.inbox(&[
            (keys::BEACON, Topic::Beacon),
            (keys::TELEMETRY, Topic::Telemetry),
            (&keys::status(keys::ANY), Topic::Status),
            (&keys::peer(keys::ANY), Topic::Peer),
            (&keys::setpoints(keys::ANY), Topic::Setpoints),
        ])?;
        tracing::Span::current().record("run", load.epoch);

        Ok(Self {
            monitor: Monitor::new(&load, None, false),
            shadow: load.drones.is_empty().then(|| Vehicles::new(&load)),
            fault_changes: load.scenario.faults.changes().into_iter().rev().collect(),
            bridge: BridgeLink::new(bus, load),
            console,
            network,
            script: options.script,
            processes,
            folder: options.folder,
            has_view: options.view,
            live_view: None,
            inbox,
            start: None,
            lost_at: None,
            overload: Overload::default(),
        })
    }

    /// Begins the outputs, and has the agents briefed.
    pub fn load(&mut self, load: Arc<Load>) -> Result<()> {
        let outputs = Outputs::create(&self.folder, &load.scenario)?;
        if self.has_view {
            let live = self.live_view.insert(report::serve(outputs.view.clone())?);
            self.console.note(format!("live view: {}", live.url));
        }
        let has_emulator = self.processes.as_ref().is_some_and(Processes::has_emulator);
        let wishes = std::mem::take(&mut self.monitor.wishes);
        self.monitor = Monitor::new(&load, Some(outputs), has_emulator);
        self.monitor.wishes = wishes;
        self.bridge.load(load);
        Ok(())
    }

    /// Returns sooner if the flight is over.
    pub async fn attend_while(&mut self, goes_on: impl Fn(&Self) -> bool) -> Result<()> {
        while goes_on(self) && !self.is_over() {
            self.bridge.repeat(clock::now(), &self.monitor.wishes);
            if let Some(processes) = &mut self.processes {
                processes.hold_drones = self.monitor.wishes.may_start && self.shadow.is_none();
            }
            self.console.wait(TURN).await;
            self.hear_everybody()?;
            self.tend_the_user();
            self.tend_processes()?;
            if let Some(reason) = self
                .bridge
                .loss(self.console.awake)
                .filter(|_| !self.monitor.is_over())
            {
                self.lose_bridge(reason.into());
            }
        }
        Ok(())
    }

    /// Without a bridge, no positions of real drones come that could tell the monitor of the time.
    fn is_over(&self) -> bool {
        self.monitor.is_over()
            || self
                .lost_at
                .is_some_and(|time| self.console.awake - time > self.monitor.coasting_time())
    }

    fn hear_everybody(&mut self) -> Result<()> {
        for message in self.inbox.batch(None).collect::<Vec<_>>() {
            match (self.hear(&message), message.topic) {
                (Ok(()), _) => {}
                (Err(Reject::OtherRelease), Topic::Beacon) => {
                    bail!("the bridge runs another release; install one release everywhere")
                }
                (Err(reject), _) => self.monitor.dropped.count(reject),
            }
        }
        while let Some(report) = self
            .processes
            .as_ref()
            .and_then(Processes::next_room_report)
        {
            self.monitor.room(&report);
            self.hear_lag(report.lag);
        }
        Ok(())
    }

    fn hear(&mut self, message: &Received<Topic>) -> Result<(), Reject> {
        let run = self.bridge.run;
        let sender = message.sender(self.monitor.scenario.agents());
        match message.topic {
            Topic::Beacon => {
                let (run, beacon) = message.read_any_run()?;
                if self.bridge.hear(self.console.awake, run, beacon) {
                    self.meet_a_new_bridge();
                }
                if let (None, Some(delay)) = (self.start, self.bridge.starts_in()) {
                    self.begin(message.time + delay);
                }
            }
            Topic::Telemetry => self.hear_telemetry(&message.read(run)?),
            Topic::Status => self.monitor.report(sender?, &message.read(run)?),
            Topic::Setpoints => {
                for setpoint in message.read::<Vec<SentSetpoint>>(run)? {
                    self.monitor.setpoint(sender?, &setpoint);
                }
            }
            Topic::Peer if self.start.is_some_and(|start| message.time >= start) => {
                self.monitor.peer_message(message.bytes.len())
            }
            Topic::Peer => {}
        }
        Ok(())
    }

    fn hear_telemetry(&mut self, telemetry: &Telemetry) {
        if self.lost_at.is_some()
            || self.monitor.is_over()
            || !self.bridge.telemetry.accepts(telemetry.number)
        {
            return;
        }
        self.monitor.telemetry(telemetry);
        self.hear_lag(telemetry.lag);
        let Some(shadow) = &mut self.shadow else {
            return;
        };
        let agents = self.monitor.scenario.agents();
        for &(agent, plan) in telemetry.plans.iter().filter(|(agent, _)| *agent < agents) {
            // The bridge's model has taken it, so the shadow has no correction to make.
            let _ = shadow.handle(agent, &Command::Fly(plan));
        }
        for event in telemetry.frames.iter().flat_map(|frame| &frame.events) {
            if let Event::Turn(agent, yaw) = *event {
                shadow.turn(agent, Some(yaw));
            }
        }
        for truth in &telemetry.truths {
            shadow.begin(truth.time);
            shadow.tick();
        }
    }

    fn hear_lag(&mut self, lag: Micros) {
        if self.overload.note_lag(lag) {
            self.console
                .note("the host is overloaded: drones will slow down or wait, and stay apart");
        }
    }

    fn begin(&mut self, start: Micros) {
        self.start = Some(start);
        if let Some(processes) = &mut self.processes {
            processes.cue(&Cue::MoversStart { at: start });
        }
        if self.monitor.scenario.stays && self.script.is_none() {
            let flags = self.network.flags();
            self.console.note(match self.monitor.scenario.mission.floor {
                Some(floor) if floor.waits => format!("The swarm waits on the floor, and takes orders until Ctrl-C, as in: mc-swarm order takeoff {flags}"),
                _ => format!("The swarm stays until Ctrl-C, or until all have landed. Send orders as in: mc-swarm order goto 0=1,0,1 {flags}"),
            });
        }
    }

    /// It knows nothing of the run, and is told again. The frames cannot go on, but with poses the drones need not land blind.
    fn meet_a_new_bridge(&mut self) {
        let reason = String::from("the bridge was restarted");
        match (self.monitor.origin, &self.shadow) {
            (None, _) => {}
            (_, Some(_)) => self.lose_bridge(reason),
            (_, None) => {
                self.monitor.miss_the_bridge(reason.clone());
                self.monitor.interrupt(reason);
            }
        }
    }

    fn lose_bridge(&mut self, reason: String) {
        if self.lost_at.is_some() {
            return;
        }
        self.lost_at = Some(self.console.awake);
        self.monitor.bridge_lost(reason.clone());
        // It may still hear us.
        self.monitor.interrupt(reason);
        // The models died with it. Drones would finish their plans, so the shadows do.
        if let Some(shadow) = self
            .shadow
            .as_mut()
            .filter(|_| !self.monitor.trail.positions.is_empty())
        {
            let text =
                "from here on, positions are simulated by the orchestrator from the last plans";
            self.monitor.event(&Subject::Other.note(text));
            let truths = (0..=self.monitor.coasting_time() / TICK)
                .map(|_| shadow.tick())
                .collect();
            self.monitor.telemetry(&Telemetry {
                truths,
                ..Telemetry::default()
            });
        }
    }

    /// Takes the wishes of the terminal, the script and the live view, and shows what there is to say.
    fn tend_the_user(&mut self) {
        let mut cuts_motors = self.console.cuts_motors;
        if let Some(script) = &mut self.script {
            cuts_motors |= script.tend(&mut self.monitor, false) == Wish::CutMotors;
            script
                .outbox
                .drain(..)
                .for_each(|control| self.bridge.send(&control));
        }
        self.monitor.receipts.clear();
        for json in self
            .live_view
            .iter()
            .flat_map(|live| live.orders.try_iter())
        {
            self.bridge.bus.put_bulk_bytes(keys::ORDER, json);
        }
        if let Some(reason) = self.console.interruption() {
            self.monitor.interrupt(reason);
        }
        if self.monitor.may_be_aloft() {
            self.console.warn_of_a_second_interrupt();
        }
        if cuts_motors {
            self.monitor
                .halt(Mishap::EmergencyStop, "emergency stop".into());
            super::stop::send(&self.bridge.bus);
            // Without the bridge, a signal still reaches pilots that are our own children.
            if let Some(processes) = self.processes.as_ref().filter(|_| self.lost_at.is_some()) {
                processes.signal(PILOTS, rustix::process::Signal::USR1);
            }
        }
        self.monitor
            .notes
            .drain(..)
            .for_each(|note| self.console.tell(note));
        self.console.show(|| self.monitor.progress());
    }

    fn tend_processes(&mut self) -> Result<()> {
        let is_due = |change: &mut FaultChange| {
            self.start
                .is_some_and(|start| start + change.time <= clock::now())
        };
        while let Some(change) = self.fault_changes.pop_if(is_due) {
            self.monitor.fault(change);
            if let Some(processes) = &mut self.processes {
                processes.inject(change)?;
            }
        }
        let Some(processes) = &mut self.processes else {
            return Ok(());
        };
        let Some(death) = processes.reap() else {
            return Ok(());
        };
        if !death.was_orderly {
            self.monitor
                .note(Subject::Failure.note(death.description.clone()));
        }
        match death.name.as_str() {
            BRIDGE => self.lose_bridge(death.description),
            _ if self.monitor.standing.stage < Stage::Hops => {
                self.monitor.interrupt(death.description)
            }
            // A drone falls soon after its last setpoint. New pilots take over before that.
            PILOTS if !death.was_orderly && self.monitor.may_be_aloft() => {
                if let Err(error) = processes.spawn_pilots(self.monitor.scenario.agents()) {
                    self.console.note(format!("{error:#}"));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Tells the bridge that the run is over, and ends the children unless drones may be in the air.
    async fn close(&mut self) {
        let deadline = clock::now() + 1_000_000;
        while self.processes.is_none()
            && self.lost_at.is_none()
            && self.bridge.is_on()
            && clock::now() < deadline
        {
            self.bridge.send(&Control::End);
            self.console.wait(TURN).await;
            let _ = self.hear_everybody();
        }
        if let Some(mut processes) = self.processes.take() {
            processes.hold_drones = self.monitor.may_be_aloft();
        }
    }

    pub async fn finish(mut self) -> Flown {
        self.close().await;
        let mut monitor = self.monitor;
        if self.bridge.telemetry.has_skipped {
            let reason = "part of the record never came from the bridge, so the referee cannot vouch for the flight";
            monitor.blame(Outcome::Aborted, reason.into());
        }
        if monitor.may_be_aloft() {
            let text = "not every pilot has reported its landing; the pilots are left running until they are down";
            monitor.warnings.push(Subject::Other.note(text));
        }
        let solves_were_slowed = monitor.scenario.faults.solver.delay > 0;
        let overload = self
            .overload
            .warning(&monitor.agents.counters(), solves_were_slowed);
        monitor
            .warnings
            .extend(overload.map(|text| Subject::Other.note(text)));
        monitor.dropped.add(&self.inbox.dropped());
        monitor.dropped.add(&self.bridge.dropped());
        let flown = monitor.finish();
        self.live_view.inspect(LiveView::show_the_end);
        flown
    }
}
