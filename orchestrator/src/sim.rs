//! The real agents in virtual time. They get the same messages as over Zenoh, and nothing else.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use agent::{Agent, Impairment, Input, Job, Output, Replica, TimedSolver};
use anyhow::Result;
use basics::Micros;
use edge::{Setup, Wire};
use mocap_bridge::Framer;
use physics::Vehicles;
use planner::{Coordinator, Itinerary, Mode, Optimiser};
use proto::{BridgeReply, Frame, Report, codec};
use scenario::{Fault, LinkFaults, Scenario, Sender, SkewedClock};

use crate::monitor::{Monitor, Progress};
use crate::outputs::{Folder, Outputs};
use crate::summary::{Outcome, Summary};

/// Far enough from zero that no skewed clock reads negative.
const EPOCH: Micros = 1_000_000_000_000;
/// The time allowed for a solve. Only injected faults make one take any.
const LEAD: Micros = 1_000;
const START_UP_MAX: Micros = 120_000_000;
/// What the sockets of a frozen process hold.
const BACKLOG_MAX: usize = 8192;

#[derive(Default)]
pub struct Options<'a> {
    pub folder: Option<&'a Folder>,
    /// Gets the progress every virtual second, and returns false to interrupt.
    pub watcher: Option<&'a mut dyn FnMut(Progress) -> bool>,
    /// Sees every trajectory problem after its solve.
    pub inspector: Option<&'a mut dyn FnMut(&Optimiser)>,
    /// Give every agent a replica of its own, even where all would be the same.
    pub never_share: bool,
}

/// A replica that several agents may hold. Whoever gets a frame first applies it.
#[derive(Clone)]
struct Shared(Rc<RefCell<Coordinator>>);

impl Replica for Shared {
    fn apply(&mut self, frame: &Frame, agreed: Option<&[bool]>) {
        let mut state = self.0.borrow_mut();
        if state.steps() == frame.number {
            state.apply(frame, agreed);
        }
    }

    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> T {
        reader(&self.0.borrow())
    }
}

enum Event {
    Tick,
    Fault(Fault, bool),
    Agent(usize, Stimulus),
}

enum Stimulus {
    Timer,
    Message(Input),
    /// With the life of the agent that asked.
    Solved(u32, Box<Job>),
}

/// One agent's computer.
struct Host {
    agent: Option<Agent<Shared>>,
    life: u32,
    replica: Option<Shared>,
    clock: SkewedClock,
    impairment: Impairment,
    /// `Some` while it is frozen.
    backlog: Option<Vec<Stimulus>>,
    timer: Option<Micros>,
    is_runnable: bool,
    report: Report,
}

struct Sim<'a> {
    options: Options<'a>,
    setup: Arc<Setup>,
    map_digest: u64,
    tasks: Vec<proto::Task>,
    itinerary: Arc<Itinerary>,
    common_replica: Option<Shared>,
    solver: TimedSolver,
    now: Micros,
    /// By time, then by order of scheduling.
    events: BTreeMap<(Micros, u64), Event>,
    scheduled: u64,
    hosts: Vec<Host>,
    /// Agents that have had input since they last ran.
    runnable: VecDeque<usize>,
    vehicles: Vehicles,
    framer: Framer,
    bridge_is_alive: bool,
    monitor: Monitor,
}

/// Flies the scenario. `itinerary` is its first plan, which is a pure function of what the agents
/// exchange, so it is computed once and handed to each when its exchange is complete.
pub fn fly(
    scenario: Arc<Scenario>,
    itinerary: Arc<Itinerary>,
    options: Options,
) -> Result<Summary> {
    let setup = Arc::new(Setup::new(&scenario, EPOCH));
    let faults = &setup.faults;
    let params = &setup.params;
    let inputs_are_identical = faults.link == LinkFaults::default()
        && faults.blackout == 0
        && faults.schedule.is_empty()
        && !params.independent_sensing
        && params.mode != Mode::Communication;
    let host = |id| Host {
        agent: None,
        life: 0,
        replica: None,
        clock: faults.clock(id, EPOCH),
        impairment: Impairment::new(setup.clone(), id, EPOCH),
        backlog: None,
        timer: None,
        is_runnable: false,
        report: Report::default(),
    };
    let outputs = options
        .folder
        .map(|folder| Outputs::create(folder, &scenario))
        .transpose()?;
    let mut sim = Sim {
        map_digest: setup.map_digest(),
        tasks: scenario.mission.tasks.to_wire(),
        common_replica: (inputs_are_identical && !options.never_share)
            .then(|| new_replica(&itinerary)),
        solver: TimedSolver::new(itinerary.clone(), setup.solver),
        now: EPOCH,
        events: BTreeMap::new(),
        scheduled: 0,
        hosts: (0..setup.agents).map(host).collect(),
        runnable: VecDeque::new(),
        vehicles: Vehicles::new(&setup, scenario.mission.tasks.iter().map(|task| task.start)),
        framer: Framer::new(setup.clone()),
        bridge_is_alive: true,
        monitor: Monitor::new(scenario, outputs, false),
        options,
        itinerary,
        setup,
    };
    sim.run();
    sim.monitor.finish()
}

