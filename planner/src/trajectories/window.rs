//! One agent's share of the recent coordination states.

use std::collections::VecDeque;
use std::sync::Arc;

use super::approach::Approach;

use super::dodge::Dodge;
use super::lease::discount_retreats;
use super::pursuit::Pursuit;
use super::request::{PlanFailure, Request};
use crate::coordination::cell::{Cell, Face};
use crate::coordination::coordinator::Coordinator;
use crate::coordination::ground::Phase;

use crate::coordination::tracks::Sighting;
use crate::params::Micros;
use crate::routes::itinerary::Itinerary;
use crate::world::column::Column;
use crate::world::geometry::{HalfSpace, Vec3};
use crate::world::obstacles::World;
use crate::world::path::Path;

/// A steered drone dodges the movers that are in its way for this long, in s.
const STEERED_AHEAD_S: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct SeenMover {
    last: Sighting,
    pub is_parked: bool,
}

/// One agent's cells in all states of the last lease, and its holding.
///
/// `clone_from` reuses the memory, for handing a window to another thread.
#[derive(Debug, Default)]
pub struct Window {
    pub(crate) agent: usize,
    /// Whether the subgoal has come to the end of its leg.
    pub(crate) is_at_a_goal: bool,
    /// The oldest first.
    pub(crate) cells: VecDeque<Cell>,
    pub(crate) subgoal: Vec3,
    /// Until it turns back. Plans may end on it up to `fixed_m`.
    pub(super) holding: Path,
    pub(super) fixed_m: f64,
    is_alarmed: bool,
    dodge: Dodge,
    pursuit: Option<Pursuit>,
    /// Of a command that has not lapsed, whether it is followed or not.
    wish: Option<Vec3>,
    pub(super) movers: Vec<SeenMover>,
    /// While the agent is in its column, with the world that it has there.
    pub(crate) column: Option<(Column, Arc<World>)>,
    is_rising: bool,
    has_motors_off: bool,
    /// Whether it lacks what a plan needs: a first sight of each mover, all the states that bind, or
    /// the positions of its own drone and of all that could touch it.
    is_incomplete: bool,
}

impl Clone for Window {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.agent = source.agent;
        self.is_at_a_goal = source.is_at_a_goal;
        self.cells.clone_from(&source.cells);
        self.holding.copy(&source.holding, f64::INFINITY);
        self.fixed_m = source.fixed_m;
        self.subgoal = source.subgoal;
        self.is_alarmed = source.is_alarmed;
        self.dodge = source.dodge;
        self.pursuit = source.pursuit;
        self.wish = source.wish;
        self.movers.clone_from(&source.movers);
        self.column.clone_from(&source.column);
        self.is_rising = source.is_rising;
        self.has_motors_off = source.has_motors_off;
        self.is_incomplete = source.is_incomplete;
    }
}

impl Window {
    /// Adds the agent's share of the newest state. Call it after every [`Coordinator::step`].
    pub fn record(&mut self, coordinator: &Coordinator, agent: usize) {
        self.agent = agent;
        let pace = &coordinator.itinerary().pace;
        let has_expired = |cell: &mut Cell| !pace.still_binds(cell.time, coordinator.time());
        self.movers.clear();
        let tracks = coordinator.tracks.iter().flatten();
        self.movers.extend(tracks.map(|track| SeenMover {
            last: track.last,
            is_parked: track.parked_at().is_some(),
        }));
        self.is_incomplete = self.movers.len() < coordinator.tracks.len()
            || coordinator
                .resumed_at
                .is_some_and(|time| pace.still_binds(time, coordinator.time()));
        let mut spare_faces = Vec::new();
        while let Some(expired) = self.cells.pop_front_if(has_expired) {
            spare_faces = expired.faces;
        }
        let mut cell = coordinator.cell(agent, spare_faces);
        discount_retreats(&mut cell, &self.cells);
        self.is_incomplete |= is_in_a_gap(coordinator, agent, &cell);
        self.note_column(coordinator);
        self.subgoal = coordinator.subgoal(agent);
        self.fixed_m = coordinator.copy_holding(agent, &mut self.holding);
        self.is_alarmed = coordinator.is_alarmed(agent);

        self.is_at_a_goal = coordinator.is_at_a_goal(agent);

        if let Some((Column { gate, stand }, _)) = self.column {
            self.subgoal = if self.is_rising { gate } else { stand };
            self.is_at_a_goal = true;
        }
        self.pursuit = Pursuit::next(coordinator, agent, &cell);
        let position = coordinator.position(agent);
        self.wish = coordinator.steering(agent).map(|steering| {
            let now = steering.at(cell.time);
            now.position
                .unwrap_or(position + now.velocity * STEERED_AHEAD_S)
        });
        let wanted = match self.pursuit {
            Some(pursuit) => pursuit.destination(&pace.vehicles[agent], position, STEERED_AHEAD_S),
            None if self.column.is_some() => self.subgoal,
            None => self.holding.front(),
        };
        self.dodge = match self.stand() {
            Some(_) => Dodge::default(),
            None => self.dodge.next(coordinator, agent, &cell, wanted),
        };
        self.cells.push_back(cell);
        self.is_at_a_goal &= self.dodge().is_none();
    }

