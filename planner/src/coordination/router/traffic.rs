//! The agents' waypoints while they are on the grid. No two are ever the same.

use super::lockstep::Lockstep;
use super::ordered::Ordered;
use crate::params::Mode;
use crate::routes::grid::Vertex;
use crate::routes::itinerary::Itinerary;
use crate::routes::mapf::NOBODY;

enum Schedule {
    Lockstep(Lockstep),
    Ordered(Ordered),
}

pub(super) struct Traffic {
    leg: usize,
    schedule: Schedule,
    at: Vec<Vertex>,
    /// Per vertex, the agent whose waypoint it is.
    holder: Vec<usize>,
    wanted: Vec<Vertex>,
    /// Per vertex, the agent that wants to move onto it.
    claimant: Vec<usize>,
    moved: Vec<(usize, Vertex)>,
}

impl Traffic {
    pub fn new(itinerary: &Itinerary, leg: usize) -> Self {
        let at = itinerary.formations[leg].anchors.clone();
        let claimant = vec![NOBODY; itinerary.grid.len()];
        let mut holder = claimant.clone();
        for (agent, &vertex) in at.iter().enumerate() {
            holder[vertex as usize] = agent;
        }
        let schedule = match itinerary.params.mode {
            Mode::Ordered => Schedule::Ordered(Ordered::new(&itinerary.legs[leg])),
            Mode::NoCommunication | Mode::Communication => {
                Schedule::Lockstep(Lockstep::new(itinerary, leg))
            }
        };
        Self {
            leg,
            schedule,
            wanted: at.clone(),
            moved: Vec::with_capacity(at.len()),
            at,
            holder,
            claimant,
        }
    }

    pub fn is_at_the_end(&self, itinerary: &Itinerary) -> bool {
        self.at == itinerary.formations[self.leg + 1].anchors
    }

    /// The agent's next vertex, and whoever has yet to take it first.
    fn next(&self, itinerary: &Itinerary, agent: usize) -> Option<(Vertex, Option<usize>)> {
        match &self.schedule {
            Schedule::Lockstep(plan) => Some((plan.next(agent)?, None)),
            Schedule::Ordered(plan) => plan.next(&itinerary.legs[self.leg], agent),
        }
    }

    /// The agent that keeps this one from taking its next waypoint.
    pub fn waits_for(&self, itinerary: &Itinerary, agent: usize) -> Option<usize> {
        let (wanted, earlier) = self.next(itinerary, agent)?;
        let other = earlier.unwrap_or(self.holder[wanted as usize]);
        if other == NOBODY || other == agent {
            None
        } else {
            Some(other)
        }
    }

    /// Returns the agents that took a new waypoint, each with its vertex.
    pub fn advance(&mut self, itinerary: &Itinerary, reached: &[bool]) -> &[(usize, Vertex)] {
        let all_wait = itinerary.params.mode == Mode::NoCommunication && reached.contains(&false);
        for (agent, &has_reached) in reached.iter().enumerate() {
            self.wanted[agent] = self.at[agent];
            if has_reached
                && !all_wait
                && let Some((vertex, None)) = self.next(itinerary, agent)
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
            if let Schedule::Ordered(plan) = &mut self.schedule {
                plan.advance(agent);
            }
        }
        if let Schedule::Lockstep(plan) = &mut self.schedule
            && !self.moved.is_empty()
        {
            plan.replan(itinerary, self.leg, &self.at);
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
