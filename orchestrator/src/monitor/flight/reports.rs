//! Takes the agents' reports and plans.

use planner::basics::Micros;
use proto::{Phase, Plan, Report, Status};
use record::recording::{self, Record};
use record::summary::Outcome;
use scenario::Model;

use super::Monitor;
use crate::monitor::digests::Divergence;

impl Monitor {
    pub fn report(&mut self, agent: usize, report: Report) {
        let status = &report.status;
        if let Phase::Refused(reason) = &status.phase {
            let outcome = if self.origin.is_none() {
                Outcome::Refused
            } else {
                Outcome::Aborted
            };
            self.fail(
                outcome,
                format!("{} refuses to fly: {reason}", self.scenario.label(agent)),
            );
        }
        if !self.scenario.params.independent_sensing
            && let Err(Divergence { step, witness }) = self.digests.compare(agent, status)
        {
            let [first, second] = [witness, agent].map(|agent| self.scenario.label(agent));
            self.fail(
                Outcome::Diverged,
                format!("{first} and {second} computed different states, first at step {step}"),
            );
        }
        if let Some(other) = self.agents.first_with_another_plan(status)
            && self.origin.is_none()
        {
            let [first, second] = [other, agent].map(|agent| self.scenario.label(agent));
            self.fail(
                Outcome::Refused,
                format!(
                    "{first} and {second} made different first plans; install one build everywhere"
                ),
            );
        }
        let known = self.agents.statuses[agent].as_ref();
        if let Some(cause) = &status.additions.obstruction
            && known.is_none_or(|known| known.additions.obstruction != status.additions.obstruction)
        {
            self.note(format!(
                "{} waits for its goal: {cause}",
                self.scenario.label(agent)
            ));
        }
        self.hear_verdicts(agent, status);
        self.end_watch.note_waypoints(self.time, status.progress);
        self.record_status(agent, status);
        self.agents.hear(self.time, agent, report);
    }

    fn record_status(&mut self, agent: usize, status: &Status) {
        let agents = self.scenario.agents();
        for round in &status.rounds {
            if round.round == self.rounds_recorded {
                self.rounds_recorded += 1;
                self.record(|| Record::Round(recording::Round::new(round, agents)));
            }
        }
        if status.steps > 0
            && self.agents.is_due_for_recording(agent)
            && let Some(&position) = self.positions.get(agent)
        {
            self.record(|| Record::State(recording::State::new(agent, status, position.into())));
        }
    }

    pub fn plan(&mut self, agent: usize, plan: &Plan) {
        if let Err(breach) = self.plan_referee.add_plan(agent, &plan.trajectory) {
            self.blame(Outcome::Breach, breach.describe(&self.scenario));
        }
        let origin = self.origin.unwrap_or(0);
        self.record(|| Record::Plan(recording::Plan::new(agent, &plan.trajectory, origin)));
    }

    /// Says that every plan that starts by `time`, on the bridge's clock, has been given.
    pub fn plans_are_known_until(&mut self, time: Micros) {
        if let Err(breach) = self.plan_referee.judge_until(time) {
            self.blame(Outcome::Breach, breach.describe(&self.scenario));
        }
        if let Some(stray) = self.plan_referee.recent_stray.take()
            && self.scenario.model != Model::Ideal
        {
            let error_um = (stray.metres * 1e6) as i32;
            self.record(|| {
                Record::Tracking(recording::Tracking {
                    agent: stray.agent,
                    error_um,
                })
            });
        }
    }
}
