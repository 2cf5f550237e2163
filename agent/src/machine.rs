//! One agent as a state machine. Time comes in as an argument and effects leave as values, so the
//! tokio actors and the simulator drive the same code.
//!
//! A driver calls `handle` for each input, `step` until it returns false, then `tick`, and then
//! empties `poll_output`. It does the same, without inputs, at `poll_deadline`.

use std::collections::VecDeque;
use std::sync::Arc;

use basics::{Micros, Random};
use edge::{Setup, Wire};
use planner::{Coordinator, HalfSpace, Mode, PlanFailure, Trajectory, Window};
use proto::codec::Reject;
use proto::{
    BridgeReply, BridgeRequest, Command, Correction, Counters, Frame, Frames, Peer, Phase, Status,
    Task,
};

use crate::clock_check::ClockCheck;
use crate::exchange::Exchange;
use crate::feed::Feed;
use crate::handover::Handover;
use crate::rounds::{Gate, Rounds};
use crate::solver::Job;

const STATUS_PERIOD: Micros = 100_000;
const DIGESTS_PER_STATUS_MAX: usize = 4096;
/// An agent at rest this close to its subgoal needs no new plan.
const SETTLED_M: f64 = 1e-4;

/// The agent's copy of the coordination state. The simulator may let agents whose inputs are
/// identical share one.
pub trait Replica {
    fn apply(&mut self, frame: &Frame, agreed: Option<&[bool]>);
    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> T;
}

impl Replica for Coordinator {
    fn apply(&mut self, frame: &Frame, agreed: Option<&[bool]>) {
        self.step(
            frame.time,
            frame.positions.iter().map(edge::to_position),
            agreed,
        );
    }

    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> T {
        reader(self)
    }
}

#[derive(Clone)]
pub enum Input {
    Bridge(BridgeReply),
    Peer(usize, Arc<Peer>),
}

pub enum Output {
    Bridge(BridgeRequest),
    Peers(Peer),
    Vehicle(Command),
    Status(Box<Status>),
    /// Make the first plan for these tasks, and call `prepared`.
    Prepare(Vec<Arc<Task>>),
    /// Have a `TimedSolver` do this, and call `solved`.
    Solve(Box<Job>),
}

enum Preparation<R> {
    NotAsked,
    Asked,
    Done(R),
}

pub struct Agent<R = Coordinator> {
    id: usize,
    setup: Arc<Setup>,
    incarnation: Micros,
    outbox: VecDeque<Output>,
    exchange: Exchange,
    clock: ClockCheck,
    feed: Feed,
    rounds: Option<Rounds>,
    handover: Handover,
    replica: Preparation<R>,
    refusal: Option<String>,
    is_ready: bool,
    flight_is_on: bool,
    window: Window,
    agreed: Vec<bool>,
    spare_job: Option<Box<Job>>,
    is_solving: bool,
    has_new_state: bool,
    replan_at: Micros,
    random: Random,
    next_status: Micros,
    digests: Vec<u64>,
    rounds_reported: usize,
    corridor: Vec<HalfSpace>,
    counters: Counters,
}

impl<R: Replica> Agent<R> {
    /// `lead` is the least time that a plan needs to be solved and reach the vehicle.
    pub fn new(
        id: usize,
        setup: Arc<Setup>,
        map_digest: u64,
        task: Task,
        now: Micros,
        lead: Micros,
    ) -> Self {
        let params = &setup.params;
        let digests = (map_digest, setup.params_digest());
        Self {
            id,
            incarnation: now,
            outbox: VecDeque::new(),
            exchange: Exchange::new(id, setup.agents, task, digests),
            clock: ClockCheck::default(),
            feed: Feed::new(setup.agents),
            rounds: (params.mode == Mode::Communication)
                .then(|| Rounds::new(id, setup.agents, now)),
            handover: Handover::new(now, lead, params.lease_for(&setup.vehicle)),
            replica: Preparation::NotAsked,
            refusal: None,
            is_ready: false,
            flight_is_on: false,
            window: Window::default(),
            agreed: Vec::new(),
            spare_job: None,
            is_solving: false,
            has_new_state: false,
            replan_at: now,
            random: Random::keyed(&[params.seed, 0xA6E, id as u64]),
            next_status: now,
            digests: Vec::new(),
            rounds_reported: 0,
            corridor: Vec::new(),
            counters: Counters::default(),
            setup,
        }
    }