    fn note_column(&mut self, coordinator: &Coordinator) {
        let Itinerary { mission, pace, .. } = coordinator.itinerary();
        let column = coordinator.column(self.agent);
        if column != self.column.as_ref().map(|known| known.0) {
            let radius = pace.vehicles[self.agent].radius;
            self.column =
                column.map(|column| (column, column.world(&mission.world, radius).into()));
        }
        self.is_rising = coordinator.ground.phase(self.agent) == Phase::Rising;
        self.has_motors_off = coordinator.ground.has_motors_off(self.agent);
    }

    /// What plans must keep within and clear of.
    pub(super) fn world<'a>(&'a self, itinerary: &'a Itinerary) -> &'a World {
        self.column
            .as_ref()
            .map_or(&itinerary.mission.world, |column| &column.1)
    }

    /// Where plans make for while the agent lands or has landed.
    pub fn stand(&self) -> Option<Vec3> {
        let (column, _) = self.column.as_ref().filter(|_| !self.is_rising)?;
        Some(column.stand)
    }

    /// Whether the agent is to take off, and has yet to reach the top of its climb.
    pub fn is_taking_off(&self) -> bool {
        self.is_rising
    }

    /// Whether its vehicle's motors are off, so that it would fly no plan.
    pub fn is_parked(&self) -> bool {
        self.has_motors_off
    }

    /// Whether plans make for something else than the holding: a dodge, a command or an end of the column.
    pub(super) fn is_off_route(&self) -> bool {
        self.dodge().is_some() || self.pursuit.is_some() || self.column.is_some()
    }

    /// Whether plans must keep the rules of the holding.
    pub(super) fn is_bound(&self) -> bool {
        !self.is_off_route() && !self.is_alarmed
    }

    /// Where plans make for unless the agent is steered. A drone that rests there needs none.
    pub fn target(&self) -> Option<Vec3> {
        let end = self
            .holding
            .points()
            .last()
            .filter(|_| self.column.is_none());
        self.time()
            .map(|_| self.dodge().unwrap_or(*end.unwrap_or(&self.subgoal)))
    }

    pub(crate) fn newest(&self) -> Result<&Cell, PlanFailure> {
        self.cells
            .back()
            .filter(|_| !self.is_incomplete)
            .ok_or(PlanFailure::LeaseSpent)
    }

    /// Each mover in turn.
    pub(super) fn approaches(
        &self,
        itinerary: &Itinerary,
        request: &Request,
    ) -> impl Iterator<Item = Approach> {
        let keep_m = itinerary.pace.vehicles[self.agent].radius + itinerary.params.position_error;
        let movers = itinerary.mission.movers.iter().zip(&self.movers);
        movers.map(move |(mover, seen)| Approach::new(mover, &seen.last, keep_m, request))
    }

    /// Where plans make for in place of the subgoal, while a mover is in the way or lost.
    pub fn dodge(&self) -> Option<Vec3> {
        self.dodge.target()
    }

