//! Hands out the waypoints of modes `n` and `c`. It is a discrete machine: all that it hears of the
//! flight is which agents have reached theirs.

mod hops;
mod lockstep;

#[cfg(test)]
mod tests;
mod traffic;

use hops::Direction;
use traffic::Traffic;

use crate::routes::itinerary::Itinerary;
use crate::routes::layout::Layout;
use crate::world::geometry::Vec3;

enum Phase {
    /// A leg is a hop onto the grid, the traffic on it, and a hop off it.
    Hop(Direction),
    Grid(Traffic),
    /// Waiting until every drone is at its goal in person, before the next leg.
    Visit,
    Done,
}

pub(crate) struct Router {
    pub leg: usize,
    phase: Phase,
    pub waypoints: Vec<Vec3>,
    /// How many waypoints have been handed out.
    pub moves: u64,
}

impl Router {
    pub fn new(itinerary: &Itinerary) -> Self {
        Self {
            leg: 0,
            phase: Phase::Hop(Direction::Enter),
            waypoints: itinerary.starts(),
            moves: 0,
        }
    }

    pub fn is_visiting(&self) -> bool {
        matches!(self.phase, Phase::Visit)
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// The agent that keeps this one from taking its next waypoint.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        match &self.phase {
            Phase::Grid(traffic) => traffic.waits_for(agent),
            _ => None,
        }
    }

    pub fn advance(&mut self, itinerary: &Itinerary, layout: &Layout, reached: &[bool]) {
        let moves_before = self.moves;
        // A phase ends when it has nothing more to hand out and all have caught up.
        while self.hand_out(itinerary, layout, reached)
            && self.moves == moves_before
            && !reached.contains(&false)
        {
            self.phase = match self.phase {
                Phase::Hop(Direction::Enter) => Phase::Grid(Traffic::new(layout, self.leg)),
                Phase::Grid(_) => Phase::Hop(Direction::Leave),
                Phase::Visit => {
                    self.leg += 1;
                    Phase::Hop(Direction::Enter)
                }
                _ if self.leg + 1 < itinerary.mission.legs() => Phase::Visit,
                _ => Phase::Done,
            };
            if self.is_visiting() {
                return;
            }
        }
    }

    /// Returns whether the phase has nothing more to hand out.
    fn hand_out(&mut self, itinerary: &Itinerary, layout: &Layout, reached: &[bool]) -> bool {
        match &mut self.phase {
            Phase::Hop(direction) => hops::start_due(
                layout,
                self.leg,
                *direction,
                reached,
                &mut self.waypoints,
                &mut self.moves,
            ),
            Phase::Grid(traffic) => {
                for &(agent, vertex) in traffic.advance(layout, &itinerary.params, reached) {
                    self.moves += 1;
                    self.waypoints[agent] = layout.grid.position(vertex);
                }
                traffic.is_at_the_end(layout)
            }
            phase => matches!(phase, Phase::Visit),
        }
    }
}
