//! One agent as a state machine. Time comes in as an argument and effects leave as values, so the
//! tokio actors and the simulator drive the same code.
//!
//! A driver calls `handle` for each input, `step` until it returns false, then `tick`, and then
//! empties `poll_output`. It does the same, without inputs, at `poll_deadline`.

use std::collections::VecDeque;
use std::sync::Arc;

use planner::basics::Micros;
use planner::{Coordinator, Mode, Task};
use proto::codec::Reject;
use proto::{BridgeReply, Checkpoint, Correction, Counters, Intent, Peer, Setup, Status};

use crate::checkpoints::Checkpoints;
use crate::clock_check::ClockCheck;
use crate::error::StartError;
use crate::io::{Input, Output};
use crate::replanner::Replanner;
use crate::replica::Replica;
use crate::rounds::Rounds;
use crate::solver::Job;
use crate::start_up::StartUp;
use crate::stepper::Stepper;

const STATUS_PERIOD: Micros = 100_000;
/// An agent at rest this close to its target needs no new plan.
const SETTLED_M: f64 = 1e-4;
/// With its plan this close to its stand, a drone is set down.
const TOUCHING_M: f64 = 0.01;

pub struct Agent<R = Coordinator> {
    id: usize,
    agents: usize,
    lease: Micros,
    /// When this life of the agent began.
    incarnation: Micros,
    flight_is_on: bool,
    start_up: StartUp,
    clock: ClockCheck,
    /// Only in a flight that takes events.
    checkpoints: Option<Checkpoints>,
    stepper: Stepper<R>,
    replanner: Replanner,
    /// The frames up to the last that it could fly on. Its pings give these, so that an agent that
    /// hears frames but cannot plan from them counts as absent.
    usable_steps: u64,
    counters: Counters,
    next_status: Micros,
    /// What the last status said that a user waits for: the newest verdict, and whether it is limited.
    told: (Option<u64>, bool),
    outbox: VecDeque<Output>,
}

impl<R: Replica> Agent<R> {
    /// `lead` is the least time that a plan needs to be solved and reach the vehicle.
    pub fn new(
        id: usize,
        setup: &Setup,
        map_digest: u64,
        task: Task,
        now: Micros,
        lead: Micros,
    ) -> Self {
        let talks = setup.params.mode == Mode::Communication;
        let rounds = talks.then(|| Rounds::new(id, setup.agents, now));
        Self {
            id,
            agents: setup.agents,
            lease: setup.lease,
            incarnation: now,
            flight_is_on: false,
            start_up: StartUp::new(id, setup, map_digest, task),
            clock: ClockCheck::default(),
            checkpoints: setup
                .takes_events()
                .then(|| Checkpoints::new(id, map_digest)),
            stepper: Stepper::new(id, setup, rounds),
            replanner: Replanner::new(id, setup, now, lead),
            usable_steps: 0,
            counters: Counters::default(),
            next_status: now,
            told: (None, false),
            outbox: VecDeque::new(),
        }
    }

    pub fn handle(&mut self, input: &Input) {
        let heard = match input {
            Input::Bridge(reply) => self.hear_bridge(reply),
            Input::Peer(from, message) => self.hear_peer(*from, message),
        };
        if let Err(reject) = heard {
            self.count_dropped(reject);
        }
    }

    fn hear_bridge(&mut self, reply: &BridgeReply) -> Result<(), Reject> {
        match *reply {
            BridgeReply::Frames(ref frames) => {
                self.stepper.feed.hear(frames)?;
                self.flight_is_on = true;
            }
            BridgeReply::Checkpoint(ref checkpoint) => self.hear_checkpoint(checkpoint)?,
            BridgeReply::Pong {
                sent,
                received,
                has_started,
                shelf,
            } => {
                self.clock.hear(sent, received);
                self.flight_is_on |= has_started;
                if let Some(checkpoints) = &mut self.checkpoints {
                    checkpoints.shelf = Some(shelf);
                    self.start_up.is_silent = shelf.has_checkpoint;
                }
            }
        }
        Ok(())
    }

    fn needs_checkpoint(&self) -> bool {
        let steps = self.stepper.read(Coordinator::steps);
        let is_needed = |checkpoints: &Checkpoints| checkpoints.is_needed(steps);
        !self.start_up.is_planning() && self.checkpoints.as_ref().is_some_and(is_needed)
    }

    fn hear_checkpoint(&mut self, checkpoint: &Arc<Checkpoint>) -> Result<(), Reject> {
        let is_needed = self.needs_checkpoint();
        let checkpoints = self
            .checkpoints
            .as_mut()
            .filter(|_| is_needed)
            .ok_or(Reject::Replayed)?;
        match checkpoints.check(checkpoint) {
            Ok(()) => {
                checkpoints.is_resuming = true;
                self.outbox.push_back(Output::Resume(checkpoint.clone()));
            }
            Err(difference) => self.start_up.refuse(difference),
        }
        Ok(())
    }

    fn hear_peer(&mut self, from: usize, message: &Peer) -> Result<(), Reject> {
        if from >= self.agents || from == self.id {
            return Err(Reject::Malformed);
        }
        self.start_up.hear(from, message, self.flight_is_on);
        if let Some(rounds) = &mut self.stepper.rounds
            && let Some(answer) = rounds.hear(from, message)?
        {
            self.outbox.push_back(Output::Peers(answer));
        }
        Ok(())
    }

    pub fn count_dropped(&mut self, reject: Reject) {
        self.counters.dropped.count(reject);
    }

    pub fn corrected(&mut self, correction: &Correction) {
        if correction.newest.trajectory.is_well_formed() {
            self.replanner.corrected(correction, &mut self.counters);
        } else {
            self.count_dropped(Reject::Malformed);
        }
    }

