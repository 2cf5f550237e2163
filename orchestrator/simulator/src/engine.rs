//! Plays the network and the computers.

use std::collections::VecDeque;
use std::sync::Arc;

use agent::{Agent, Input, Job, Output, StartError, TimedSolver};
use conductor::Conductor;
use emulator::Mistake;
use mocap_bridge::Run;
use planner::{Itinerary, Micros, Task, Vec3};
use proto::{BridgeReply, Command, Control, ExternalSetpoint, Load, Peer, Telemetry, Trail, codec};
use scenario::{Fault, FaultChange, Sender};

use crate::fleet::Fleet;
use crate::host::{Host, Stimulus};
use crate::listener::Listener;
use crate::queue::Queue;
use crate::shared::{SharedReplica, SharedSearches, inputs_are_identical};

/// For a run's set-up. It is far enough from zero that no skewed clock reads negative.
pub const EPOCH: Micros = 1_000_000_000_000;
/// The time allowed for a solve. Only injected faults make one take any.
const LEAD: Micros = 1_000;

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub mistake: Option<Mistake>,
    /// Give every agent a replica of its own, even where all would be the same.
    pub never_share: bool,
}

enum Event {
    Tick,
    Fault(FaultChange),
    Agent(usize, Stimulus),
}

pub struct Simulator {
    never_share: bool,
    map_digest: u64,
    itinerary: Arc<Itinerary>,
    common_replica: Option<SharedReplica>,
    searches: SharedSearches,
    solver: TimedSolver,
    now: Micros,
    events: Queue<Event>,
    hosts: Vec<Host>,
    /// Agents that have had input since they last ran.
    runnable: VecDeque<usize>,
    /// `None` where the vehicles are models in the bridge.
    fleet: Option<Fleet>,
    bridge: Run,
    bridge_is_alive: bool,
    has_started: bool,
}

impl Simulator {
    /// `itinerary` is the first plan, which is a pure function of what the agents exchange. So it is
    /// computed once, and handed to each when its exchange is complete.
    pub fn new(
        load: Arc<Load>,
        itinerary: Arc<Itinerary>,
        options: Options,
    ) -> Result<Self, scenario::Error> {
        load.scenario.scripts()?;
        let bridge = Run::new(load.clone(), load.epoch);
        let (setup, faults) = (bridge.setup.clone(), Arc::new(load.scenario.faults.clone()));
        let shares = inputs_are_identical(&load.scenario) && !options.never_share;
        let fleet = (!load.drones.is_empty()).then(|| Fleet::new(&load, &setup, options.mistake));
        let mut simulator = Self {
            never_share: options.never_share,
            map_digest: setup.map_digest(),
            common_replica: shares.then(|| SharedReplica::new(&itinerary)),
            solver: TimedSolver::new(itinerary.clone(), setup.solver),
            searches: SharedSearches::default(),
            now: load.epoch,
            events: Queue::new(),
            hosts: (0..setup.agents)
                .map(|id| Host::new(&setup, &faults, id))
                .collect(),
            runnable: VecDeque::new(),
            fleet: fleet.transpose()?,
            bridge,
            bridge_is_alive: true,
            has_started: false,
            itinerary,
        };
        (0..setup.agents).for_each(|id| simulator.restart(id));
        Ok(simulator)
    }

    /// As an orchestrator would. Orders and steering ride with the frame of the last tick.
    pub fn direct(&mut self, control: Control) {
        self.bridge.direct(control);
    }

    pub fn cut_motors(&mut self) {
        let pilots = self.fleet.iter_mut().flat_map(|fleet| &mut fleet.pilots);
        pilots.for_each(|pilot| pilot.emergency_stop());
    }

    /// What external vehicles are to follow in the next step.
    pub fn setpoints(&self) -> &[ExternalSetpoint] {
        self.bridge.setpoints()
    }

    /// Takes where an external vehicle is at the end of that.
    pub fn place(&mut self, agent: usize, position: Vec3) {
        self.bridge.place(agent, position);
    }

    /// The swarm as the bridge knows it.
    pub fn observe(&self) -> &Trail {
        &self.bridge.conductor.mission.trail
    }

    pub fn conductor(&self) -> &Conductor {
        &self.bridge.conductor
    }

