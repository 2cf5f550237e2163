//! Drives an agent from Zenoh and the host's clock.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use planner::basics::Micros;
use planner::{Aabb, Task, World};
use proto::codec::{NO_RUN, Reject};
use proto::{BridgeReply, BridgeRequest, Briefing, Report, Setup, clock, keys};
use scenario::{Faults, SkewedClock};
use tokio::sync::Notify;
use tokio::sync::mpsc::{Receiver, Sender};
use tracing::{Instrument, info, info_span};
use transport::{BeaconWatch, Bus, Inbox, Parent, Received};

use super::links::Links;
use super::log::StateLog;
use super::worker::{self, Done, Work};
use crate::impairment::Impairment;
use crate::io::{Input, Output};
use crate::machine::Agent;

/// The least time allowed for a solve and the hop to the vehicle. It grows if plans come late.
const LEAD: Micros = 8_000;
/// After this many steps in a row, the inbox gets a turn.
const STEPS_PER_TURN: usize = 500;

#[derive(Clone, Copy)]
enum Topic {
    Beacon,
    Frames,
    Reply,
    Peer,
    Vehicle,
}

/// Serves one mission after another, or just one if a parent started it. `obstacles` replaces the
/// map of the briefing with this computer's own.
pub async fn serve(
    bus: &Bus,
    id: usize,
    parent: &Parent,
    obstacles: Option<Vec<Aabb>>,
) -> Result<()> {
    let mut last_run = NO_RUN;
    loop {
        let is_new = |run, briefing: &Briefing| run != last_run && briefing.task.is_some();
        let Some((
            run,
            Briefing {
                mut setup,
                task: Some(task),
                faults,
                ..
            },
        )) = transport::join(bus, id, parent, is_new).await?
        else {
            return Ok(());
        };
        if let Some(obstacles) = &obstacles {
            Arc::make_mut(&mut setup).mission.world =
                World::new(setup.mission.world.bounds(), obstacles.clone()).into();
        }
        let driver = Driver::new(bus, id, run, setup, task, faults)?;
        driver
            .fly(parent)
            .instrument(info_span!("agent", run, id))
            .await?;
        if parent.exists() {
            return Ok(());
        }
        last_run = run;
    }
}

struct Driver<'a> {
    bus: &'a Bus,
    inbox: Inbox<Topic>,
    id: usize,
    run: u64,
    agents: usize,
    agent: Agent,
    clock: SkewedClock,
    links: Links,
    beacon: BeaconWatch,
    work: Sender<Work>,
    done: Receiver<Done>,
    searched: Arc<Notify>,
    /// The times measured since the last status.
    report: Report,
    log: StateLog,
}

impl<'a> Driver<'a> {
    fn new(
        bus: &'a Bus,
        id: usize,
        run: u64,
        setup: Arc<Setup>,
        task: Task,
        faults: Faults,
    ) -> Result<Self> {
        let inbox = bus.inbox(&[
            (keys::BEACON, Topic::Beacon),
            (keys::FRAMES, Topic::Frames),
            (&keys::reply(id), Topic::Reply),
            (&keys::peer(keys::ANY), Topic::Peer),
            (&keys::vehicle_reply(id), Topic::Vehicle),
        ])?;
        let (work, done) = worker::spawn(setup.clone());
        let clock = faults.clock(id, setup.epoch);
        let now = clock::now();
        Ok(Self {
            bus,
            inbox,
            id,
            run,
            agents: setup.agents,
            agent: Agent::new(id, &setup, setup.map_digest(), task, clock.at(now), LEAD),
            clock,
            beacon: BeaconWatch::new(run),
            work,
            done,
            searched: Arc::default(),
            report: Report::default(),
            log: StateLog::new(setup.lease),
            links: Links::new(Impairment::new(faults.into(), &setup, id, now)),
        })
    }

    /// The time on the agent's clock.
    fn now(&self) -> Micros {
        self.clock.at(clock::now())
    }

