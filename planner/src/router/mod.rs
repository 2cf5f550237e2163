//! Hands out waypoints. It is a discrete machine: all that it hears of the flight is which agents
//! have reached theirs.

mod lockstep;
mod ordered;

use crate::geometry::Vec3;
use crate::grid::Vertex;
use crate::itinerary::Itinerary;
use crate::mapf::NOBODY;
use crate::params::Mode;
use lockstep::Lockstep;
use ordered::Ordered;

enum Phase {
    /// Hopping from the formation onto the grid.
    Enter,
    Grid(Traffic),
    /// Hopping off the grid into the formation.
    Leave,
    /// Waiting until every drone is at its goal in person, before the next leg.
    Visit,
    Done,
}

enum Source {
    Lockstep(Lockstep),
    Ordered(Ordered),
}

pub(crate) struct Router {
    formation: usize,
    phase: Phase,
    pub waypoints: Vec<Vec3>,
    /// How many waypoints have been handed out.
    pub moves: u64,
}

impl Router {
    pub fn new(itinerary: &Itinerary) -> Self {
        Self {
            formation: 0,
            phase: Phase::Enter,
            waypoints: itinerary.formations[0].points.clone(),
            moves: 0,
        }
    }

    pub fn is_visiting(&self) -> bool {
        matches!(self.phase, Phase::Visit)
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// The agent that keeps this one from taking its next waypoint on the grid.
    pub fn waits_for(&self, itinerary: &Itinerary, agent: usize) -> Option<usize> {
        let Phase::Grid(traffic) = &self.phase else {
            return None;
        };
        let (wanted, earlier) = match &traffic.source {
            Source::Lockstep(plan) => (plan.next(agent)?, None),
            Source::Ordered(plan) => plan.next(&itinerary.legs[self.formation], agent)?,
        };
        earlier
            .or(Some(traffic.holder[wanted as usize]))
            .filter(|&other| other != NOBODY && other != agent)
    }

    pub fn advance(&mut self, itinerary: &Itinerary, reached: &[bool]) {
        let moves_before = self.moves;
        // A phase ends when it has nothing more to hand out and all have caught up.
        loop {
            let is_exhausted = match &mut self.phase {
                Phase::Enter | Phase::Leave => self.hop(itinerary, reached),
                Phase::Grid(traffic) => {
                    for &agent in traffic.advance(itinerary, self.formation, reached) {
                        self.moves += 1;
                        self.waypoints[agent.0] = itinerary.grid.position(agent.1);
                    }
                    traffic.at == itinerary.formations[self.formation + 1].anchors
                }
                Phase::Visit => true,
                Phase::Done => false,
            };
            if !is_exhausted || self.moves != moves_before || reached.contains(&false) {
                return;
            }
            self.phase = match self.phase {
                Phase::Enter => Phase::Grid(Traffic::new(itinerary, self.formation)),
                Phase::Grid(_) => {
                    self.formation += 1;
                    Phase::Leave
                }
                Phase::Leave if self.formation < itinerary.legs.len() => Phase::Visit,
                Phase::Visit => Phase::Enter,
                Phase::Leave | Phase::Done => Phase::Done,
            };
            if self.is_visiting() {
                return;
            }
        }
    }

    /// Starts each hop whose turn has come. Returns whether all have started.
    fn hop(&mut self, itinerary: &Itinerary, reached: &[bool]) -> bool {
        let formation = &itinerary.formations[self.formation];
        let entering = matches!(self.phase, Phase::Enter);
        let end = |agent: usize| {
            if entering {
                itinerary.grid.position(formation.anchors[agent])
            } else {
                formation.points[agent]
            }
        };
        let mut may_start = reached.to_vec();
        for &(a, b) in &formation.hop_order {
            let (first, second) = if entering { (a, b) } else { (b, a) };
            may_start[second] &= reached[first] && self.waypoints[first] == end(first);
        }
        let mut all_started = true;
        for (agent, waypoint) in self
            .waypoints
            .iter_mut()
            .enumerate()
            .filter(|(agent, at)| **at != end(*agent))
        {
            all_started &= may_start[agent];
            if may_start[agent] {
                *waypoint = end(agent);
                self.moves += 1;
            }
        }
        all_started
    }
}

/// The agents' waypoints while they are on the grid. No two are ever the same.
struct Traffic {
    source: Source,
    at: Vec<Vertex>,
    holder: Vec<usize>,
    wanted: Vec<Vertex>,
    /// Per vertex, the agent that wants to move onto it.
    claimant: Vec<usize>,
    moved: Vec<(usize, Vertex)>,
}

impl Traffic {
    fn new(itinerary: &Itinerary, leg: usize) -> Self {
        let at = itinerary.formations[leg].anchors.clone();
        let claimant = vec![NOBODY; itinerary.grid.len()];
        let mut holder = claimant.clone();
        at.iter()
            .enumerate()
            .for_each(|(agent, &vertex)| holder[vertex as usize] = agent);
        let source = match itinerary.params.mode {
            Mode::Ordered => Source::Ordered(Ordered::new(&itinerary.legs[leg])),
            Mode::NoCommunication | Mode::Communication => {
                Source::Lockstep(Lockstep::new(itinerary, leg))
            }
        };
        Self {
            source,
            wanted: at.clone(),
            moved: Vec::with_capacity(at.len()),
            at,
            holder,
            claimant,
        }
    }