    /// Flies until the next tick.
    pub fn step(&mut self, listener: &mut dyn Listener) {
        let mission = &mut self.bridge.conductor.mission;
        while let Some(intake) = mission.poll_intake() {
            mission.taken(intake.work_out());
        }
        if let Some(packet) = self
            .bridge_is_alive
            .then(|| self.bridge.publish())
            .flatten()
        {
            for id in 0..self.hosts.len() {
                self.send(
                    Sender::Bridge,
                    id,
                    Input::Bridge(BridgeReply::Frames(packet.clone())),
                );
            }
        }
        self.events.push(self.bridge.next_tick(), Event::Tick);
        loop {
            while let Some(id) = self.runnable.pop_front() {
                self.drive(id, listener);
            }
            self.look_for_the_start();
            let (time, event) = self.events.pop().expect("a tick is always due");
            self.now = time;
            match event {
                Event::Tick if time == self.bridge.next_tick() => return self.tick(listener),
                // The start has put it off.
                Event::Tick => {}
                Event::Fault(change) => self.inject(change, listener),
                Event::Agent(id, stimulus) => self.stimulate(id, stimulus),
            }
        }
    }

    fn look_for_the_start(&mut self) {
        let Some(start) = self.bridge.conductor.start().filter(|_| !self.has_started) else {
            return;
        };
        self.has_started = true;
        self.events.push(self.bridge.next_tick(), Event::Tick);
        for host in &mut self.hosts {
            host.impairment.set_flight_start(start);
        }
        for change in self.bridge.load.scenario.faults.changes() {
            // Just after that instant's tick, so that it is recorded at its own time.
            self.events
                .push(start + change.time + 1, Event::Fault(change));
        }
    }

    fn tick(&mut self, listener: &mut dyn Listener) {
        let room = self
            .fleet
            .as_mut()
            .map(|fleet| fleet.fly(self.now, &mut self.bridge));
        self.bridge.measure(self.now, None, 0);
        if let Some(fleet) = &mut self.fleet {
            fleet.pilot(
                self.now,
                self.bridge_is_alive.then_some(&mut self.bridge),
                listener,
            );
        }
        let mut telemetry = self.bridge.take_telemetry(self.now);
        if !self.bridge_is_alive {
            // Its models fly on, as drones would.
            telemetry = Telemetry {
                truths: telemetry.truths,
                ..Telemetry::default()
            };
        }
        listener.telemetry(&telemetry);
        room.inspect(|room| listener.room(room));
    }

    /// Faults of links, solvers and modelled mocap need no action: those stages read the schedule themselves.
    fn inject(&mut self, change: FaultChange, listener: &mut dyn Listener) {
        listener.fault(change);
        match (change.fault, change.begins) {
            (Fault::Freeze { agent }, true) => {
                self.hosts[agent].backlog.get_or_insert_default();
            }
            (Fault::Freeze { agent }, false) => {
                for stimulus in self.hosts[agent].backlog.take().unwrap_or_default() {
                    self.stimulate(agent, stimulus);
                }
                self.stimulate(agent, Stimulus::Timer);
            }
            (Fault::Kill { agent }, true) => {
                (self.hosts[agent].agent, self.hosts[agent].backlog) = (None, None)
            }
            (Fault::Kill { agent }, false) => self.restart(agent),
            (Fault::KillBridge, _) => {
                self.bridge_is_alive = false;
                listener.bridge_lost("the bridge was killed".into());
            }
            (fault, begins) => self
                .fleet
                .iter_mut()
                .for_each(|fleet| fleet.room.set_fault(fault, begins)),
        }
    }

    /// Does nothing to an agent that is alive.
    fn restart(&mut self, id: usize) {
        let host = &mut self.hosts[id];
        if host.agent.is_none() {
            let task = self.bridge.load.scenario.mission.tasks[id].clone();
            let now = host.clock.at(self.now);
            host.boot(Agent::new(
                id,
                &self.bridge.setup,
                self.map_digest,
                task,
                now,
                LEAD,
            ));
            self.stimulate(id, Stimulus::Timer);
        }
    }

    /// Puts a message on the link into an agent.
    fn send(&mut self, sender: Sender, to: usize, mut input: Input) {
        let impairment = &mut self.hosts[to].impairment;
        if let Input::Bridge(BridgeReply::Frames(frames)) = &mut input {
            impairment.sense(frames);
        }
        match impairment.arrivals(self.now, sender) {
            [Some(time), None] if time == self.now => self.stimulate(to, Stimulus::Message(input)),
            arrivals => {
                for time in arrivals.into_iter().flatten() {
                    self.events
                        .push(time, Event::Agent(to, Stimulus::Message(input.clone())));
                }
            }
        }
    }

