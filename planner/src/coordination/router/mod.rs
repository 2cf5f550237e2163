//! Hands out waypoints. It is a discrete machine: all that it hears of the flight is which agents
//! have reached theirs.

mod hops;
mod lockstep;
mod ordered;
#[cfg(test)]
mod tests;
mod traffic;

use crate::routes::itinerary::{Course, Itinerary};
use crate::world::geometry::Vec3;
use hops::Direction;
use ordered::Ordered;
use traffic::Traffic;

enum Phase {
    /// A whole leg of mode `ordered`.
    Steps(Ordered),
    /// In the other modes, a leg is a hop onto the grid, the traffic on it, and a hop off it.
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
    /// The via points that subgoals have left since this was last emptied, with their agents.
    pub via_left: Vec<(usize, Vec3)>,
}

impl Phase {
    fn first(itinerary: &Itinerary, leg: usize) -> Self {
        match &itinerary.course {
            Course::Ordered(routing) => Self::Steps(Ordered::new(routing.clone(), leg)),
            Course::Lockstep(_) => Self::Hop(Direction::Enter),
        }
    }
}

impl Router {
    pub fn new(itinerary: &Itinerary) -> Self {
        Self {
            leg: 0,
            phase: Phase::first(itinerary, 0),
            waypoints: itinerary.starts(),
            moves: 0,
            via_left: Vec::new(),
        }
    }

    pub fn is_visiting(&self) -> bool {
        matches!(self.phase, Phase::Visit)
    }

    pub fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// The agent that keeps this one from taking its next waypoint.
    pub fn waits_for(&self, agent: usize, reached: &[bool]) -> Option<usize> {
        match &self.phase {
            Phase::Steps(steps) => steps.waits_for(agent, reached),
            Phase::Grid(traffic) => traffic.waits_for(agent),
            _ => None,
        }
    }

    pub fn advance(&mut self, itinerary: &Itinerary, reached: &[bool]) {
        let moves_before = self.moves;
        // A phase ends when it has nothing more to hand out and all have caught up.
        while self.hand_out(itinerary, reached)
            && self.moves == moves_before
            && !reached.contains(&false)
        {
            self.phase = match (&self.phase, &itinerary.course) {
                (Phase::Hop(Direction::Enter), Course::Lockstep(layout)) => {
                    Phase::Grid(Traffic::new(layout, self.leg))
                }
                (Phase::Grid(_), _) => Phase::Hop(Direction::Leave),
                (Phase::Visit, _) => {
                    self.leg += 1;
                    Phase::first(itinerary, self.leg)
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
    fn hand_out(&mut self, itinerary: &Itinerary, reached: &[bool]) -> bool {
        match (&mut self.phase, &itinerary.course) {
            (Phase::Steps(steps), _) => {
                steps.advance(reached, |agent, step, leaves_via| {
                    let left = std::mem::replace(&mut self.waypoints[agent], step.to);
                    self.via_left.extend(leaves_via.then_some((agent, left)));
                    self.moves += 1;
                });
                steps.is_at_the_end()
            }
            (Phase::Hop(direction), Course::Lockstep(layout)) => hops::start_due(
                layout,
                self.leg,
                *direction,
                reached,
                &mut self.waypoints,
                &mut self.moves,
            ),
            (Phase::Grid(traffic), Course::Lockstep(layout)) => {
                for &(agent, vertex) in traffic.advance(layout, &itinerary.params, reached) {
                    self.moves += 1;
                    self.waypoints[agent] = layout.grid.position(vertex);
                }
                traffic.is_at_the_end(layout)
            }
            (phase, _) => matches!(phase, Phase::Visit),
        }
    }
}
