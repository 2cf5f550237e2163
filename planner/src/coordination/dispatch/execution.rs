//! Executes the action graph: each agent takes its next step when those that must come first have been taken.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::routes::action_graph::{self, ActionGraph, Step, StepId};
use crate::routes::mapf::NOBODY;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Execution {
    leg: Arc<ActionGraph>,
    /// Per agent, how many of its steps have begun.
    begun: Vec<u32>,
    may_go: Vec<bool>,
    /// Per agent, the one that can only go if it does.
    follower: Vec<usize>,
}

impl Execution {
    pub fn new(leg: Arc<ActionGraph>) -> Self {
        Self {
            begun: vec![0; leg.len()],
            may_go: vec![false; leg.len()],
            follower: vec![NOBODY; leg.len()],
            leg,
        }
    }

    pub fn is_well_formed(&self, agents: usize) -> bool {
        let mut counts = self.leg.iter().zip(&self.begun);
        action_graph::is_well_formed(&self.leg, agents)
            && [self.begun.len(), self.may_go.len()] == [agents; 2]
            && self.follower == vec![NOBODY; agents]
            && counts.all(|(route, &begun)| begun as usize <= route.len())
    }

    /// The steps that have not begun.
    pub fn ahead(&self, agent: usize) -> &[Step] {
        &self.leg[agent][self.begun[agent] as usize..]
    }

    fn next(&self, agent: usize) -> Option<&Step> {
        self.ahead(agent).first()
    }

    pub fn graph(&self) -> &Arc<ActionGraph> {
        &self.leg
    }

    pub fn begun(&self) -> &[u32] {
        &self.begun
    }

    /// Steps that are under way count as not begun.
    pub fn take_back(&mut self, reached: &[bool]) {
        for (begun, &reached) in self.begun.iter_mut().zip(reached) {
            *begun = begun.saturating_sub(u32::from(!reached));
        }
    }

    /// The agent's steps count as done, so nobody waits for them.
    pub fn skip_the_rest(&mut self, agent: usize) {
        self.begun[agent] = self.leg[agent].len() as u32;
    }

    /// Goes on in a graph that lacks the `done` steps, and has those that have begun since.
    pub fn replace(&mut self, graph: Arc<ActionGraph>, done: &[u32]) {
        self.leg = graph;
        for (begun, done) in self.begun.iter_mut().zip(done) {
            *begun = begun.saturating_sub(*done);
        }
    }

    fn has_begun(&self, id: StepId) -> bool {
        self.begun[id.agent as usize] > id.step
    }

    fn first_undone(&self, step: &Step, reached: &[bool]) -> Option<usize> {
        let is_undone = |id: &&StepId| {
            let agent = id.agent as usize;
            self.begun[agent] + u32::from(reached[agent]) < id.step + 2
        };
        step.after
            .iter()
            .find(is_undone)
            .map(|id| id.agent as usize)
    }

    /// The agent that keeps this one from taking its next step.
    pub fn waits_for(&self, agent: usize, reached: &[bool]) -> Option<usize> {
        let step = self.next(agent)?;
        let leader = step.follows.filter(|&id| !self.has_begun(id));
        self.first_undone(step, reached)
            .or(leader.map(|id| id.agent as usize))
    }

    /// Shows `begin` each step that begins, with its agent. `is_allowed` also gets its index, and can keep it back.
    pub fn advance(
        &mut self,
        reached: &[bool],
        is_allowed: impl Fn(usize, u32, &Step) -> bool,
        mut begin: impl FnMut(usize, &Step),
    ) {
        for agent in 0..reached.len() {
            self.may_go[agent] = reached[agent]
                && self
                    .next(agent)
                    .is_some_and(|step| is_allowed(agent, self.begun[agent], step))
                && self.is_due(agent, reached);
        }
        // Whoever follows an agent that stays must stay too. What is left are trains with a free
        // vertex ahead, and rings.
        for mut agent in 0..reached.len() {
            while agent != NOBODY && !self.may_go[agent] {
                agent = std::mem::replace(&mut self.follower[agent], NOBODY);
                if agent != NOBODY {
                    self.may_go[agent] = false;
                }
            }
        }
        self.follower.fill(NOBODY);
        for (agent, route) in self.leg.iter().enumerate() {
            if self.may_go[agent] {
                begin(agent, &route[self.begun[agent] as usize]);
                self.begun[agent] += 1;
            }
        }
    }

    /// Whether the agent's next step waits at most for a leader that could go at the same time.
    fn is_due(&mut self, agent: usize, reached: &[bool]) -> bool {
        let Some(step) = self.next(agent) else {
            return false;
        };
        if self.first_undone(step, reached).is_some() {
            return false;
        }
        let Some(leader) = step.follows.filter(|&id| !self.has_begun(id)) else {
            return true;
        };
        let is_next = self.begun[leader.agent as usize] == leader.step;
        if is_next {
            self.follower[leader.agent as usize] = agent;
        }
        is_next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;
    use crate::params::Mode;
    use crate::routes::itinerary::Course;
    use crate::routes::reservations::blocks;
    use crate::testing::{at, itinerary};
    use crate::world::geometry::{Segment, Vec3};

    /// Then every subgoal can reach its waypoint once the drones have caught up with theirs.
    #[test]
    fn however_the_agents_lag_no_step_in_free_space_is_in_the_way_of_another() {
        for seed in 0..30 {
            let mut random = Random::keyed(&[seed]);
            let mut formation = || {
                let mut places: Vec<Vec3> = Vec::new();
                while places.len() < 7 {
                    let place = at(random.between(0.0, 3.0), random.between(0.0, 3.0));
                    if places.iter().all(|other| (other - place).norm() > 0.36) {
                        places.push(place);
                    }
                }
                places
            };
            let (starts, goals) = (formation(), formation());
            let trips: Vec<_> = starts.iter().zip(&goals).map(|(&a, &b)| [a, b]).collect();
            let stops: Vec<_> = trips.iter().map(|trip| &trip[..]).collect();
            let itinerary = itinerary(Mode::Ordered, at(3.0, 3.0), &[], &stops);
            let Course::Ordered(routing) = &itinerary.course else {
                unreachable!()
            };
            let has_trains = routing.legs[0]
                .iter()
                .flatten()
                .any(|step| step.follows.is_some());
            let mut execution = Execution::new(routing.legs[0].clone());
            let mut waypoints = starts.clone();
            let mut subgoals = starts;
            for turn in 0..2000 {
                let mut reached: Vec<_> = subgoals
                    .iter()
                    .zip(&waypoints)
                    .map(|(a, b)| a == b)
                    .collect();
                if turn % 37 == 0 {
                    execution.take_back(&reached);
                    let done = execution.begun().to_vec();
                    execution.replace(
                        action_graph::remainder(execution.graph(), &done).into(),
                        &done,
                    );
                    waypoints.clone_from(&subgoals);
                    reached.fill(true);
                }
                execution.advance(
                    &reached,
                    |_, _, _| true,
                    |agent, step| waypoints[agent] = step.to,
                );
                let agent = random.below(trips.len());
                let step = Segment::new(subgoals[agent], waypoints[agent]);
                let mut others = (0..trips.len()).filter(|&other| other != agent);
                let is_blocked = step.length() > 0.0
                    && others.any(|other| blocks(subgoals[other], &step, 0.349));
                // On the lattice, a train's members are in each other's way for a while.
                assert!(has_trains || !is_blocked, "seed {seed}");
                subgoals[agent] = step.to;
            }
            assert_eq!(subgoals, goals, "seed {seed}");
        }
    }
}