    pub fn handle(&mut self, input: &Input) {
        let result = match input {
            Input::Bridge(BridgeReply::Frames(frames)) => self.hear_frames(frames),
            &Input::Bridge(BridgeReply::Pong {
                sent,
                received,
                has_started,
            }) => {
                self.clock.hear(sent, received);
                self.flight_is_on |= has_started;
                Ok(())
            }
            Input::Peer(from, _) if *from >= self.setup.agents || *from == self.id => {
                Err(Reject::Malformed)
            }
            Input::Peer(from, message) => self.hear_peer(*from, message),
        };
        result.unwrap_or_else(|reject| self.count_dropped(reject));
    }

    fn hear_frames(&mut self, frames: &Frames) -> Result<(), Reject> {
        self.feed.hear(frames)?;
        self.flight_is_on = true;
        Ok(())
    }

    fn hear_peer(&mut self, from: usize, message: &Peer) -> Result<(), Reject> {
        // A stranger must not ground an agent that is already flying.
        if let (Err(difference), false) = (
            self.exchange.hear(from, message, self.flight_is_on),
            self.is_ready,
        ) {
            self.refusal = Some(difference);
        }
        let answer = self
            .rounds
            .as_mut()
            .map_or(Ok(None), |rounds| rounds.hear(from, message))?;
        self.outbox.extend(answer.map(Output::Peers));
        Ok(())
    }

    pub fn count_dropped(&mut self, reject: Reject) {
        self.counters.dropped.count(reject);
    }

    pub fn corrected(&mut self, correction: &Correction) {
        if !Trajectory::from_wire(&correction.newest.trajectory).is_well_formed() {
            self.count_dropped(Reject::Malformed);
        } else if self.handover.hear(correction) {
            self.counters.late_plans += u64::from(correction.late_by > 0);
            self.has_new_state = true;
            self.replan_at = Micros::MIN;
        }
    }

    pub fn prepared(&mut self, result: Result<R, String>) {
        match result {
            Ok(replica) => self.replica = Preparation::Done(replica),
            Err(reason) => self.refusal = Some(reason),
        }
    }

    pub fn solved(&mut self, now: Micros, mut job: Box<Job>) {
        std::mem::swap(&mut self.corridor, &mut job.corridor);
        let is_current = self
            .handover
            .newest
            .is_some_and(|plan| plan.id == job.parent);
        match job.result {
            Ok(trajectory) if now > trajectory.start() => {
                self.counters.late_plans += 1;
                self.handover.was_late(now - trajectory.start());
                self.replan_at = Micros::MIN;
            }
            Ok(trajectory) if is_current => {
                self.counters.plans += 1;
                self.outbox
                    .push_back(Output::Vehicle(self.handover.send(job.parent, trajectory)));
            }
            Ok(_) => {}
            Err(failure) => {
                self.counters.failed_solves += u64::from(failure != PlanFailure::LeaseSpent);
                if failure == PlanFailure::LeaseSpent {
                    // The lead may be what leaves no room, and only plans that are sent shorten it.
                    self.handover.relax();
                }
                if self.setup.params.retries_at_once() {
                    self.replan_at = Micros::MIN;
                }
            }
        }
        self.spare_job = Some(job);
        self.is_solving = false;
    }

