//! Mode `ordered`: each agent takes its next step when those that must come first have been taken.

use std::sync::Arc;

use crate::routes::leg::{Routing, Step, StepId};
use crate::routes::mapf::NOBODY;

pub(super) struct Ordered {
    routing: Arc<Routing>,
    leg: usize,
    /// Per agent, how many of its steps have begun.
    begun: Vec<u32>,
    may_go: Vec<bool>,
    /// Per agent, the one that can only go if it does.
    follower: Vec<usize>,
    steps_left: usize,
}

impl Ordered {
    pub fn new(routing: Arc<Routing>, leg: usize) -> Self {
        let routes = &routing.legs[leg];
        Self {
            begun: vec![0; routes.len()],
            may_go: vec![false; routes.len()],
            follower: vec![NOBODY; routes.len()],
            steps_left: routes.iter().map(Vec::len).sum(),
            routing,
            leg,
        }
    }

    pub fn is_at_the_end(&self) -> bool {
        self.steps_left == 0
    }

    fn next(&self, agent: usize) -> Option<&Step> {
        self.routing.legs[self.leg][agent].get(self.begun[agent] as usize)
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

    /// Shows `begin` each step that begins, with its agent, and whether that leaves a via point.
    pub fn advance(&mut self, reached: &[bool], mut begin: impl FnMut(usize, &Step, bool)) {
        for agent in 0..reached.len() {
            self.may_go[agent] = reached[agent] && self.is_due(agent, reached);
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
        for (agent, route) in self.routing.legs[self.leg].iter().enumerate() {
            if self.may_go[agent] {
                let (taken, ahead) = route.split_at(self.begun[agent] as usize);
                begin(
                    agent,
                    &ahead[0],
                    taken.last().is_some_and(|step| step.is_via),
                );
                self.begun[agent] += 1;
                self.steps_left -= 1;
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
