//! Ends a flight, and sums it up.

use planner::basics::{Micros, seconds};
use proto::Truth;
use proto::supervision::{Cause, Mishap};
use record::summary::{End, FORMAT_VERSION, Outcome, Summary};

use super::Monitor;
use crate::monitor::ending::{Ending, Standing};
use crate::monitor::verdict::Failure;
use crate::monitor::{diagnosis, warnings};

impl Monitor {
    pub(super) fn look_for_the_end(&mut self, began: Micros) {
        let standing = Standing {
            time: self.time,
            began,
            all_home: self.referee.arrived_at.is_some()
                && !self.orders.awaits_verdict()
                && self.plays.is_empty()
                && !(0..self.positions.len()).any(|agent| self.is_turning(agent)),
            expects_orders: self.expects_orders(),
            is_finished: self.agents.any(|status| status.is_finished),
            is_searching: self.agents.is_any_searching(self.time),
        };
        match self.end_watch.ending(&self.scenario, &standing) {
            None => {}
            Some(Ending::Arrived) => {
                self.flight_time_s = self.referee.arrived_at;
                self.is_over = true;
            }
            Some(Ending::Stalled) => {
                let is_silent = |agent| self.agents.is_silent(self.time, agent);
                let is_home = |agent| self.is_home(agent);
                let why = diagnosis::standstill(
                    &self.scenario,
                    self.time - began,
                    &self.agents.statuses,
                    &self.orders.held,
                    is_silent,
                    is_home,
                );
                let hint = self.nearest_mover_in_the_way().unwrap_or_default();
                self.fail(Outcome::Stalled, format!("no progress: {why}{hint}"));
            }
            Some(Ending::TimedOut) => self.end_at_the_time_limit(),
        }
    }

    /// That is no failure for a swarm that only waits for more orders.
    pub(super) fn end_at_the_time_limit(&mut self) {
        if std::mem::replace(&mut self.is_over, true) {
            return;
        }
        if self.expects_orders() && !self.orders.awaits_verdict() {
            self.flight_time_s = self.referee.arrived_at;
        }
        if self.flight_time_s.is_none() {
            let limit = seconds(self.scenario.time_limit);
            self.note_failure(Failure {
                outcome: Outcome::TimedOut,
                reason: format!("not all arrived within {limit} s; raise --time-limit"),
                time: self.time,
                cause: Some(Cause {
                    kind: Mishap::TimeLimit,
                    drones: Vec::new(),
                }),
            });
        }
    }

    pub fn finish(mut self) -> Summary {
        if self.positions.is_empty() && self.mission_began == Some(0) {
            // Simulated vehicles that never got a plan are where they started.
            let tasks = &self.scenario.mission.tasks;
            let positions = tasks
                .iter()
                .map(|task| proto::to_point(task.start))
                .collect();
            self.origin = Some(0);
            self.truth(&Truth {
                time: 0,
                positions,
                movers: Vec::new(),
                yaws: Vec::new(),
            });
        }
        if self.flight_time_s.is_none() {
            self.blame(
                Outcome::Aborted,
                "the flight ended before all had arrived".into(),
            );
        }
        self.add_warnings();
        let mut summary = self.summary();
        if let Some(Err(error)) = self
            .outputs
            .map(|outputs| outputs.finish(self.time, &summary))
        {
            summary.warnings.push(format!(
                "{error:#}; free some space, or choose another --out"
            ));
            summary.lacks_its_record = true;
        }
        summary
    }

    fn lease(&self) -> Micros {
        let chosen = self
            .agents
            .statuses
            .iter()
            .flatten()
            .find_map(|status| status.additions.lease);
        chosen.unwrap_or_else(|| self.scenario.lease())
    }

    fn add_warnings(&mut self) {
        let scenario = &self.scenario;
        if self.flight_time_s.is_some() {
            let flown = self.mission_time();
            self.warnings
                .extend(warnings::unfired_faults(scenario, flown));
            self.warnings
                .extend(warnings::missed_via(scenario, &self.referee));
        }
        self.warnings.extend(warnings::ungiven_orders(&self.orders));
        self.warnings.extend(self.mover_referee.warnings());
        self.warnings.extend(self.supervisor_warnings());
        // After an incident, straying is a symptom, and advice on it would mislead.
        if self
            .supervision
            .incidents
            .iter()
            .all(|incident| matches!(incident.cause.kind, Mishap::TimeLimit | Mishap::OffCourse))
        {
            self.warnings.extend(warnings::straying(
                scenario,
                &self.referee,
                &self.plan_referee,
            ));
        }
        self.warnings.extend(warnings::late_data(
            &self.agents,
            self.lease(),
            self.latency_budget,
        ));
    }

    fn summary(&self) -> Summary {
        let whole = self.verdict.whole();
        let failure = whole.as_ref();
        let mut counters = self.agents.counters();
        counters.dropped.add(&self.tallies.dropped);
        Summary {
            format_version: FORMAT_VERSION,
            outcome: failure.map_or(Outcome::Arrived, |failure| failure.outcome),
            reason: failure.map(|failure| failure.reason.clone()),
            cause: failure.and_then(|failure| failure.cause.clone()),
            failure_time_s: failure.map(|failure| seconds(failure.time)),
            flight_time_s: self.flight_time_s,
            duration_s: seconds(self.time),
            agents: self.scenario.agents(),
            dropped_out: Some(
                self.has_dropped_out
                    .iter()
                    .filter(|&&is_out| is_out)
                    .count(),
            ),
            mode: self.scenario.params.mode,
            seed: self.scenario.faults.seed,
            lease_s: seconds(self.lease()),
            min_separation_m: self.referee.min_separation,
            required_separation_m: self.referee.limits.least_separation(),
            min_clearance_m: self.referee.min_clearance,
            required_clearance_m: self.referee.limits.least_clearance(),
            min_plan_separation_m: self.plan_referee.min_separation,
            max_tracking_error_m: self.plan_referee.worst_stray.map(|stray| stray.metres),
            stated_tracking_error_m: Some(self.referee.limits.tracking_error),
            peer_messages: self.tallies.peer_messages,
            peer_bytes: self.tallies.peer_bytes,
            step_time_us: self.agents.step_times.timing(),
            plan_time_us: self.agents.plan_times.timing(),
            plans: counters.plans,
            failed_solves: counters.failed_solves,
            late_plans: counters.late_plans,
            dropped_messages: counters.dropped,
            watchdog_trips: self.tallies.watchdog_trips,
            goals_reached: Some(self.referee.goals_reached),
            slowest_goal_s: self.referee.slowest_goal_s,
            min_mover_clearance_m: self.mover_referee.min_clearance,
            mover_touches: (!self.scenario.mover_sources.is_empty())
                .then_some(self.mover_referee.touches),
            outcome_but_for_touches: Some(self.verdict.outcome_but_for_touches()),
            warnings: self.warnings.clone(),
            lacks_its_record: false,
            ends: (0..self.positions.len())
                .map(|agent| self.end_of(agent))
                .collect(),
        }
    }

    fn end_of(&self, agent: usize) -> End {
        End {
            position: self.positions[agent],
            destinations: self.referee.destinations(agent, self.positions[agent]),
            is_home: self.is_home(agent),
            is_down: self.referee.is_down(agent),
            ordered_down: self.ordered_down[agent].clone(),
        }
    }
}
