//! Takes the agents' reports and plans.

use planner::basics::Micros;
use proto::{Plan, Report, Status};
use record::recording::{self, Record};
use record::summary::Outcome;
use scenario::Model;

use super::Monitor;

impl Monitor {
    pub(super) fn hear_agent(&mut self, agent: usize, report: &Report) {
        let status = &report.status;
        if !self.scenario.params.independent_sensing
            && let Some((step, witness)) = self.digests.difference(agent, status)
        {
            let [first, second] = [witness, agent].map(|agent| self.scenario.label(agent));
            self.blame(
                Outcome::Diverged,
                format!("{first} and {second} computed different states, first at step {step}"),
            );
        }
        self.record_status(agent, status);
        self.agents.hear(agent, report);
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
            && let Some(&position) = self.trail.positions.get(agent)
        {
            self.record(|| Record::State(recording::State::new(agent, status, position.into())));
        }
    }

    pub(super) fn plan(&mut self, agent: usize, plan: &Plan) {
        if let Err(breach) = self.plan_referee.add_plan(agent, &plan.trajectory) {
            self.blame(Outcome::Breach, breach.describe(&self.scenario));
        }
        let origin = self.origin.unwrap_or(0);
        self.record(|| Record::Plan(recording::Plan::new(agent, &plan.trajectory, origin)));
    }

    /// Says that every plan that starts by `time`, on the bridge's clock, has been given.
    pub(super) fn plans_are_known_until(&mut self, time: Micros) {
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
