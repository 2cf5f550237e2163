//! The agent in real time: a coordinator task on Zenoh, and a planner thread beside it, so that a
//! slow solve never holds up coordination.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use basics::Micros;
use edge::{BeaconWatch, Setup, Wire};
use planner::{Aabb, Coordinator, Itinerary, Mission, World};
use proto::codec::{self, Reject};
use proto::{BridgeReply, Report, Task, keys};
use scenario::Sender;
use tokio::sync::mpsc;
use transport::{Bus, Parent, Received};

use crate::{Agent, Impairment, Input, Job, Output, TimedSolver};

/// The least time allowed for a solve and the hop to the vehicle. It grows if plans come late.
const LEAD: Micros = 8_000;
/// The most messages that injected delay holds back.
const DELAYED_MAX: usize = 100_000;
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

enum Work {
    Prepare(Vec<Arc<Task>>),
    Solve {
        job: Box<Job>,
        fails: bool,
        delay: Micros,
    },
}

enum Done {
    Prepared(Result<Arc<Itinerary>, String>),
    Solved(Box<Job>, Option<f32>),
}

/// Serves one mission after another, or just one if a parent started it. `obstacles` replaces the
/// map of the briefing with this computer's own.
pub async fn serve(
    bus: &Bus,
    id: usize,
    parent: &Parent,
    obstacles: Option<Vec<Aabb>>,
) -> Result<()> {
    let mut last_run = codec::NO_RUN;
    loop {
        let fetched = edge::fetch_briefing(bus, id, parent, |run, briefing| {
            run != last_run && briefing.task.is_some()
        })
        .await?;
        let Some((
            run,
            proto::Briefing {
                setup,
                task: Some(task),
            },
        )) = fetched
        else {
            return Ok(());
        };
        let mut setup = Setup::from_wire(&setup);
        if let Some(obstacles) = &obstacles {
            setup.world = Arc::new(World::new(setup.world.bounds(), obstacles.clone()));
        }
        tracing::info!(agent = id, run, "briefed");
        fly(bus, id, run, Arc::new(setup), task, parent).await?;
        if parent.exists() {
            return Ok(());
        }
        last_run = run;
    }
}

fn planner_thread(
    setup: &Setup,
    mut work: mpsc::Receiver<Work>,
    done: &mpsc::Sender<Done>,
) -> Option<()> {
    let mut solver = None;
    loop {
        let result = match work.blocking_recv()? {
            Work::Prepare(tasks) => {
                let tasks = tasks
                    .iter()
                    .map(|task| planner::Task::from_wire(task))
                    .collect();
                let mission = Mission::new(setup.world.clone(), setup.vehicle, tasks);
                let itinerary = Itinerary::plan(mission, setup.params.clone()).map(Arc::new);
                solver = itinerary
                    .clone()
                    .ok()
                    .map(|itinerary| TimedSolver::new(itinerary, setup.solver));
                Done::Prepared(itinerary.map_err(|refusal| refusal.to_string()))
            }
            Work::Solve {
                mut job,
                fails,
                delay,
            } => {
                let took = solver.as_mut()?.solve(&mut job, fails);
                if delay > 0 {
                    std::thread::sleep(Duration::from_micros(delay as u64));
                }
                Done::Solved(job, took)
            }
        };
        done.blocking_send(result).ok()?;
    }
}

/// The links into the agent, with the injected faults.
struct Links {
    run: u64,
    agents: usize,
    impairment: Impairment,
    beacon: BeaconWatch,
    /// By time of arrival, then of sending.
    delayed: BTreeMap<(Micros, u64), Input>,
    sent: u64,
}

impl Links {
    fn accept(&mut self, message: &Received<Topic>, agent: &mut Agent) -> Result<(), Reject> {
        let (source, mut input) = match message.topic {
            Topic::Beacon => return self.beacon.hear(message),
            Topic::Vehicle => {
                return message
                    .read(self.run)
                    .map(|correction| agent.corrected(&correction));
            }
            Topic::Frames => (
                Sender::Bridge,
                Input::Bridge(BridgeReply::Frames(message.read(self.run)?)),
            ),
            Topic::Reply => (Sender::Bridge, Input::Bridge(message.read(self.run)?)),
            Topic::Peer => {
                let from = message.sender(self.agents)?;
                (
                    Sender::Agent(from),
                    Input::Peer(from, Arc::new(message.read(self.run)?)),
                )
            }
        };
        if let Input::Bridge(BridgeReply::Frames(frames)) = &mut input {
            self.impairment.set_flight_start(frames.start);
            self.impairment.sense(frames);
        }
        if self.delayed.len() >= DELAYED_MAX {
            return Err(Reject::Overflow);
        }
        for arrival in self
            .impairment
            .arrivals(message.time, source)
            .into_iter()
            .flatten()
        {
            self.sent += 1;
            self.delayed.insert((arrival, self.sent), input.clone());
        }
        Ok(())
    }

