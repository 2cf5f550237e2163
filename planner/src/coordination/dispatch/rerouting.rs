//! When a search begins, and what becomes of its outcome.

use std::sync::Arc;

use super::duty::{Duty, Errand, Obstruction};

use super::search::{Finding, Job, LAST_SHORT_ROUND, Search};
use super::{Dispatcher, Scene};
use crate::routes::itinerary::Itinerary;
use crate::routes::search::first_round;

impl Dispatcher {
    /// The search that has begun, for the first caller.
    pub fn take_search(&self, itinerary: &Arc<Itinerary>) -> Option<Search> {
        self.job.as_ref()?.take(itinerary, self.execution.graph())
    }

    pub fn is_searching(&self) -> bool {
        self.job.is_some()
    }

    /// Whether this frame needs the outcome of a search that has not been run.
    pub fn awaits_search(&self, frame: u64) -> bool {
        self.job.iter().any(|job| job.is_awaited_at(frame))
    }

    /// Why it gets no route. An early round's finding is kept back, since a later one may do better.
    pub fn obstruction(&self, agent: usize) -> Option<Obstruction> {
        let duty = &self.duties[agent];
        let is_told = |obstruction: &Obstruction| {
            duty.is_cut_off()
                || (duty.round.is_none()
                    && !matches!(obstruction, Obstruction::Taken | Obstruction::Held))
        };
        duty.obstruction.filter(is_told)
    }

    /// For when the zones change, since no route is then known to work. Steps under way are taken back,
    /// so that each subgoal stops where it is unless its step is still open.
    pub(super) fn start_over(&mut self, scene: &mut Scene) {
        self.job = None;
        self.execution.take_back(scene.reached);
        self.waypoints = scene.subgoals.points();
        scene.reached.fill(true);
        self.duties.iter_mut().for_each(Duty::seek_afresh);
    }

    pub(super) fn begin_search(&mut self, scene: &Scene) {
        for agent in 0..self.duties.len() {
            if self.duties[agent].round.is_some() && self.zones.is_empty() && self.is_served(agent)
            {
                self.duties[agent].settle();
            }
        }
        // Whoever needs only a short search waits for no long one, and for no refinement.
        let is_short = |job: &Arc<Job>| job.round <= LAST_SHORT_ROUND && job.refinement == 0;
        if self.job.iter().any(is_short) {
            return;
        }
        if std::mem::take(&mut self.has_news) {
            for duty in self.duties.iter_mut().filter(|duty| duty.round.is_none()) {
                duty.round = duty.obstruction.filter(Obstruction::may_pass).map(|_| 0);
            }
        }
        let able = self.duties.iter().filter(|duty| !duty.is_paused());
        let rounds = able.filter_map(|duty| duty.round);
        let short = rounds.clone().filter(|&round| round <= LAST_SHORT_ROUND);
        let least = first_round(short.clone().count()).min(LAST_SHORT_ROUND);
        let is_idle = self.job.as_ref().is_none_or(|job| job.refinement > 0);
        let round = short.max().map(|round| round.max(least));
        let round = round.or(rounds.min().filter(|_| is_idle));
        if round.is_some() || (self.job.is_none() && self.refinement > 0) {
            self.job = Some(Arc::new(Job::new(self, scene, round)));
        }
    }

    pub(super) fn finish_search(&mut self, scene: &mut Scene) {
        let Some(job) = self.job.clone() else {
            return;
        };
        let Some(outcome) = job.outcome_at(scene.frame, scene.itinerary, self.execution.graph())
        else {
            return;
        };
        self.job = None;
        self.refinement = match job.refinement {
            0 => self.refinement.max(outcome.refinement),
            spent => (self.refinement.saturating_sub(spent)).min(outcome.refinement),
        };
        if let Some(routes) = &outcome.routes {
            self.execution.replace(routes.graph.clone(), &job.done);
            self.zones.clone_from(&routes.zones);
            self.has_news |= job.refinement == 0;
            for (agent, (&start, &old)) in routes.starts.iter().zip(&job.starts).enumerate() {
                if start != old {
                    scene.reset(agent, start);
                    self.waypoints[agent] = start;
                }
            }
        }
        for (agent, (finding, then)) in outcome.findings.iter().zip(&job.duties).enumerate() {
            if (self.duties[agent].errand, self.duties[agent].goal) == (then.errand, then.goal) {
                self.note_finding(scene, agent, *finding, job.round);
            } else if !self.duties[agent].is_paused() && !self.is_served(agent) {
                // Its old route may have served the new goal, and this one leads to the goal before.
                self.duties[agent].seek_afresh();
            }
        }
    }

    fn note_finding(&mut self, scene: &Scene, agent: usize, finding: Finding, round: u32) {
        let duty = &mut self.duties[agent];
        match finding {
            Finding::Untried if duty.round.is_none() && duty.obstruction.is_none() => {
                duty.seek_afresh()
            }
            Finding::Untried => {}
            Finding::Routed => duty.settle(),
            Finding::Failed(obstruction) => {
                duty.round = duty.round.map(|_| round + 1);
                duty.obstruction = obstruction.or(duty.obstruction);
            }
            Finding::Obstructed(obstruction) => {
                duty.round = None;
                duty.obstruction = Some(obstruction);
            }
        }
        let is_obstructed = matches!(finding, Finding::Obstructed(_));
        if duty.errand == Errand::Landing
            && !duty.is_paused()
            && (is_obstructed || duty.is_cut_off())
        {
            self.move_landing(scene, agent);
        }
    }
}
