//! Who is on the ground, or on the way up or down.
//!
//! Such a drone's subgoal stays at its gate, so its claim is its column, and routes see it hover there.
//! Only the point that its plans make for moves. They keep the lease rules like any others.

use serde::{Deserialize, Serialize};

use super::subgoal::Subgoal;

use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::world::column::Column;
use crate::world::event::Event;
use crate::world::geometry::Vec3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Phase {
    Flying,
    Sinking,
    Standing,
    Rising,
}

/// What a vehicle last reported.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Motors {
    Off,
    Armed,
    Trimmed,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Drone {
    phase: Phase,
    motors: Motors,
    is_recalled: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ground {
    drones: Vec<Drone>,
}

impl Ground {
    pub fn new(itinerary: &Itinerary) -> Self {
        let (phase, motors) = match itinerary.mission.floor {
            Some(_) => (Phase::Rising, Motors::Off),
            None => (Phase::Flying, Motors::Trimmed),
        };
        let drone = Drone {
            phase,
            motors,
            is_recalled: false,
        };
        Self {
            drones: vec![drone; itinerary.mission.tasks.len()],
        }
    }

    pub fn is_well_formed(&self, agents: usize) -> bool {
        self.drones.len() == agents
    }

    pub fn phase(&self, agent: usize) -> Phase {
        self.drones[agent].phase
    }

    pub fn is_flying(&self, agent: usize) -> bool {
        self.phase(agent) == Phase::Flying
    }

    pub fn has_motors_off(&self, agent: usize) -> bool {
        self.drones[agent].motors == Motors::Off
    }

    pub fn is_recalled(&self, agent: usize) -> bool {
        self.drones[agent].is_recalled
    }

    /// Whether somebody has yet to reach its gate or its stand.
    pub fn is_busy(&self) -> bool {
        let is_under_way = |drone: &Drone| matches!(drone.phase, Phase::Sinking | Phase::Rising);
        self.drones.iter().any(is_under_way)
    }

    pub fn hear(&mut self, event: &Event) {
        let (agent, motors) = match *event {
            Event::Parked(agent) => (agent, Some(Motors::Off)),
            Event::Armed(agent) => (agent, Some(Motors::Armed)),
            Event::Trimmed(agent) => (agent, Some(Motors::Trimmed)),
            Event::Recalled(agent) | Event::Lost(agent) => (agent, None),
            _ => return,
        };
        if let Some(drone) = self.drones.get_mut(agent) {
            drone.motors = motors.unwrap_or(drone.motors);
            drone.is_recalled |= motors.is_none();
        }
    }

    /// The positions as routes see them.
    pub(super) fn route_positions(
        &self,
        measured: &[Vec3],
        subgoals: &[Subgoal],
        out: &mut Vec<Vec3>,
    ) {
        let position = |agent: usize| match self.phase(agent) {
            Phase::Flying => measured[agent],
            _ => subgoals[agent].holding.front(),
        };
        out.clear();
        out.extend((0..measured.len()).map(position));
    }

    /// The routes say who `has_landed` at a gate, and whether the last leg `is_done`.
    pub(super) fn advance(
        &mut self,
        itinerary: &Itinerary,
        positions: &[Vec3],
        subgoals: &[Subgoal],
        has_landed: impl Fn(usize) -> bool,
        is_done: impl Fn() -> bool,
    ) {
        let (mission, params) = (&itinerary.mission, &itinerary.params);
        let near_m = params.play();
        let mut routes_are_flown = None;
        for (agent, drone) in self.drones.iter_mut().enumerate() {
            let (position, gate) = (positions[agent], subgoals[agent].holding.front());
            // One that only passes the gate has more of its holding to fly.
            let has_come = subgoals[agent].holding.points().len() == 1;
            let is_at_the_gate = has_come && (position - gate).norm() <= near_m;
            let is_to_be_down = if params.takes_events(positions.len()) || !drone.is_recalled {
                has_come && has_landed(agent)
            } else {
                drone.phase != Phase::Flying
                    || (is_at_the_gate && *routes_are_flown.get_or_insert_with(&is_done))
            };
            let stand = || Column::below(mission, gate, flight_bounds(mission, params).min.z).stand;
            drone.phase = match drone.phase {
                Phase::Standing if is_to_be_down => Phase::Standing,
                _ if is_to_be_down && position.z <= stand().z + near_m => Phase::Standing,
                _ if is_to_be_down => Phase::Sinking,
                Phase::Flying => Phase::Flying,
                _ if is_at_the_gate && drone.motors == Motors::Trimmed => Phase::Flying,
                _ => Phase::Rising,
            };
        }
    }
}
