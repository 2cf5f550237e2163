//! Plays the network, the bridge and the orchestrator for the hosts.

mod fleet;

use std::collections::VecDeque;
use std::sync::Arc;

use agent::{Agent, Input, Job, Output, StartError, TimedSolver};
use anyhow::Result;
use mocap_bridge::Framer;
use models::Vehicles;
use planner::basics::Micros;
use planner::{Itinerary, Optimiser};
use proto::{BridgeReply, Command, Peer, TICK, Task, codec};
use record::outputs::{Folder, Outputs};
use record::summary::{Outcome, Summary};
use scenario::{FaultChange, Scenario, Sender};
use wire::{Setup, Wire};

use self::fleet::Fleet;
use super::host::{Host, Stimulus};
use super::queue::Queue;
use super::shared::{SharedReplica, SharedSearches, inputs_are_identical};
use super::virtual_lab::{VirtualLab, drones_of};
use crate::faults::{self, FaultTarget};
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::script::{Script, Wish};

/// Far enough from zero that no skewed clock reads negative.
const EPOCH: Micros = 1_000_000_000_000;
/// The time allowed for a solve. Only injected faults make one take any.
const LEAD: Micros = 1_000;
const START_UP_MAX: Micros = 120_000_000;

#[derive(Default)]
pub struct Options<'a> {
    pub folder: Option<&'a Folder>,
    /// Gets the progress every virtual second, and returns false to interrupt.
    pub watcher: Option<&'a mut dyn FnMut(Progress) -> bool>,
    /// Sees every trajectory problem after its solve.
    pub inspector: Option<&'a mut dyn FnMut(&Optimiser)>,
    /// Give every agent a replica of its own, even where all would be the same.
    pub never_share: bool,
    pub script: Option<Script>,
}

enum Event {
    Tick,
    Fault(FaultChange),
    Agent(usize, Stimulus),
}

struct Sim<'a> {
    options: Options<'a>,
    setup: Arc<Setup>,
    /// What the agents are told.
    briefed: Setup,
    map_digest: u64,
    tasks: Vec<Task>,
    itinerary: Arc<Itinerary>,
    common_replica: Option<SharedReplica>,
    searches: SharedSearches,
    solver: TimedSolver,
    now: Micros,
    events: Queue<Event>,
    hosts: Vec<Host>,
    /// Agents that have had input since they last ran.
    runnable: VecDeque<usize>,
    fleet: Fleet,
    framer: Framer,
    bridge_is_alive: bool,
    /// With pilots, when the record ends.
    ends_at: Option<Micros>,
    monitor: Monitor,
}

/// Flies the scenario. `itinerary` is its first plan, which is a pure function of what the agents
/// exchange, so it is computed once and handed to each when its exchange is complete.
pub fn fly(
    scenario: Arc<Scenario>,
    itinerary: Arc<Itinerary>,
    options: Options,
) -> Result<Summary> {
    scenario.scripts()?;
    let setup = Arc::new(match drones_of(&scenario) {
        drones if drones.is_empty() => Setup::new(&scenario, EPOCH),
        drones => Setup::with_drones(&scenario, drones, EPOCH),
    });
    let starts = scenario.mission.tasks.iter().map(|task| task.start);
    let fleet = match scenario.mission.floor {
        Some(_) => Fleet::Piloted(VirtualLab::new(&scenario, &setup)?.into()),
        None => Fleet::Modelled(Vehicles::new(&setup, starts)),
    };
    let shares = inputs_are_identical(&setup) && !options.never_share;
    let outputs = options
        .folder
        .map(|folder| Outputs::create(folder, &scenario))
        .transpose()?;
    let mut sim = Sim {
        briefed: setup.without_faults(),
        map_digest: setup.map_digest(),
        tasks: scenario.mission.tasks.to_wire(),
        common_replica: shares.then(|| SharedReplica::new(&itinerary)),
        solver: TimedSolver::new(itinerary.clone(), setup.solver),
        searches: SharedSearches::default(),
        now: EPOCH,
        events: Queue::new(),
        hosts: (0..setup.agents).map(|id| Host::new(&setup, id)).collect(),
        runnable: VecDeque::new(),
        fleet,
        ends_at: None,
        framer: Framer::new(setup.clone(), scenario.mover_sources.clone()),
        bridge_is_alive: true,
        monitor: Monitor::new(scenario, &setup, outputs),
        options,
        itinerary,
        setup,
    };
    sim.run()?;
    Ok(sim.monitor.finish())
}

