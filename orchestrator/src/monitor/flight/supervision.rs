//! Takes the supervisor's reports into the verdict.

use planner::basics::Micros;
use proto::supervision::{Incident, Mishap, Phase, Stage, Supervision};
use record::summary::Outcome;

use super::Monitor;
use crate::monitor::verdict::Failure;

impl Monitor {
    pub fn hear_supervisor(&mut self, report: &Supervision) {
        let known = self.supervision.incidents.len();
        for incident in report.incidents.iter().skip(known) {
            self.hear_incident(incident);
        }
        for (agent, &phase) in report
            .phases
            .iter()
            .enumerate()
            .take(self.scenario.agents())
        {
            if phase == Phase::OnTheFloor && self.referee.is_landing(agent) {
                self.referee.excuse(agent);
            }
        }
        if report.stage >= Stage::Landing && self.supervision.stage < Stage::Landing {
            let now = self.mission_time();
            for spans in &mut self.ordered_down {
                spans.push(now..Micros::MAX);
            }
        }
        if report.stage >= Stage::Landing {
            self.conclude("the swarm landed before all had arrived");
        }
        self.supervision.clone_from(report);
    }

    /// The pilots then come down by themselves.
    pub fn lose_supervisor(&mut self, reason: String) {
        self.fail(Outcome::Aborted, reason);
        self.supervision.stage = Stage::Descent;
    }

    /// Where routes are fixed, only a swarm that is at rest on its goals can land by its plans. The
    /// supervisor sees that for itself, and an earlier request would bring all down without them.
    pub fn leaves_the_landing_to_the_supervisor(&self) -> bool {
        self.flight_time_s.is_some() && !self.scenario.params.takes_events(self.scenario.agents())
    }

    pub fn lands_by_plans(&self) -> bool {
        self.supervision.stage == Stage::Landing
    }

    pub fn are_all_down(&self) -> bool {
        self.supervision.stage == Stage::Over
    }

    fn hear_incident(&mut self, incident: &Incident) {
        let Incident {
            cause,
            text,
            lands_alone,
            ..
        } = incident;
        if cause.kind == Mishap::TimeLimit {
            return self.end_at_the_time_limit();
        }
        let outcome = match (self.mission_began, cause.kind) {
            (None, _) => Outcome::Refused,
            (_, Mishap::NoProgress) => Outcome::Stalled,
            _ => Outcome::Aborted,
        };
        self.is_over |= !lands_alone;
        let consequence = if *lands_alone {
            ". It lands, and the others fly on"
        } else {
            ""
        };
        self.note(format!("{text}{consequence}"));
        for &agent in cause.drones.iter().filter(|_| *lands_alone) {
            self.drop_out(agent);
        }
        if self.verdict.would_change(outcome) {
            self.verdict.replace(Failure {
                outcome,
                reason: text.clone(),
                time: self.origin.map_or(0, |origin| incident.time - origin),
                cause: Some(cause.clone()),
            });
        }
    }

    /// What became of the drones, if that was not a landing by their plans.
    pub(super) fn supervisor_warnings(&self) -> Vec<String> {
        let phases = self.supervision.phases.iter().enumerate();
        let fallen = phases.filter(|(_, phase)| **phase == Phase::Fallen);
        let fallen = fallen.map(|(agent, _)| {
            format!(
                "{} fell; check it before it flies again",
                self.scenario.label(agent)
            )
        });
        self.supervision
            .warnings
            .iter()
            .cloned()
            .chain(fallen)
            .collect()
    }
}
