//! One agent's share of the recent coordination states.

use std::collections::VecDeque;

use crate::coordinator::{Coordinator, Face};
use crate::geometry::{Aabb, HalfSpace, Vec3};
use crate::params::Micros;

const TRAIL_POINTS: usize = 24;
const TRAIL_SPACING_M: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct State {
    pub time: Micros,
    pub faces: Vec<Face>,
    /// Only with the paper's method.
    pub corridor: Aabb,
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self {
            faces: self.faces.clone(),
            ..*self
        }
    }

    fn clone_from(&mut self, source: &Self) {
        self.time = source.time;
        self.corridor = source.corridor;
        self.faces.clone_from(&source.faces);
    }
}

/// One agent's cells in all states of the last lease, and its subgoal.
///
/// `clone_from` reuses the memory, for handing a window to another thread.
#[derive(Debug, Default)]
pub struct Window {
    /// The oldest first.
    pub(crate) states: VecDeque<State>,
    pub(crate) subgoal: Vec3,
    /// Earlier subgoals, the oldest first: a way back for an agent that lost sight of the newest.
    pub(crate) trail: VecDeque<Vec3>,
}

impl Clone for Window {
    fn clone(&self) -> Self {
        Self {
            states: self.states.clone(),
            subgoal: self.subgoal,
            trail: self.trail.clone(),
        }
    }

    fn clone_from(&mut self, source: &Self) {
        self.states.clone_from(&source.states);
        self.trail.clone_from(&source.trail);
        self.subgoal = source.subgoal;
    }
}

impl Window {
    /// Adds the agent's share of the newest state. Call it after every [`Coordinator::step`].
    pub fn record(&mut self, coordinator: &Coordinator, agent: usize) {
        let itinerary = &coordinator.itinerary;
        let time = coordinator.time();
        let oldest = time - itinerary.params.lease_for(&itinerary.mission.vehicle);
        let mut faces = Vec::new();
        while let Some(expired) = self.states.pop_front_if(|state| state.time < oldest) {
            faces = expired.faces;
        }
        coordinator.cell(agent, &mut faces);
        let subgoal = coordinator.subgoals.all[agent];
        self.states.push_back(State {
            time,
            faces,
            corridor: subgoal.corridor,
        });
        self.subgoal = subgoal.point;
        if self
            .trail
            .back()
            .is_none_or(|last| (last - self.subgoal).norm() >= TRAIL_SPACING_M)
        {
            if self.trail.len() == TRAIL_POINTS {
                self.trail.pop_front();
            }
            self.trail.push_back(self.subgoal);
        }
    }

    /// When the newest state's frame was measured.
    pub fn time(&self) -> Option<Micros> {
        self.states.back().map(|state| state.time)
    }

    /// The agent's cell in the newest state.
    pub fn cell(&self) -> impl Iterator<Item = HalfSpace> {
        self.states
            .back()
            .into_iter()
            .flat_map(|state| &state.faces)
            .map(|face| face.plane)
    }
}