    /// Applies the next frame if it may: one whole coordination step.
    pub fn step(&mut self, now: Micros) -> bool {
        let (Preparation::Done(replica), true) = (&mut self.replica, self.is_ready) else {
            return false;
        };
        if let Some((rounds, newest)) = self
            .rounds
            .as_mut()
            .filter(|rounds| rounds.must_vote())
            .zip(self.feed.newest)
        {
            // A lone agent has nobody to recall its rounds from, so they must not depend on timing.
            let newest = if self.setup.agents == 1 {
                self.feed.next
            } else {
                newest
            };
            self.outbox.push_back(Output::Peers(
                replica.read(|state| rounds.vote(now, state.reached(), newest)),
            ));
        }
        if !self.feed.has_next() {
            return false;
        }
        let agreed = match self
            .rounds
            .as_mut()
            .map_or(Gate::Step(None), |rounds| rounds.gate(self.feed.next))
        {
            Gate::Wait => return false,
            Gate::Step(agreed) => agreed.map(|set| {
                self.agreed.clear();
                self.agreed
                    .extend((0..self.setup.agents).map(|agent| set.contains(agent)));
                &self.agreed[..]
            }),
        };
        let Some(frame) = self.feed.pop() else {
            return false;
        };
        replica.apply(&frame, agreed);
        if self.digests.len() == DIGESTS_PER_STATUS_MAX {
            self.digests.clear();
        }
        replica.read(|state| {
            self.window.record(state, self.id);
            self.digests.push(state.digest());
        });
        self.has_new_state = true;
        true
    }

    /// Does whatever is due.
    pub fn tick(&mut self, now: Micros) {
        self.outbox.extend(
            self.exchange
                .poll(now, self.flight_is_on)
                .map(Output::Peers),
        );
        self.outbox.extend(
            self.clock
                .poll(now)
                .into_iter()
                .chain(self.feed.poll(now))
                .map(Output::Bridge),
        );
        if !self.is_ready {
            self.start_up(now);
        }
        self.outbox.extend(
            self.rounds
                .as_mut()
                .and_then(|rounds| rounds.poll(now))
                .map(Output::Peers),
        );
        if self.rounds.as_ref().is_some_and(Rounds::is_history_lost) {
            self.refusal =
                Some("all agents were restarted at once, so the rounds of mode c are lost".into());
        }
        let is_settled = self.is_settled(now);
        let has_arrived = is_settled && self.read(Coordinator::is_finished) == Some(true);
        self.outbox
            .extend(self.handover.poll(now, has_arrived).map(Output::Vehicle));
        if !is_settled {
            self.replan(now);
        }
        if now >= self.next_status {
            self.next_status = now + STATUS_PERIOD;
            let status = self.status(now);
            self.outbox.push_back(Output::Status(Box::new(status)));
        }
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outbox.pop_front()
    }

    pub fn poll_deadline(&self) -> Micros {
        let optional = [
            self.exchange.deadline(),
            self.feed.deadline(),
            self.rounds.as_ref().and_then(Rounds::deadline),
        ];
        optional
            .into_iter()
            .flatten()
            .chain([self.clock.deadline(), self.handover.deadline()])
            .fold(self.next_status, Micros::min)
    }

    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> Option<T> {
        if let Preparation::Done(replica) = &self.replica {
            Some(replica.read(reader))
        } else {
            None
        }
    }

    fn start_up(&mut self, now: Micros) {
        if let (Preparation::NotAsked, None) = (&self.replica, &self.refusal)
            && let Some(tasks) = self.exchange.tasks()
        {
            self.replica = Preparation::Asked;
            self.outbox.push_back(Output::Prepare(tasks));
        }
        match self.clock.verdict(self.flight_is_on) {
            Err(reason) => self.refusal = Some(reason),
            Ok(true) if matches!(self.replica, Preparation::Done(_)) && self.refusal.is_none() => {
                self.is_ready = true;
                self.next_status = now;
                // A flight starts only when all are ready, so one that is on has had another of us.
                if let Some(rounds) = self.rounds.as_mut().filter(|_| self.flight_is_on) {
                    rounds.recover(
                        self.incarnation + 2 * self.setup.params.lease_for(&self.setup.vehicle),
                    );
                }
            }
            Ok(_) => {}
        }
    }