    fn deliver(&mut self, now: Micros, agent: &mut Agent) {
        while let Some(entry) = self
            .delayed
            .first_entry()
            .filter(|entry| entry.key().0 <= now)
        {
            let ((arrival, _), input) = entry.remove_entry();
            if !self.impairment.is_blacked_out(arrival) {
                agent.handle(&input);
            }
        }
    }
}

async fn fly(
    bus: &Bus,
    id: usize,
    run: u64,
    setup: Arc<Setup>,
    task: Task,
    parent: &Parent,
) -> Result<()> {
    let mut inbox = bus.inbox(&[
        (keys::BEACON, Topic::Beacon),
        (keys::FRAMES, Topic::Frames),
        (&keys::reply(id), Topic::Reply),
        (&keys::peer(keys::ANY), Topic::Peer),
        (&keys::vehicle_reply(id), Topic::Vehicle),
    ])?;
    // The agent has at most one piece of work out at a time.
    let (work, work_queue) = mpsc::channel(1);
    let (done_queue, mut done) = mpsc::channel(1);
    let thread_setup = setup.clone();
    std::thread::spawn(move || planner_thread(&thread_setup, work_queue, &done_queue));

    let skewed = setup.faults.clock(id, setup.epoch);
    let clock = || skewed.at(transport::now());
    let mut agent = Agent::new(id, setup.clone(), setup.map_digest(), task, clock(), LEAD);
    let impairment = Impairment::new(setup.clone(), id, transport::now());
    let beacon = BeaconWatch::new(run);
    let mut links = Links {
        run,
        agents: setup.agents,
        impairment,
        beacon,
        delayed: BTreeMap::new(),
        sent: 0,
    };
    let mut report = Report::default();
    let mut is_behind = false;

    while !links.beacon.is_over(parent) {
        let timer = transport::now().saturating_add(agent.poll_deadline().saturating_sub(clock()));
        let wake = links
            .delayed
            .keys()
            .next()
            .map_or(timer, |&(arrival, _)| arrival.min(timer));
        let first = tokio::select! {
            biased;
            result = done.recv() => {
                match result.context("the planner thread has died")? {
                    Done::Prepared(itinerary) => agent.prepared(itinerary.map(Coordinator::new)),
                    Done::Solved(job, took) => {
                        report.plan_times_us.extend(took);
                        agent.solved(clock(), job);
                    }
                }
                None
            }
            message = inbox.next(if is_behind { 0 } else { wake }) => message,
        };
        for message in inbox.batch(first) {
            links
                .accept(&message, &mut agent)
                .unwrap_or_else(|reject| agent.count_dropped(reject));
        }
        links.deliver(transport::now(), &mut agent);
        is_behind = (0..STEPS_PER_TURN).all(|_| {
            let began = Instant::now();
            let has_stepped = agent.step(clock());
            report
                .step_times_us
                .extend(has_stepped.then(|| began.elapsed().as_secs_f32() * 1e6));
            has_stepped
        });
        agent.tick(clock());

        while let Some(output) = agent.poll_output() {
            match output {
                Output::Bridge(request) => bus.put(&keys::request(id), run, &request),
                Output::Peers(message) => bus.put(&keys::peer(id), run, &message),
                Output::Vehicle(command) => bus.put(&keys::command(id), run, &command),
                Output::Status(mut status) => {
                    status.counters.dropped.add(&inbox.dropped());
                    bus.put(
                        &keys::status(id),
                        run,
                        &Report {
                            status: *status,
                            ..std::mem::take(&mut report)
                        },
                    );
                }
                Output::Prepare(tasks) => work.send(Work::Prepare(tasks)).await.unwrap_or_default(),
                Output::Solve(job) => {
                    let (fails, delay) = links.impairment.solve(transport::now());
                    work.send(Work::Solve { job, fails, delay })
                        .await
                        .unwrap_or_default();
                }
            }
        }
    }
    Ok(())
}