    /// What plans follow in place of the subgoal.
    pub(super) fn pursuit(&self) -> Option<&Pursuit> {
        self.pursuit.as_ref().filter(|_| self.dodge().is_none())
    }

    /// Where the agent is steered to. For a velocity alone, that is a second ahead.
    pub fn wish(&self) -> Option<Vec3> {
        self.wish
    }

    /// Whether it is steered, and does something else than it was asked.
    pub fn is_limited(&self) -> bool {
        self.wish.is_some() && self.pursuit().is_none_or(|pursuit| pursuit.is_limited)
    }

    /// When the newest state's frame was measured.
    pub fn time(&self) -> Option<Micros> {
        self.cells.back().map(|cell| cell.time)
    }

    /// The agent's cell in the newest state.
    pub fn cell(&self) -> impl Iterator<Item = HalfSpace> {
        let faces = self.cells.back().into_iter().flat_map(|cell| &cell.faces);
        faces.map(|face| face.plane)
    }
}

/// Whether the agent is unseen, or within reach of one that is.
fn is_in_a_gap(coordinator: &Coordinator, agent: usize, cell: &Cell) -> bool {
    let position = coordinator.position(agent);
    let is_too_near = |face: &Face| {
        coordinator.is_unseen(face.other) && face.plane.normal.dot(&position) > face.contact
    };
    coordinator.is_unseen(agent) || cell.faces.iter().any(is_too_near)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::params::Mode;
    use crate::testing::{at, itinerary};
    use crate::world::event::Event;

    #[test]
    fn it_keeps_the_cells_of_one_lease_and_no_more() {
        let places = [at(0.0, 0.0), at(1.0, 0.0), at(9.0, 0.0)];
        let trips = places.map(|place| [place; 2]);
        let trips = trips.each_ref().map(|trip| &trip[..]);
        let mut coordinator = Coordinator::new(itinerary(Mode::Ordered, at(9.0, 0.0), &[], &trips));
        let mut window = Window::default();
        assert_eq!(window.time(), None);
        let mut times_after = |time_ms: Micros| {
            coordinator.step(time_ms * 1000, places, None);
            window.record(&coordinator, 0);
            assert_eq!(window.cell().count(), 1, "the third agent is out of range");
            window
                .cells
                .iter()
                .map(|cell| cell.time / 1000)
                .collect::<Vec<_>>()
        };
        // The lease is 350 ms.
        assert_eq!(times_after(0), [0]);
        assert_eq!(times_after(350), [0, 350]);
        assert_eq!(times_after(351), [350, 351]);
        assert_eq!(times_after(5000), [5000]);
    }

    #[test]
    fn a_gap_stops_its_drone_and_those_within_reach_and_keeps_the_others_off() {
        // With this lease a drone gets 0.25 m, and two keep 0.3 m.
        let places = [0.0, 0.5, -0.6, -3.0].map(|x| at(3.0 + x, 0.0));
        let trips = places.map(|place| [place; 2]);
        let trips = trips.each_ref().map(|trip| &trip[..]);
        let mut coordinator = Coordinator::new(itinerary(Mode::Ordered, at(9.0, 0.0), &[], &trips));
        let mut windows: [Window; 4] = Default::default();
        let mut may_plan = |time: Micros, unseen: Option<usize>| {
            if let Some(agent) = unseen {
                coordinator.announce(Event::Unseen(agent));
            }
            coordinator.step(time, places, None);
            for (agent, window) in windows.iter_mut().enumerate() {
                window.record(&coordinator, agent);
            }
            let room_m = windows[2].cell().next().unwrap().slack(places[2]);
            (
                windows.each_ref().map(|window| window.newest().is_ok()),
                (room_m * 100.0).round(),
            )
        };
        assert_eq!(may_plan(0, None), ([true; 4], 15.0));
        assert_eq!(may_plan(20_000, Some(0)), ([false, false, true, true], 5.0));
        assert_eq!(may_plan(40_000, None), ([true; 4], 15.0));
    }
}