impl Sim<'_> {
    fn run(&mut self) -> Result<()> {
        for id in 0..self.hosts.len() {
            self.restart(id)?;
        }
        if let Fleet::Piloted(_) = self.fleet {
            self.events.push(EPOCH + TICK, Event::Tick);
        }
        while !self.is_over() {
            while let Some(id) = self.runnable.pop_front() {
                self.drive(id);
            }
            if self.framer.start.is_none() {
                self.try_to_start();
            }
            let Some((time, event)) = self.events.pop() else {
                break;
            };
            self.now = time;
            match event {
                Event::Tick => self.tick(),
                Event::Fault(change) => {
                    self.monitor.event(faults::describe(change));
                    faults::dispatch(change, self)?;
                }
                Event::Agent(id, stimulus) => self.stimulate(id, stimulus),
            }
        }
        Ok(())
    }

    fn try_to_start(&mut self) {
        if !self.monitor.agents.all_ready() {
            if self.now - EPOCH > START_UP_MAX {
                let reason = format!("the flight never started: {}", self.monitor.unready());
                self.monitor.fail(Outcome::Stalled, reason);
            }
            return;
        }
        let Some(start) = self.start_fleet() else {
            return;
        };
        self.framer.start = Some(start);
        for host in &mut self.hosts {
            host.impairment.set_flight_start(start);
        }
        for change in self.setup.faults.changes() {
            // Just after that instant's tick, so that it is recorded at its own time.
            self.events
                .push(start + change.time + 1, Event::Fault(change));
        }
    }

    fn tick(&mut self) {
        if let Some(packet) = self.tick_fleet() {
            if let Some(frame) = packet.frames.last() {
                self.monitor.frame(frame);
            }
            for id in 0..self.hosts.len() {
                self.send(
                    Sender::Bridge,
                    id,
                    Input::Bridge(BridgeReply::Frames(packet.clone())),
                );
            }
        }
        self.events.push(self.now + TICK, Event::Tick);
        if self.monitor.time % 1_000_000 == 0
            && let Some(watcher) = &mut self.options.watcher
            && !watcher(self.monitor.progress())
        {
            self.monitor.fail(Outcome::Aborted, "interrupted".into());
        }
    }

    fn pass_orders(&mut self) {
        let script = self.options.script.as_mut();
        match (
            script.map(|script| script.tend(Some(&mut self.monitor), true)),
            &mut self.fleet,
        ) {
            (Some(Wish::CutMotors), Fleet::Piloted(lab)) => lab.cut_motors(),
            (Some(Wish::CutMotors | Wish::Stop), _) => {
                self.monitor.interrupt("the script has ended".into())
            }
            _ => {}
        }
        if let Some(commands) = self.monitor.take_commands() {
            self.framer.hear_commands(commands);
        }
        for relay in self.monitor.orders.relays() {
            self.framer.hear_order(relay);
        }
        // Nobody waits for these here, and the record has them.
        self.monitor.orders.answers.clear();
        self.monitor.take_notes();
    }

    /// Puts a message on the link into an agent. The router is in the bridge, and dies with it.
    fn send(&mut self, sender: Sender, to: usize, mut input: Input) {
        if !self.bridge_is_alive {
            return;
        }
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

    fn drive(&mut self, id: usize) {
        if let Some(wake) = self.hosts[id].run(self.now) {
            self.events.push(wake, Event::Agent(id, Stimulus::Timer));
        }
        while let Some(output) = self.hosts[id].agent.as_mut().and_then(Agent::poll_output) {
            if !self.hosts[id].impairment.loses(self.now, &output) {
                self.carry_out(id, output);
            }
        }
    }

    fn carry_out(&mut self, id: usize, output: Output) {
        match output {
            Output::Bridge(request) => {
                if let Some(reply) = self.framer.answer(self.now, id, request) {
                    self.send(Sender::Bridge, id, Input::Bridge(reply));
                }
            }
            Output::Checkpoint(request) => {
                if let Some(checkpoint) = self.framer.answer_for_checkpoint(request) {
                    self.send(Sender::Bridge, id, Input::Checkpoint(checkpoint));
                }
            }
            Output::Resume(checkpoint) => {
                let restored = wire::restore(&self.setup, &checkpoint.state);
                let replica = restored.map(|(_, state)| SharedReplica::from(state));
                self.hand_over(id, replica.ok_or(StartError::BadCheckpoint));
            }
            Output::Peers(message) => self.broadcast(id, message),
            Output::Vehicle(command) => self.command_vehicle(id, &command),
            Output::Status(status) => {
                let mut report = std::mem::take(&mut self.hosts[id].report);
                report.status = *status;
                self.monitor.report(id, report);
            }
            Output::Prepare(tasks) => self.prepare(id, &tasks),
            Output::Solve(job) => self.solve(id, job),
            // It costs the time that its counted work takes, since only then does it take effect.
            Output::Search(search) => {
                if self.options.never_share {
                    search.run();
                } else {
                    self.searches.run(search);
                }
                self.stimulate(id, Stimulus::Timer);
            }
        }
    }

    fn broadcast(&mut self, from: usize, message: Peer) {
        if self.framer.start.is_some_and(|start| self.now >= start) {
            self.monitor
                .tallies
                .count_peer_message(codec::encoded_len(&message));
        }
        let message = Arc::new(message);
        for to in (0..self.hosts.len()).filter(|&to| to != from) {
            self.send(Sender::Agent(from), to, Input::Peer(from, message.clone()));
        }
    }

    fn command_vehicle(&mut self, id: usize, command: &Command) {
        let taken = match &mut self.fleet {
            Fleet::Modelled(vehicles) => vehicles.handle(id, command),
            Fleet::Piloted(lab) => lab.handle(self.now, id, command),
        };
        if let Err(correction) = taken {
            if let Some(agent) = &mut self.hosts[id].agent {
                agent.corrected(&correction);
            }
        } else if let Command::Fly(plan) = command {
            self.monitor.plan(id, plan);
        }
    }

    fn prepare(&mut self, id: usize, tasks: &[Arc<Task>]) {
        let are_ours = tasks.iter().map(Arc::as_ref).eq(&self.tasks);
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

    fn solve(&mut self, id: usize, mut job: Box<Job>) {
        let host = &mut self.hosts[id];
        let (fails, delay) = host.impairment.solve(self.now);
        if let Some(took) = self.solver.solve(&mut job, fails) {
            host.report.plan_times_us.push(took);
            if let Some(inspector) = &mut self.options.inspector {
                inspector(self.solver.optimiser());
            }
        }
        let solved = Stimulus::Solved(host.life, job);
        if delay == 0 {
            host.take(self.now, solved);
        } else {
            self.events.push(self.now + delay, Event::Agent(id, solved));
        }
    }
}

impl FaultTarget for Sim<'_> {
    fn freeze(&mut self, agent: usize) {
        self.hosts[agent].backlog.get_or_insert_default();
    }

    fn thaw(&mut self, agent: usize) {
        for stimulus in self.hosts[agent].backlog.take().unwrap_or_default() {
            self.stimulate(agent, stimulus);
        }
        self.stimulate(agent, Stimulus::Timer);
    }

    fn kill(&mut self, agent: usize) {
        self.hosts[agent].agent = None;
        self.hosts[agent].backlog = None;
    }

    fn restart(&mut self, id: usize) -> Result<()> {
        let host = &mut self.hosts[id];
        if host.agent.is_none() {
            let task = self.tasks[id].clone();
            host.boot(Agent::new(
                id,
                &self.briefed,
                self.map_digest,
                task,
                host.clock.at(self.now),
                LEAD,
            ));
            self.stimulate(id, Stimulus::Timer);
        }
        Ok(())
    }

    fn kill_bridge(&mut self) {
        self.bridge_is_alive = false;
        if let Fleet::Piloted(lab) = &mut self.fleet {
            lab.live = None;
            self.monitor.lose_supervisor("the bridge was killed".into());
        }
    }

    /// In virtual time, nothing could then watch the flight.
    fn kill_orchestrator(&mut self) -> Result<()> {
        Ok(())
    }

    fn tell_lab(&mut self, change: FaultChange) {
        if let Fleet::Piloted(lab) = &mut self.fleet {
            lab.room.set_fault(change.fault, change.begins);
        }
    }
}