    pub fn prepared(&mut self, result: Result<R, StartError>) {
        if let Some(checkpoints) = &mut self.checkpoints {
            checkpoints.is_resuming = false;
        }
        match result {
            Ok(replica) => {
                self.stepper.adopt(replica);
                self.start_up.planned();
            }
            Err(error) => self.start_up.refuse(error),
        }
    }

    pub fn solved(&mut self, now: Micros, job: Box<Job>) {
        if let Some(command) = self.replanner.solved(now, job, &mut self.counters) {
            self.outbox.push_back(Output::Vehicle(command));
        }
    }

    /// Applies the next frame if it may: one whole coordination step.
    pub fn step(&mut self, now: Micros) -> bool {
        if !self.start_up.is_ready() {
            return false;
        }
        if let Some(vote) = self.stepper.vote(now) {
            self.outbox.push_back(Output::Peers(vote));
        }
        let has_stepped = self.stepper.step();
        if has_stepped {
            self.replanner.note_new_state();
        }
        let search = self.stepper.read(Coordinator::take_search).flatten();
        self.outbox.extend(search.map(Output::Search));
        has_stepped
    }

    /// Does whatever is due.
    pub fn tick(&mut self, now: Micros) {
        if let Some(hello) = self.start_up.poll_hello(now, self.flight_is_on) {
            self.outbox.push_back(Output::Peers(hello));
        }
        if self.replanner.is_able {
            self.usable_steps = self.stepper.feed.next;
        }
        let steps = self.checkpoints.is_some().then_some(self.usable_steps);
        for request in [self.clock.poll(now, steps), self.stepper.feed.poll(now)]
            .into_iter()
            .flatten()
        {
            self.outbox.push_back(Output::Bridge(request));
        }
        if !self.start_up.is_ready() {
            self.get_ready(now);
        }
        self.tend_checkpoints(now);
        self.tend_rounds(now);
        self.tend_vehicle(now);
        let verdict = |state: &Coordinator| Some(state.verdicts().last()?.order);
        let news = (
            self.stepper.read(verdict).flatten(),
            self.stepper.window.is_limited(),
        );
        if std::mem::replace(&mut self.told, news) != news || now >= self.next_status {
            self.next_status = now + STATUS_PERIOD;
            let status = self.status(now);
            self.outbox.push_back(Output::Status(Box::new(status)));
        }
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outbox.pop_front()
    }

    pub fn poll_deadline(&self) -> Micros {
        let deadlines = [
            self.start_up.deadline(),
            self.stepper.feed.deadline(),
            self.stepper.rounds.as_ref().and_then(Rounds::deadline),
            Some(self.clock.deadline()),
            Some(self.replanner.handover.deadline()),
        ];
        deadlines
            .into_iter()
            .flatten()
            .fold(self.next_status, Micros::min)
    }

    fn get_ready(&mut self, now: Micros) {
        if let Some(tasks) = self.start_up.poll_tasks() {
            self.outbox.push_back(Output::Prepare(tasks));
        }
        match self.clock.verdict(self.flight_is_on) {
            Some(Ok(())) => self.start_up.clock_passed(),
            Some(Err(error)) => self.start_up.refuse(error),
            None => {}
        }
        if !self.start_up.is_ready() {
            return;
        }
        self.next_status = now;
        // A flight starts only when all are ready, so one that is on has had another of us.
        if self.flight_is_on
            && let Some(rounds) = &mut self.stepper.rounds
        {
            rounds.recover(self.incarnation + 2 * self.lease);
        }
    }

    fn tend_checkpoints(&mut self, now: Micros) {
        let is_needed = self.needs_checkpoint();
        let Some(checkpoints) = &mut self.checkpoints else {
            return;
        };
        let request = if is_needed {
            checkpoints.withdraw(now)
        } else {
            self.stepper
                .read(|state| checkpoints.deposit(now, state))
                .flatten()
        };
        self.outbox.extend(request.map(Output::Bridge));
    }

    fn tend_rounds(&mut self, now: Micros) {
        let Some(rounds) = &mut self.stepper.rounds else {
            return;
        };
        if let Some(message) = rounds.poll(now) {
            self.outbox.push_back(Output::Peers(message));
        }
        if rounds.is_history_lost() {
            self.start_up.refuse(StartError::RoundsLost);
        }
    }

    fn tend_vehicle(&mut self, now: Micros) {
        let window = &self.stepper.window;
        let target = window.target();
        let is_within =
            |metres| target.is_some_and(|target| self.replanner.is_within(now, target, metres));
        let is_settled = window.is_parked() || (is_within(SETTLED_M) && window.wish().is_none());
        let intent = Intent {
            should_land: window.stand().is_some() && is_within(TOUCHING_M),
            should_take_off: window.is_taking_off(),
            heading: self.stepper.read(|state| state.heading(self.id)).flatten(),
        };
        if let Some(heartbeat) = self.replanner.handover.poll(now, intent) {
            self.outbox.push_back(Output::Vehicle(heartbeat));
        }
        if (!is_settled || !self.replanner.is_able)
            && let Some(job) = self
                .replanner
                .poll(now, &self.stepper.window, self.clock.lag(now))
        {
            self.outbox.push_back(Output::Solve(job));
        }
    }

    fn status(&mut self, now: Micros) -> Status {
        let mut status = Status {
            incarnation: self.incarnation,
            phase: self.start_up.phase(),
            data_age: self
                .stepper
                .window
                .time()
                .map(|time| self.clock.bridge_time(now) - time),
            corridor: self.replanner.corridor.clone(),
            counters: self.counters,
            ..Status::default()
        };
        self.stepper.report(&mut status);
        status
    }
}
