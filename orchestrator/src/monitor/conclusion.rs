//! Sums a flight up.

use planner::basics::{Micros, seconds};
use proto::conduct::{DroneState, Incident, Mishap, Note, Subject};
use proto::{Truth, Xyz};
use record::stored::Stored;
use record::summary::{FORMAT_VERSION, Outcome, Summary};

use super::{Monitor, warnings};

/// A flight that is over: its summary, and what judges need beside that.
pub struct Flown {
    pub summary: Summary,
    /// Those of the summary, each with its subject.
    pub warnings: Vec<Note>,
    pub incidents: Vec<Incident>,
    /// A touch by a mover or a drone without radio does not count here, since nobody can promise to prevent it.
    pub outcome_but_for_touches: Outcome,
    /// Whether its outputs could not all be written.
    pub lacks_its_record: bool,
    /// Per agent, as the flight left it. Only `sim` has the ends.
    pub positions: Vec<Xyz>,
    pub drones: Vec<DroneState>,
    pub ends: Vec<conductor::End>,
}

impl Flown {
    /// The first that was no decision of the user's.
    pub fn cause(&self) -> Option<&Incident> {
        cause_among(&self.incidents)
    }

    pub fn exit_code(&self) -> u8 {
        match self.summary.outcome {
            Outcome::Arrived if !self.lacks_its_record => 0,
            Outcome::Refused => 2,
            _ => 1,
        }
    }
}

fn cause_among(incidents: &[Incident]) -> Option<&Incident> {
    incidents
        .iter()
        .find(|incident| incident.cause.kind != Mishap::Interrupted)
}

impl Monitor {
    pub fn finish(mut self) -> Flown {
        if self.trail.positions.is_empty() && !self.has_pilots {
            // Models that never got a plan are where they started.
            let tasks = &self.scenario.mission.tasks;
            let positions = tasks
                .iter()
                .map(|task| proto::to_point(task.start))
                .collect();
            self.origin = Some(0);
            self.truth(&Truth {
                positions,
                ..Truth::default()
            });
        }
        if self.flight_time().is_none() {
            self.blame(
                Outcome::Aborted,
                "the flight ended before all had arrived".into(),
            );
        }
        self.add_warnings();
        let mut summary = self.summary();
        let written = self
            .outputs
            .map_or(Ok(()), |outputs| outputs.finish(self.trail.time, &summary));
        if let Err(error) = &written {
            let text = format!("{error:#}; free some space, or choose another --out");
            summary.warnings.push(text.clone());
            self.warnings.push(Subject::Other.note(text));
        }
        Flown {
            summary,
            warnings: self.warnings,
            incidents: self.incidents,
            outcome_but_for_touches: self.verdict.outcome_but_for_touches(),
            lacks_its_record: written.is_err(),
            positions: self.trail.positions,
            drones: self.standing.drones,
            ends: Vec::new(),
        }
    }

    fn flight_time(&self) -> Option<Micros> {
        Some((self.standing.arrived_at? - self.origin?).max(0))
    }

    fn lease(&self) -> Micros {
        let chosen = self
            .agents
            .statuses
            .iter()
            .flatten()
            .find_map(|status| status.lease);
        chosen.unwrap_or_else(|| self.scenario.lease())
    }

    fn add_warnings(&mut self) {
        let scenario = &self.scenario;
        let mut texts = Vec::new();
        if self.flight_time().is_some() {
            texts.extend(warnings::unfired_faults(scenario, self.mission_time()));
        }
        texts.extend(self.mover_referee.warnings());
        // After an accident, straying is a symptom, and advice on it would mislead.
        let is_no_accident = |incident: &Incident| {
            use Mishap::*;
            matches!(
                incident.cause.kind,
                TimeLimit | OffCourse | NoProgress | Interrupted
            )
        };
        if self.incidents.iter().all(is_no_accident) {
            texts.extend(warnings::straying(
                scenario,
                &self.referee,
                &self.plan_referee,
            ));
        }
        texts.extend(warnings::late_data(
            &self.agents,
            self.lease(),
            self.latency_budget,
        ));
        self.warnings
            .extend(texts.into_iter().map(|text| Subject::Other.note(text)));
    }

    fn summary(&self) -> Summary {
        let whole = self.verdict.whole();
        let failure = whole.as_ref();
        let mut counters = self.agents.counters();
        counters.dropped.add(&self.dropped);
        Summary {
            format_version: FORMAT_VERSION,
            outcome: failure.map_or(Outcome::Arrived, |failure| failure.outcome),
            reason: failure.map(|failure| failure.reason.clone()),
            cause: cause_among(&self.incidents).map(|incident| Stored::store(&incident.cause)),
            failure_time_s: failure.map(|failure| seconds(failure.time)),
            flight_time_s: self.flight_time().map(seconds),
            duration_s: seconds(self.trail.time),
            agents: self.scenario.agents(),
            dropped_out: Some(
                self.standing
                    .drones
                    .iter()
                    .filter(|drone| drone.has_dropped_out)
                    .count(),
            ),
            mode: Stored::store(&self.scenario.params.mode),
            seed: self.scenario.faults.seed,
            lease_s: seconds(self.lease()),
            min_separation_m: self.referee.min_separation,
            required_separation_m: self.referee.limits.least_separation(),
            min_clearance_m: self.referee.min_clearance,
            required_clearance_m: self.referee.limits.least_clearance(),
            min_plan_separation_m: self.plan_referee.min_separation,
            max_tracking_error_m: self.plan_referee.worst_stray.map(|stray| stray.metres),
            stated_tracking_error_m: Some(self.referee.limits.tracking_error),
            peer_messages: self.peer_messages,
            peer_bytes: self.peer_bytes,
            step_time_us: self.agents.step_times.timing(),
            plan_time_us: self.agents.plan_times.timing(),
            plans: counters.plans,
            failed_solves: counters.failed_solves,
            late_plans: counters.late_plans,
            dropped_messages: Stored::store(&counters.dropped),
            watchdog_trips: self.watchdog_trips,
            goals_reached: Some(self.standing.goals_reached),
            slowest_goal_s: self.standing.slowest_goal.map(seconds),
            min_mover_clearance_m: self.mover_referee.min_clearance,
            mover_touches: (!self.scenario.mover_sources.is_empty())
                .then_some(self.mover_referee.touches),
            warnings: self
                .warnings
                .iter()
                .map(|warning| warning.text.clone())
                .collect(),
        }
    }
}