fn new_replica(itinerary: &Arc<Itinerary>) -> Shared {
    Shared(Rc::new(RefCell::new(Coordinator::new(itinerary.clone()))))
}

impl Sim<'_> {
    fn run(&mut self) {
        (0..self.hosts.len()).for_each(|id| self.boot(id));
        while !self.monitor.is_over() {
            while let Some(id) = self.runnable.pop_front() {
                self.drive(id);
            }
            if self.framer.start.is_none() {
                self.try_to_start();
            }
            let Some(((time, _), event)) = self.events.pop_first() else {
                return;
            };
            self.now = time;
            match event {
                Event::Tick => self.tick(),
                Event::Fault(fault, begins) => self.inject(fault, begins),
                Event::Agent(id, stimulus) => self.stimulate(id, stimulus),
            }
        }
    }

    fn schedule(&mut self, time: Micros, event: Event) {
        self.scheduled += 1;
        self.events.insert((time, self.scheduled), event);
    }

    fn try_to_start(&mut self) {
        if self.monitor.all_ready() {
            let start = self.now + self.monitor.start_delay();
            self.framer.start = Some(start);
            self.monitor.origin = Some(start);
            self.vehicles.begin(start);
            self.hosts
                .iter_mut()
                .for_each(|host| host.impairment.set_flight_start(start));
            self.schedule(start, Event::Tick);
            for scenario::FaultChange {
                time,
                fault,
                begins,
            } in self.setup.faults.changes()
            {
                // Just after that instant's tick, so that it is recorded at its own time.
                self.schedule(start + time + 1, Event::Fault(fault, begins));
            }
        } else if self.now - EPOCH > START_UP_MAX {
            self.monitor.fail(
                Outcome::Stalled,
                format!("the flight never started: {}", self.monitor.unready()),
            );
        }
    }

    fn tick(&mut self) {
        let truth = self.vehicles.tick();
        self.monitor.truth(&truth);
        if let Some(packet) = self.framer.observe(&truth).filter(|_| self.bridge_is_alive) {
            packet
                .frames
                .last()
                .inspect(|frame| self.monitor.frame(frame));
            (0..self.hosts.len()).for_each(|id| {
                self.send(
                    Sender::Bridge,
                    id,
                    Input::Bridge(BridgeReply::Frames(packet.clone())),
                )
            });
        }
        self.schedule(self.vehicles.next_tick(), Event::Tick);
        if let Some(watcher) = self
            .options
            .watcher
            .as_mut()
            .filter(|_| self.monitor.time % 1_000_000 == 0)
            && !watcher(self.monitor.progress())
        {
            self.monitor.fail(Outcome::Aborted, "interrupted".into());
        }
    }

    fn inject(&mut self, fault: Fault, begins: bool) {
        self.monitor.event(if begins {
            fault.to_string()
        } else {
            format!("over: {fault}")
        });
        match (fault, begins) {
            (Fault::Freeze { agent }, true) => {
                self.hosts[agent].backlog.get_or_insert_default();
            }
            (Fault::Freeze { agent }, false) => {
                let backlog = self.hosts[agent].backlog.take().unwrap_or_default();
                backlog
                    .into_iter()
                    .chain([Stimulus::Timer])
                    .for_each(|stimulus| self.stimulate(agent, stimulus));
            }
            (Fault::Kill { agent }, true) => {
                (self.hosts[agent].agent, self.hosts[agent].backlog) = (None, None)
            }
            (Fault::Kill { agent }, false) if self.hosts[agent].agent.is_none() => self.boot(agent),
            (Fault::KillBridge, _) => self.bridge_is_alive = false,
            _ => {}
        }
    }

    fn boot(&mut self, id: usize) {
        let host = &mut self.hosts[id];
        let task = self.tasks[id].clone();
        host.agent = Some(Agent::new(
            id,
            &self.setup,
            self.map_digest,
            task,
            host.clock.at(self.now),
            LEAD,
        ));
        host.life += 1;
        host.backlog = None;
        host.replica = None;
        self.stimulate(id, Stimulus::Timer);
    }

    /// Puts a message on the link into an agent. The router is in the bridge, and dies with it.
    fn send(&mut self, source: Sender, to: usize, mut input: Input) {
        if !self.bridge_is_alive {
            return;
        }
        let impairment = &mut self.hosts[to].impairment;
        if let Input::Bridge(BridgeReply::Frames(frames)) = &mut input {
            impairment.sense(frames);
        }
        match impairment.arrivals(self.now, source) {
            [Some(time), None] if time == self.now => self.stimulate(to, Stimulus::Message(input)),
            arrivals => {
                for time in arrivals.into_iter().flatten() {
                    self.schedule(time, Event::Agent(to, Stimulus::Message(input.clone())));
                }
            }
        }
    }

    fn stimulate(&mut self, id: usize, stimulus: Stimulus) {
        let host = &mut self.hosts[id];
        match (&mut host.agent, &mut host.backlog, stimulus) {
            (None, _, _) => return,
            (_, Some(backlog), Stimulus::Message(_)) if backlog.len() >= BACKLOG_MAX => return,
            (_, Some(backlog), stimulus) => return backlog.push(stimulus),
            (_, _, Stimulus::Message(_)) if host.impairment.is_blacked_out(self.now) => return,
            (Some(agent), _, Stimulus::Message(input)) => agent.handle(&input),
            (Some(agent), _, Stimulus::Solved(life, job)) if life == host.life => {
                agent.solved(host.clock.at(self.now), job)
            }
            _ => {}
        }
        self.make_runnable(id);
    }

    fn make_runnable(&mut self, id: usize) {
        if !std::mem::replace(&mut self.hosts[id].is_runnable, true) {
            self.runnable.push_back(id);
        }
    }

    /// Lets one agent act on its inputs.
    fn drive(&mut self, id: usize) {
        let host = &mut self.hosts[id];
        host.is_runnable = false;
        let (Some(agent), now) = (&mut host.agent, host.clock.at(self.now)) else {
            return;
        };
        loop {
            let steps = || {
                host.replica
                    .as_ref()
                    .map(|replica| replica.read(Coordinator::steps))
            };
            let before = steps();
            let began = Instant::now();
            if !agent.step(now) {
                break;
            }
            // Only an agent that computed the state itself has done a whole step.
            host.report
                .step_times_us
                .extend((steps() != before).then(|| began.elapsed().as_secs_f32() * 1e6));
        }
        agent.tick(now);
        let wake = self.now + agent.poll_deadline().saturating_sub(now).max(1);
        if host
            .timer
            .is_none_or(|timer| timer <= self.now || wake < timer)
        {
            host.timer = Some(wake);
            self.schedule(wake, Event::Agent(id, Stimulus::Timer));
        }
        while let Some(output) = self.hosts[id].agent.as_mut().and_then(Agent::poll_output) {
            self.carry_out(id, output);
        }
    }

    fn carry_out(&mut self, id: usize, output: Output) {
        let host = &mut self.hosts[id];
        let Some(agent) = &mut host.agent else { return };
        match output {
            Output::Bridge(request) => {
                if let Some(reply) = self.framer.answer(self.now, request) {
                    self.send(Sender::Bridge, id, Input::Bridge(reply));
                }
            }
            Output::Peers(message) => {
                if self.framer.start.is_some_and(|start| self.now >= start) {
                    self.monitor.peer_message(codec::encoded_len(&message));
                }
                let message = Arc::new(message);
                for to in (0..self.hosts.len()).filter(|&to| to != id) {
                    self.send(Sender::Agent(id), to, Input::Peer(id, message.clone()));
                }
            }
            Output::Vehicle(command) => match (self.vehicles.handle(id, &command), command) {
                (Err(correction), _) => agent.corrected(&correction),
                (Ok(()), proto::Command::Fly(plan)) => self.monitor.plan(id, &plan),
                (Ok(()), proto::Command::Heartbeat { .. }) => {}
            },
            Output::Status(status) => self.monitor.report(
                id,
                Report {
                    status: *status,
                    ..std::mem::take(&mut host.report)
                },
            ),
            Output::Prepare(tasks) => {
                let is_planned = tasks.iter().map(Arc::as_ref).eq(&self.tasks);
                host.replica = is_planned.then(|| {
                    self.common_replica
                        .clone()
                        .unwrap_or_else(|| new_replica(&self.itinerary))
                });
                agent.prepared(host.replica.clone().ok_or(agent::StartError::OtherTasks));
                self.make_runnable(id);
            }
            Output::Solve(mut job) => {
                let (fails, delay) = host.impairment.solve(self.now);
                let took = self.solver.solve(&mut job, fails);
                host.report.plan_times_us.extend(took);
                if let Some(inspector) = self.options.inspector.as_mut().filter(|_| took.is_some())
                {
                    inspector(self.solver.optimiser());
                }
                let life = host.life;
                match delay {
                    0 => agent.solved(host.clock.at(self.now), job),
                    _ => self.schedule(
                        self.now + delay,
                        Event::Agent(id, Stimulus::Solved(life, job)),
                    ),
                }
            }
        }
    }
}
