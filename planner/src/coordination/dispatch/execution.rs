//! Executes the action graph: each agent takes its next step when those that must come first have begun.
//! Its subgoal then keeps clear of what is left of them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::routes::action_graph::{self, ActionGraph, Step, StepId};
use crate::world::geometry::Vec3;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Execution {
    leg: Arc<ActionGraph>,
    /// Per agent, how many of its steps have begun.
    begun: Vec<u32>,
}

impl Execution {
    pub fn new(leg: Arc<ActionGraph>) -> Self {
        Self {
            begun: vec![0; leg.len()],
            leg,
        }
    }

    pub fn is_well_formed(&self, agents: usize) -> bool {
        let mut counts = self.leg.iter().zip(&self.begun);
        action_graph::is_well_formed(&self.leg, agents)
            && self.begun.len() == agents
            && counts.all(|(route, &begun)| begun as usize <= route.len())
    }

    /// The steps that have not begun.
    pub fn ahead(&self, agent: usize) -> &[Step] {
        &self.leg[agent][self.begun[agent] as usize..]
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
        self.leg = action_graph::remainder(&self.leg, &self.begun).into();
        self.begun.fill(0);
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

    /// The agent that keeps this one from taking its next step.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        let has_not_begun = |id: &&StepId| self.begun[id.agent as usize] <= id.step;
        let awaited = self.ahead(agent).first()?.after.iter().find(has_not_begun);
        awaited.map(|id| id.agent as usize)
    }

    /// The agent's next step and its index, if nothing in the graph keeps that back.
    pub fn due(&self, agent: usize, reached: &[bool]) -> Option<(u32, Vec3)> {
        let step = self.ahead(agent).first().filter(|_| reached[agent])?;
        let is_free = self.waits_for(agent).is_none();
        is_free.then_some((self.begun[agent], step.to))
    }

    /// The step that is due has been handed out, so the agent's subgoal has yet to reach its waypoint.
    pub fn begin(&mut self, agent: usize, reached: &mut [bool]) {
        self.begun[agent] += 1;
        reached[agent] = false;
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
    use crate::world::geometry::Segment;

    /// Then every subgoal can reach its waypoint once the drones have caught up with theirs.
    #[test]
    fn however_the_agents_lag_no_agent_is_in_the_way_of_a_step_whose_turn_has_come() {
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
            let mut execution = Execution::new(routing.legs[0].clone());
            let mut waypoints = starts.clone();
            let (mut subgoals, mut turns) = (starts, [(0, 0); 7]);
            for turn in 0..2000 {
                let mut reached: Vec<_> = subgoals
                    .iter()
                    .zip(&waypoints)
                    .map(|(a, b)| a == b)
                    .collect();
                if turn % 37 == 0 {
                    execution.take_back(&reached);
                    waypoints.clone_from(&subgoals);
                    reached.fill(true);
                }
                for (agent, waypoint) in waypoints.iter_mut().enumerate() {
                    if let Some((_, to)) = execution.due(agent, &reached) {
                        execution.begin(agent, &mut reached);
                        (*waypoint, turns[agent]) = (to, (turn, agent));
                    }
                }
                let agent = random.below(trips.len());
                let step = Segment::new(subgoals[agent], waypoints[agent]);
                let mut others = (0..trips.len()).filter(|&other| other != agent);
                let goes_first = |other: usize| {
                    let left = Segment::new(subgoals[other], waypoints[other]);
                    turns[other] < turns[agent]
                        && left.length() > 0.0
                        && left.distance_to_segment(&step) < 0.35
                };
                if others.clone().any(goes_first) {
                    continue;
                }
                let is_blocked = step.length() > 0.0
                    && others.any(|other| blocks(subgoals[other], &step, 0.349));
                assert!(!is_blocked, "seed {seed}");
                subgoals[agent] = step.to;
            }
            assert_eq!(subgoals, goals, "seed {seed}");
        }
    }
}
