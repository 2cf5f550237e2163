//! Hands out waypoints. It is a discrete machine: all that it hears of the flight is which agents
//! have reached theirs.

mod lockstep;
mod ordered;
#[cfg(test)]
mod tests;
mod traffic;

use crate::routes::itinerary::Itinerary;
use crate::world::geometry::Vec3;
use traffic::Traffic;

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
        match &self.phase {
            Phase::Grid(traffic) => traffic.waits_for(itinerary, agent),
            _ => None,
        }
    }

    pub fn advance(&mut self, itinerary: &Itinerary, reached: &[bool]) {
        let moves_before = self.moves;
        // A phase ends when it has nothing more to hand out and all have caught up.
        loop {
            let is_exhausted = match &mut self.phase {
                Phase::Enter | Phase::Leave => self.hop(itinerary, reached),
                Phase::Grid(traffic) => {
                    for &(agent, vertex) in traffic.advance(itinerary, reached) {
                        self.moves += 1;
                        self.waypoints[agent] = itinerary.grid.position(vertex);
                    }
                    traffic.is_at_the_end(itinerary)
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
        for (agent, waypoint) in self.waypoints.iter_mut().enumerate() {
            if *waypoint == end(agent) {
                continue;
            }
            all_started &= may_start[agent];
            if may_start[agent] {
                *waypoint = end(agent);
                self.moves += 1;
            }
        }
        all_started
    }
}