    /// Returns the agents that took a new waypoint, each with its vertex.
    fn advance(
        &mut self,
        itinerary: &Itinerary,
        leg: usize,
        reached: &[bool],
    ) -> &[(usize, Vertex)] {
        let routes = &itinerary.legs[leg];
        let all_wait = itinerary.params.mode == Mode::NoCommunication && reached.contains(&false);
        for (agent, wanted) in self.wanted.iter_mut().enumerate() {
            let next = || match &self.source {
                Source::Lockstep(plan) => plan.next(agent),
                Source::Ordered(plan) => plan
                    .next(routes, agent)
                    .filter(|next| next.1.is_none())
                    .map(|next| next.0),
            };
            *wanted = (reached[agent] && !all_wait)
                .then(next)
                .flatten()
                .unwrap_or(self.at[agent]);
        }
        self.resolve_conflicts();

        self.moved.clear();
        self.moved.extend(
            self.wanted
                .iter()
                .copied()
                .enumerate()
                .filter(|&(agent, to)| to != self.at[agent]),
        );
        self.moved
            .iter()
            .for_each(|&(agent, _)| self.holder[self.at[agent] as usize] = NOBODY);
        self.moved
            .iter()
            .for_each(|&(agent, to)| (self.at[agent], self.holder[to as usize]) = (to, agent));
        match &mut self.source {
            Source::Ordered(plan) => self
                .moved
                .iter()
                .for_each(|&(agent, _)| plan.advance(agent)),
            Source::Lockstep(plan) if !self.moved.is_empty() => {
                plan.replan(itinerary, leg, &self.at)
            }
            Source::Lockstep(_) => {}
        }
        &self.moved
    }

    /// Algorithm 2's conflict rule in linear time: whoever wants the vertex of an agent that stays
    /// must stay too. What is left are trains with a free vertex ahead, and rings.
    fn resolve_conflicts(&mut self) {
        let agents = 0..self.at.len();
        for agent in agents
            .clone()
            .filter(|&agent| self.wanted[agent] != self.at[agent])
        {
            self.claimant[self.wanted[agent] as usize] = agent;
        }
        for mut agent in agents.clone() {
            while agent != NOBODY && self.wanted[agent] == self.at[agent] {
                agent = std::mem::replace(&mut self.claimant[self.at[agent] as usize], NOBODY);
                if agent != NOBODY {
                    self.wanted[agent] = self.at[agent];
                }
            }
        }
        agents.for_each(|agent| self.claimant[self.wanted[agent] as usize] = NOBODY);
    }
}