    /// Whether the vehicle's plan ends on the subgoal, and it is as good as there.
    fn is_settled(&self, now: Micros) -> bool {
        let Some((plan, subgoal)) = self
            .handover
            .newest
            .zip(self.read(|state| state.subgoal(self.id)))
        else {
            return false;
        };
        [now, plan.trajectory.end()]
            .into_iter()
            .all(|time| (plan.trajectory.at(time).position - subgoal).norm() < SETTLED_M)
    }

    /// Replans on a new state, at the last frame before the drawn interval is over.
    fn replan(&mut self, now: Micros) {
        let params = &self.setup.params;
        let is_due = self.has_new_state
            && !self.is_solving
            && now >= self.replan_at
            && self.window.time().is_some();
        let Some(previous) = self.handover.newest.filter(|_| is_due) else {
            return;
        };
        let interval = self.random.between(0.0, params.replan_period as f64) as Micros;
        let frames =
            (interval / params.state_period + 1).min(params.replan_period / params.state_period);
        self.replan_at = now + frames * params.state_period - params.state_period / 2;
        self.has_new_state = false;
        self.is_solving = true;

        let start = (now + self.handover.lead).max(previous.trajectory.start());
        let mut request = planner::Request::new(previous.trajectory, start);
        request.clock_lag = self.clock.lag(now);
        let parent = previous.id;
        let result = Err(PlanFailure::Solver);
        let mut job = self.spare_job.take().unwrap_or_else(|| {
            Box::new(Job {
                window: Window::default(),
                request,
                parent,
                result,
                corridor: Vec::new(),
            })
        });
        job.window.clone_from(&self.window);
        job.request = request;
        job.parent = parent;
        self.outbox.push_back(Output::Solve(job));
    }

    fn status(&mut self, now: Micros) -> Status {
        let phase = match (&self.refusal, &self.replica) {
            (Some(reason), _) => Phase::Refused(reason.clone()),
            (None, Preparation::NotAsked) => {
                Phase::Exchanging(self.exchange.missing().take(8).collect())
            }
            (None, Preparation::Asked) => Phase::Planning,
            (None, Preparation::Done(_)) if self.is_ready => Phase::Ready,
            (None, Preparation::Done(_)) => Phase::CheckingClock,
        };
        // A state that no other agent may ever reach is not reported.
        let (results, doubtful) = self
            .rounds
            .as_ref()
            .map_or((&[][..], None), Rounds::confirmed);
        let withheld = (doubtful.map_or(0, |frame| self.feed.next.saturating_sub(frame)) as usize)
            .min(self.digests.len());
        let rounds: Vec<_> = results
            .iter()
            .skip(self.rounds_reported)
            .take(500)
            .cloned()
            .collect();
        self.rounds_reported += rounds.len();
        let mut status = Status {
            incarnation: self.incarnation,
            phase,
            steps: self.feed.next - withheld as u64,
            digests: self
                .digests
                .drain(..self.digests.len() - withheld)
                .collect(),
            waits_to_hear: self.rounds.as_ref().and_then(Rounds::unheard),
            data_age: self.window.time().map(|time| now - time),
            cell: self.window.cell().map(|plane| plane.to_wire()).collect(),
            corridor: self.corridor.to_wire(),
            rounds,
            counters: self.counters,
            ..Status::default()
        };
        self.read(|state| {
            status.progress = state.progress();
            status.is_finished = state.is_finished();
            [status.waypoint, status.subgoal] =
                [state.waypoint(self.id), state.subgoal(self.id)].map(proto::to_point);
            status.waits_for = state.waits_for(self.id);
        });
        status
    }
}