    async fn fly(mut self, parent: &Parent) -> Result<()> {
        info!(agents = self.agents, "briefed");
        let mut is_behind = false;
        while !self.beacon.is_over(parent) {
            let wake = if is_behind { 0 } else { self.next_wake() };
            let mut first = None;
            tokio::select! {
                biased;
                done = self.done.recv() => self.hear_worker(done.context("the planner thread has died")?),
                () = self.searched.notified() => {}
                message = self.inbox.next(wake) => first = message,
            }
            for message in self.inbox.batch(first).collect::<Vec<_>>() {
                if let Err(reject) = self.accept(&message) {
                    self.agent.count_dropped(reject);
                }
            }
            while let Some(input) = self.links.pop(clock::now()) {
                self.agent.handle(&input);
            }
            is_behind = self.catch_up();
            self.agent.tick(self.now());
            while let Some(output) = self.agent.poll_output() {
                if !self.links.impairment.loses(clock::now(), &output) {
                    self.carry_out(output).await;
                }
            }
        }
        info!("the run is over");
        Ok(())
    }

    fn next_wake(&self) -> Micros {
        let wait = self.agent.poll_deadline().saturating_sub(self.now());
        let timer = clock::now().saturating_add(wait);
        timer.min(self.links.next_arrival().unwrap_or(timer))
    }

    fn hear_worker(&mut self, done: Done) {
        match done {
            Done::Prepared(state) => self.agent.prepared(state.map(|state| *state)),
            Done::Solved(job, took) => {
                self.report.plan_times_us.extend(took);
                self.agent.solved(self.now(), job);
            }
        }
    }

    fn accept(&mut self, message: &Received<Topic>) -> Result<(), Reject> {
        let input = match message.topic {
            Topic::Beacon => return self.beacon.hear(message),
            Topic::Vehicle => {
                self.agent.corrected(&message.read(self.run)?);
                return Ok(());
            }
            Topic::Frames => Input::Bridge(BridgeReply::Frames(message.read(self.run)?)),
            Topic::Reply => Input::Bridge(message.read(self.run)?),
            Topic::Peer => Input::Peer(
                message.sender(self.agents)?,
                Arc::new(message.read(self.run)?),
            ),
        };
        self.links.push(message.time, input)
    }

    /// Applies the frames that are here, and returns whether some may be left.
    fn catch_up(&mut self) -> bool {
        for _ in 0..STEPS_PER_TURN {
            let began = Instant::now();
            if !self.agent.step(self.now()) {
                return false;
            }
            self.report
                .step_times_us
                .push(began.elapsed().as_secs_f32() * 1e6);
        }
        true
    }

    async fn carry_out(&mut self, output: Output) {
        let Self { bus, id, run, .. } = *self;
        match output {
            Output::Bridge(request @ BridgeRequest::Deposit(_)) => {
                // It may be large, and must not hold up the flight.
                let bus = bus.clone();
                tokio::task::spawn_blocking(move || {
                    bus.put_bulk(&keys::request(id), run, &request)
                });
            }
            Output::Bridge(request) => bus.put(&keys::request(id), run, &request),
            Output::Resume(checkpoint) => self.assign(Work::Resume(checkpoint)).await,
            Output::Peers(message) => bus.put(&keys::peer(id), run, &message),
            Output::Vehicle(command) => bus.put(&keys::command(id), run, &command),
            Output::Status(mut status) => {
                self.log.note(&status);
                let mut report = std::mem::take(&mut self.report);
                status.counters.dropped.add(&self.inbox.dropped());
                report.status = status.into();
                bus.put(&keys::status(id), run, &report);
            }
            Output::Prepare(tasks) => self.assign(Work::Prepare(tasks)).await,
            Output::Search(search) => {
                // Not the worker's thread, since the drone needs plans meanwhile.
                let searched = self.searched.clone();
                std::thread::spawn(move || {
                    search.run();
                    searched.notify_one();
                });
            }
            Output::Solve(job) => {
                let (fails, delay) = self.links.impairment.solve(clock::now());
                self.assign(Work::Solve { job, fails, delay }).await;
            }
        }
    }

    async fn assign(&mut self, work: Work) {
        // A thread that has died is noticed where its results are awaited.
        let _ = self.work.send(work).await;
    }
}
