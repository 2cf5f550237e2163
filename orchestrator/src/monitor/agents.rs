//! What the agents have reported of themselves.

use std::sync::Arc;

use proto::{Counters, Report, Status};

use super::histogram::Histogram;

/// Of a larger swarm, the recording keeps as many statuses as this many agents send.
const AGENTS_RECORDED_IN_FULL: usize = 50;

pub(crate) struct Agents {
    pub statuses: Vec<Option<Arc<Status>>>,
    reports: Vec<usize>,
    /// Of the agents' earlier lives.
    past_counters: Counters,
    pub(super) step_times: Histogram,
    pub(super) plan_times: Histogram,
    /// In µs.
    pub(super) data_ages: Histogram,
}

impl Agents {
    pub fn new(count: usize) -> Self {
        Self {
            statuses: vec![None; count],
            reports: vec![0; count],
            past_counters: Counters::default(),
            step_times: Histogram::default(),
            plan_times: Histogram::default(),
            data_ages: Histogram::default(),
        }
    }

    pub fn hear(&mut self, agent: usize, report: &Report) {
        self.step_times.add(&report.step_times_us);
        self.plan_times.add(&report.plan_times_us);
        // While no frames come, the last only grows older. That says nothing of how late they are.
        let last_steps = self.statuses[agent].as_ref().map_or(0, |last| last.steps);
        let counts = report.status.steps > last_steps && !report.status.is_finished;
        if let Some(age) = report.status.data_age.filter(|_| counts) {
            self.data_ages.add(&[age.max(0) as f32]);
        }
        self.reports[agent] += 1;
        let incarnation = report.status.incarnation;
        if let Some(last) = self.statuses[agent].replace(report.status.clone())
            && last.incarnation != incarnation
        {
            self.past_counters.add(&last.counters);
        }
    }

    /// Whether the agent's next status is one that the recording keeps.
    pub fn is_due_for_recording(&self, agent: usize) -> bool {
        let stride = self.statuses.len().div_ceil(AGENTS_RECORDED_IN_FULL);
        (self.reports[agent] + 1 + agent).is_multiple_of(stride)
    }

    pub fn counters(&self) -> Counters {
        let mut total = self.past_counters;
        for status in self.statuses.iter().flatten() {
            total.add(&status.counters);
        }
        total
    }
}