    fn stimulate(&mut self, id: usize, stimulus: Stimulus) {
        let host = &mut self.hosts[id];
        if host.take(self.now, stimulus) && !host.is_runnable {
            host.is_runnable = true;
            self.runnable.push_back(id);
        }
    }

    fn drive(&mut self, id: usize, listener: &mut dyn Listener) {
        if let Some(wake) = self.hosts[id].run(self.now) {
            self.events.push(wake, Event::Agent(id, Stimulus::Timer));
        }
        while let Some(output) = self.hosts[id].agent.as_mut().and_then(Agent::poll_output) {
            if !self.hosts[id].impairment.loses(self.now, &output) {
                self.carry_out(id, output, listener);
            }
        }
    }

    fn carry_out(&mut self, id: usize, output: Output, listener: &mut dyn Listener) {
        match output {
            // The router is in the bridge, and dies with it.
            Output::Bridge(_) | Output::Peers(_) | Output::Vehicle(_) | Output::Status(_)
                if !self.bridge_is_alive => {}
            Output::Bridge(request) => {
                if let Some(reply) = self.bridge.answer(self.now, id, request) {
                    self.send(Sender::Bridge, id, Input::Bridge(reply));
                }
            }
            Output::Resume(checkpoint) => {
                let restored = checkpoint.restore(&self.bridge.setup);
                let replica = restored.map(|(_, state)| SharedReplica::from(state));
                self.hand_over(id, replica.ok_or(StartError::BadCheckpoint));
            }
            Output::Peers(message) => self.broadcast(id, message, listener),
            Output::Vehicle(command) => self.command_vehicle(id, &command),
            Output::Status(status) => {
                let mut report = std::mem::take(&mut self.hosts[id].report);
                report.status = status.into();
                listener.report(id, &report);
                self.bridge.hear_agent(self.now, id, report.status);
            }
            Output::Prepare(tasks) => self.prepare(id, &tasks),
            Output::Solve(job) => self.solve(id, job, listener),
            // It costs the time that its counted work takes, since only then does it take effect.
            Output::Search(search) => {
                if self.never_share {
                    search.run();
                } else {
                    self.searches.run(search);
                }
                self.stimulate(id, Stimulus::Timer);
            }
        }
    }

    fn broadcast(&mut self, from: usize, message: Peer, listener: &mut dyn Listener) {
        if self
            .bridge
            .conductor
            .start()
            .is_some_and(|start| self.now >= start)
        {
            listener.peer_message(codec::encoded_len(&message));
        }
        let message = Arc::new(message);
        for to in (0..self.hosts.len()).filter(|&to| to != from) {
            self.send(Sender::Agent(from), to, Input::Peer(from, message.clone()));
        }
    }

    fn command_vehicle(&mut self, id: usize, command: &Command) {
        let by_a_model = self.bridge.command(self.now, id, command).err();
        let by_a_pilot = self
            .fleet
            .as_mut()
            .and_then(|fleet| fleet.pilots[id].hear_command(command));
        if let (Some(correction), Some(agent)) =
            (by_a_model.or(by_a_pilot), &mut self.hosts[id].agent)
        {
            agent.corrected(&correction);
        }
    }

    fn prepare(&mut self, id: usize, tasks: &[Arc<Task>]) {
        let are_ours = tasks
            .iter()
            .map(Arc::as_ref)
            .eq(&self.bridge.load.scenario.mission.tasks);
        let own = || SharedReplica::new(&self.itinerary);
        let replica = are_ours.then(|| self.common_replica.clone().unwrap_or_else(own));
        self.hand_over(id, replica.ok_or(StartError::OtherTasks));
    }

    fn hand_over(&mut self, id: usize, replica: Result<SharedReplica, StartError>) {
        let host = &mut self.hosts[id];
        host.replica = replica.as_ref().ok().cloned();
        if let Some(agent) = &mut host.agent {
            agent.prepared(replica);
        }
        self.stimulate(id, Stimulus::Timer);
    }

    fn solve(&mut self, id: usize, mut job: Box<Job>, listener: &mut dyn Listener) {
        let host = &mut self.hosts[id];
        let (fails, delay) = host.impairment.solve(self.now);
        if let Some(took) = self.solver.solve(&mut job, fails) {
            host.report.plan_times_us.push(took);
            listener.solved(self.solver.optimiser());
        }
        let solved = Stimulus::Solved(host.life, job);
        if delay == 0 {
            host.take(self.now, solved);
        } else {
            self.events.push(self.now + delay, Event::Agent(id, solved));
        }
    }
}
