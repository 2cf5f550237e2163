//! Decides when to plan, and what becomes of each result.

use planner::basics::{Micros, Random, Vec3};
use planner::{HalfSpace, Params, PlanFailure, Request, Window};
use proto::{Command, Correction, Counters, Setup};

use crate::handover::Handover;
use crate::solver::Job;

pub(crate) struct Replanner {
    params: Params,
    pub handover: Handover,
    random: Random,
    /// Whether there is anything to plan from that the last solve lacked.
    has_news: bool,
    not_before: Micros,
    is_solving: bool,
    /// Whether its last solve was on fresh enough data, ended in time, and had an answer.
    pub is_able: bool,
    spare_job: Option<Box<Job>>,
    /// Of the last solve.
    pub corridor: Vec<HalfSpace>,
}

impl Replanner {
    pub fn new(id: usize, setup: &Setup, now: Micros, lead: Micros) -> Self {
        Self {
            params: setup.params.clone(),
            handover: Handover::new(now, lead, setup.lease),
            random: Random::keyed(&[setup.params.seed, 0xA6E, id as u64]),
            has_news: false,
            not_before: now,
            is_solving: false,
            is_able: true,
            spare_job: None,
            corridor: Vec::new(),
        }
    }

    pub fn note_new_state(&mut self) {
        self.has_news = true;
    }

    pub fn corrected(&mut self, correction: &Correction, counters: &mut Counters) {
        if self.handover.hear(correction) {
            counters.late_plans += u64::from(correction.late_by > 0);
            self.has_news = true;
            self.not_before = Micros::MIN;
        }
    }

    /// Whether the vehicle's plan is this near to the target, and ends so.
    pub fn is_within(&self, now: Micros, target: Vec3, metres: f64) -> bool {
        let Some(plan) = &self.handover.newest else {
            return false;
        };
        let is_there = |time| (plan.trajectory.at(time).position - target).norm() < metres;
        is_there(now) && is_there(plan.trajectory.end())
    }

    /// Replans on a new state, at the last frame before the drawn interval is over.
    pub fn poll(&mut self, now: Micros, window: &Window, clock_lag: Micros) -> Option<Box<Job>> {
        if !self.has_news || self.is_solving || now < self.not_before {
            return None;
        }
        if self.handover.may_be_ahead_of(window.time()?, clock_lag) {
            return None;
        }
        let previous = self.handover.newest?;
        let Params {
            replan_period,
            state_period,
            ..
        } = self.params;
        let interval = self.random.between(0.0, replan_period as f64) as Micros;
        let frames = (interval / state_period + 1).min(replan_period / state_period);
        self.not_before = now + frames * state_period - state_period / 2;
        self.has_news = false;
        self.is_solving = true;

        let start = (now + self.handover.lead).max(previous.trajectory.start());
        let mut request = Request::new(previous.trajectory, start);
        request.clock_lag = clock_lag;
        let mut job = self
            .spare_job
            .take()
            .unwrap_or_else(|| Box::new(Job::new(request)));
        job.window.clone_from(window);
        job.request = request;
        job.parent = previous.id;
        Some(job)
    }

    /// Returns the plan for the vehicle, if the solve gave one that is still of use.
    pub fn solved(
        &mut self,
        now: Micros,
        mut job: Box<Job>,
        counters: &mut Counters,
    ) -> Option<Command> {
        std::mem::swap(&mut self.corridor, &mut job.corridor);
        let Job {
            result,
            parent,
            request,
            ..
        } = *job;
        self.spare_job = Some(job);
        self.is_solving = false;
        self.is_able = match result {
            Ok(trajectory) => now <= trajectory.start() || trajectory == request.previous,
            Err(failure) => !matches!(failure, PlanFailure::LeaseSpent | PlanFailure::Solver),
        };
        match result {
            // It stays, and the next frame may allow a better one.
            Ok(trajectory) if trajectory == request.previous => self.not_before = Micros::MIN,
            Ok(trajectory) if now > trajectory.start() => {
                counters.late_plans += 1;
                self.handover.was_late(now - trajectory.start());
                self.not_before = Micros::MIN;
            }
            Ok(trajectory) => {
                if self.handover.newest.is_some_and(|plan| plan.id == parent) {
                    counters.plans += 1;
                    return Some(self.handover.send(parent, trajectory));
                }
            }
            Err(failure) => {
                if failure == PlanFailure::LeaseSpent {
                    // The lead may be what leaves no room, and only plans that are sent shorten it.
                    self.handover.relax();
                } else {
                    counters.failed_solves += 1;
                }
                if self.params.retries_at_once() {
                    self.not_before = Micros::MIN;
                }
            }
        }
        None
    }
}
