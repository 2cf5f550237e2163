//! Modes `n` and `c`: the agents' waypoints while they are on the grid. No two are ever the same.

use super::lockstep::Lockstep;
use crate::params::{Mode, Params};
use crate::routes::grid::Vertex;
use crate::routes::layout::Layout;
use crate::routes::mapf::NOBODY;

pub(super) struct Traffic {
    leg: usize,
    plan: Lockstep,
    at: Vec<Vertex>,
    /// Per vertex, the agent whose waypoint it is.
    holder: Vec<usize>,
    wanted: Vec<Vertex>,
    /// Per vertex, the agent that wants to move onto it.
    claimant: Vec<usize>,
    moved: Vec<(usize, Vertex)>,
}

impl Traffic {
    pub fn new(layout: &Layout, leg: usize) -> Self {
        let at = layout.formations[leg].anchors.clone();
        let claimant = vec![NOBODY; layout.grid.len()];
        let mut holder = claimant.clone();
        for (agent, &vertex) in at.iter().enumerate() {
            holder[vertex as usize] = agent;
        }

        Self {
            leg,
            plan: Lockstep::new(layout, leg),
            wanted: at.clone(),
            moved: Vec::with_capacity(at.len()),
            at,
            holder,
            claimant,
        }
    }

    pub fn is_at_the_end(&self, layout: &Layout) -> bool {
        self.at == layout.formations[self.leg + 1].anchors
    }

    /// The agent that keeps this one from taking its next waypoint.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        let other = self.holder[self.plan.next(agent)? as usize];
        (other != NOBODY && other != agent).then_some(other)
    }

    /// Returns the agents that took a new waypoint, each with its vertex.
    pub fn advance(
        &mut self,
        layout: &Layout,
        params: &Params,
        reached: &[bool],
    ) -> &[(usize, Vertex)] {
        let all_wait = params.mode == Mode::NoCommunication && reached.contains(&false);
        for (agent, &has_reached) in reached.iter().enumerate() {
            self.wanted[agent] = self.at[agent];
            if has_reached
                && !all_wait
                && let Some(vertex) = self.plan.next(agent)
            {
                self.wanted[agent] = vertex;
            }
        }
        self.resolve_conflicts();

        self.moved.clear();
        for (agent, (&from, &to)) in self.at.iter().zip(&self.wanted).enumerate() {
            if from != to {
                self.holder[from as usize] = NOBODY;
                self.moved.push((agent, to));
            }
        }
        for &(agent, to) in &self.moved {
            self.at[agent] = to;
            self.holder[to as usize] = agent;
        }
        if !self.moved.is_empty() {
            self.plan.replan(layout, params, self.leg, &self.at);
        }
        &self.moved
    }

    /// Algorithm 2's conflict rule in linear time: whoever wants the vertex of an agent that stays
    /// must stay too. What is left are trains with a free vertex ahead, and rings.
    fn resolve_conflicts(&mut self) {
        for (agent, (&from, &to)) in self.at.iter().zip(&self.wanted).enumerate() {
            if from != to {
                self.claimant[to as usize] = agent;
            }
        }
        for mut agent in 0..self.at.len() {
            while agent != NOBODY && self.wanted[agent] == self.at[agent] {
                agent = std::mem::replace(&mut self.claimant[self.at[agent] as usize], NOBODY);
                if agent != NOBODY {
                    self.wanted[agent] = self.at[agent];
                }
            }
        }
        for &vertex in &self.wanted {
            self.claimant[vertex as usize] = NOBODY;
        }
    }
}
