//! From the briefing to being ready: the exchange of tasks, the first plan and the clock check.

use std::sync::Arc;

use planner::Task;
use planner::basics::Micros;
use proto::{Peer, Phase, Setup};

use crate::error::StartError;
use crate::exchange::Exchange;

/// A status names this many of the agents that have not been heard from.
const MISSING_NAMED: usize = 8;

pub(crate) struct StartUp {
    /// It goes on in flight, for agents that were restarted.
    exchange: Exchange,
    /// Never `Refused`, which would hide how far it has come.
    phase: Phase,
    refusal: Option<StartError>,
    /// While a checkpoint may yet make the exchange needless.
    pub is_silent: bool,
}

impl StartUp {
    pub fn new(id: usize, setup: &Setup, map_digest: u64, task: Task) -> Self {
        let exchange = Exchange::new(id, setup.agents, task, map_digest);
        Self {
            exchange,
            phase: Phase::Exchanging(Vec::new()),
            refusal: None,
            is_silent: setup.takes_events(),
        }
    }

    pub fn is_ready(&self) -> bool {
        self.phase == Phase::Ready
    }

    pub fn refuse(&mut self, error: StartError) {
        self.refusal = Some(error);
    }

    pub fn hear(&mut self, from: usize, message: &Peer, flight_is_on: bool) {
        let heard = self.exchange.hear(from, message, flight_is_on);
        // A stranger must not ground an agent that is already flying.
        if let Err(difference) = heard
            && !self.is_ready()
        {
            self.refuse(difference);
        }
    }

    pub fn deadline(&self) -> Option<Micros> {
        self.exchange.deadline().filter(|_| !self.is_silent)
    }

    pub fn poll_hello(&mut self, now: Micros, flight_is_on: bool) -> Option<Peer> {
        self.deadline()?;
        self.exchange.poll(now, flight_is_on)
    }

    /// Everyone's task, once, when the first plan is to be made.
    pub fn poll_tasks(&mut self) -> Option<Vec<Arc<Task>>> {
        if !matches!(self.phase, Phase::Exchanging(_)) || self.is_silent || self.refusal.is_some() {
            return None;
        }
        let tasks = self.exchange.tasks()?;
        self.phase = Phase::Planning;
        Some(tasks)
    }

    pub fn is_planning(&self) -> bool {
        self.phase == Phase::Planning
    }

    pub fn planned(&mut self) {
        if !self.is_ready() {
            self.phase = Phase::CheckingClock;
        }
    }

    /// The last step, if the others are done.
    pub fn clock_passed(&mut self) {
        if self.phase == Phase::CheckingClock && self.refusal.is_none() {
            self.phase = Phase::Ready;
        }
    }

    pub fn phase(&self) -> Phase {
        if let Some(error) = &self.refusal {
            return Phase::Refused(error.to_string());
        }
        match &self.phase {
            Phase::Exchanging(_) => {
                Phase::Exchanging(self.exchange.missing().take(MISSING_NAMED).collect())
            }
            phase => phase.clone(),
        }
    }
}
