//! What the agents have reported of themselves.

use planner::basics::Micros;
use proto::{Counters, Phase, Report, Status};

use super::histogram::Histogram;

const SILENT_AFTER: Micros = 2_000_000;
/// Of a larger swarm, the recording keeps as many statuses as this many agents send.
const AGENTS_RECORDED_IN_FULL: usize = 50;

pub(crate) struct Agents {
    pub statuses: Vec<Option<Status>>,
    heard_at: Vec<Micros>,
    reports: Vec<usize>,
    /// The first agent that reported a first plan, and its digest.
    first_plan: Option<(usize, u64)>,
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
            heard_at: vec![0; count],
            reports: vec![0; count],
            first_plan: None,
            past_counters: Counters::default(),
            step_times: Histogram::default(),
            plan_times: Histogram::default(),
            data_ages: Histogram::default(),
        }
    }

    pub fn hear(&mut self, time: Micros, agent: usize, report: Report) {
        self.step_times.add(&report.step_times_us);
        self.plan_times.add(&report.plan_times_us);
        // While no frames come, the last only grows older. That says nothing of how late they are.
        let last_steps = self.statuses[agent].as_ref().map_or(0, |last| last.steps);
        let counts = report.status.steps > last_steps && !report.status.is_finished;
        if let Some(age) = report.status.data_age.filter(|_| counts) {
            self.data_ages.add(&[age.max(0) as f32]);
        }
        self.first_plan = self.first_plan.or(report
            .status
            .additions
            .first_plan
            .map(|digest| (agent, digest)));
        self.reports[agent] += 1;
        self.heard_at[agent] = time;
        let incarnation = report.status.incarnation;
        if let Some(last) = self.statuses[agent].replace(report.status)
            && last.incarnation != incarnation
        {
            self.past_counters.add(&last.counters);
        }
    }

    pub fn first_with_another_plan(&self, status: &Status) -> Option<usize> {
        let (agent, digest) = self.first_plan?;
        (status.additions.first_plan? != digest).then_some(agent)
    }

    /// Whether one that still reports has a search under way.
    pub fn is_any_searching(&self, time: Micros) -> bool {
        self.statuses.iter().enumerate().any(|(agent, status)| {
            status
                .as_ref()
                .is_some_and(|status| status.additions.is_searching)
                && !self.is_silent(time, agent)
        })
    }

    /// Whether the agent's next status is one that the recording keeps.
    pub fn is_due_for_recording(&self, agent: usize) -> bool {
        let stride = self.statuses.len().div_ceil(AGENTS_RECORDED_IN_FULL);
        (self.reports[agent] + 1 + agent).is_multiple_of(stride)
    }

    pub fn is_silent(&self, time: Micros, agent: usize) -> bool {
        time - self.heard_at[agent] > SILENT_AFTER
    }

    pub fn all_ready(&self) -> bool {
        self.statuses.iter().all(|status| {
            status
                .as_ref()
                .is_some_and(|status| status.phase == Phase::Ready)
        })
    }

    pub fn any(&self, test: impl Fn(&Status) -> bool) -> bool {
        self.statuses.iter().flatten().any(test)
    }

    pub fn counters(&self) -> Counters {
        let mut total = self.past_counters;
        for status in self.statuses.iter().flatten() {
            total.add(&status.counters);
        }
        total
    }
}
