//! One agent's computer. Times in and out are true ones; the agent sees only its own clock.

use std::sync::Arc;
use std::time::Instant;

use agent::{Agent, Impairment, Input, Job, Replica};
use planner::Coordinator;
use planner::basics::Micros;
use proto::{Report, Setup};
use scenario::{Faults, SkewedClock};

use crate::shared::SharedReplica;

/// What the sockets of a frozen process hold.
const BACKLOG_MAX: usize = 8192;

pub(crate) enum Stimulus {
    Timer,
    Message(Input),
    /// With the life of the agent that asked.
    Solved(u32, Box<Job>),
}

pub(crate) struct Host {
    /// `None` while it is dead.
    pub agent: Option<Agent<SharedReplica>>,
    pub life: u32,
    pub replica: Option<SharedReplica>,
    pub clock: SkewedClock,
    pub impairment: Impairment,
    /// `Some` while it is frozen.
    pub backlog: Option<Vec<Stimulus>>,
    timer: Option<Micros>,
    pub is_runnable: bool,
    /// The times measured since the last status.
    pub report: Report,
}

impl Host {
    pub fn new(setup: &Setup, faults: &Arc<Faults>, id: usize) -> Self {
        Self {
            agent: None,
            life: 0,
            replica: None,
            clock: faults.clock(id, setup.epoch),
            impairment: Impairment::new(faults.clone(), setup, id, setup.epoch),
            backlog: None,
            timer: None,
            is_runnable: false,
            report: Report::default(),
        }
    }

    pub fn boot(&mut self, agent: Agent<SharedReplica>) {
        self.agent = Some(agent);
        self.life += 1;
        self.backlog = None;
        self.replica = None;
    }

    /// Returns whether the agent has been woken.
    pub fn take(&mut self, now: Micros, stimulus: Stimulus) -> bool {
        let Some(agent) = &mut self.agent else {
            return false;
        };
        if let Some(backlog) = &mut self.backlog {
            if backlog.len() < BACKLOG_MAX || !matches!(stimulus, Stimulus::Message(_)) {
                backlog.push(stimulus);
            }
            return false;
        }
        match stimulus {
            Stimulus::Message(_) if self.impairment.is_blacked_out(now) => return false,
            Stimulus::Message(input) => agent.handle(&input),
            Stimulus::Solved(life, job) if life == self.life => {
                agent.solved(self.clock.at(now), job)
            }
            Stimulus::Solved(..) | Stimulus::Timer => {}
        }
        true
    }

    /// Lets the agent act on its inputs. Returns when to wake it, unless a timer is set for sooner.
    pub fn run(&mut self, now: Micros) -> Option<Micros> {
        self.is_runnable = false;
        let agent = self.agent.as_mut()?;
        let own_time = self.clock.at(now);
        let steps = || {
            self.replica
                .as_ref()
                .map(|replica| replica.read(Coordinator::steps))
        };
        loop {
            let steps_before = steps();
            let began = Instant::now();
            if !agent.step(own_time) {
                break;
            }
            // Only an agent that computed the state itself has done a whole step.
            if steps() != steps_before {
                self.report
                    .step_times_us
                    .push(began.elapsed().as_secs_f32() * 1e6);
            }
        }
        agent.tick(own_time);
        let wake = now + agent.poll_deadline().saturating_sub(own_time).max(1);
        if self.timer.is_some_and(|timer| now < timer && timer <= wake) {
            return None;
        }
        self.timer = Some(wake);
        self.timer
    }
}
