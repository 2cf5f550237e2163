//! The points that one route must pass.

use std::borrow::Borrow;

use super::grid::SNAP_M;
use crate::params::Params;
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

/// Without `sync`, routes lead through this many goals in all, and through at most so many each.
const GOALS_AHEAD: [usize; 2] = [400, 8];

#[derive(Clone)]
pub(crate) struct Trip {
    pub from: Vec3,
    pub via: Vec<Vec3>,
    pub to: Vec3,
}

impl Trip {
    pub fn direct(from: Vec3, to: Vec3) -> Self {
        let via = Vec::new();
        Self { from, via, to }
    }

    pub fn of_leg(mission: &Mission, agent: usize, leg: usize) -> Self {
        let task = &mission.tasks[agent];
        Self {
            from: task.stop(leg),
            via: mission.via(agent, leg).to_vec(),
            to: task.stop(leg + 1),
        }
    }

    /// Without `sync`: through the next few goals from the one with this index, and on to the last, which is the agent's own.
    /// So no route ends at a goal that is shared, and drones queue there as at any narrow place.
    pub fn of_errands(mission: &Mission, params: &Params, agent: usize, first: usize) -> Self {
        let goals = &mission.tasks[agent].goals;
        let ahead = (GOALS_AHEAD[0] / mission.tasks.len()).clamp(1, GOALS_AHEAD[1]);
        let indices = (first..goals.len() * params.laps as usize).take(ahead);
        let stops = |index| [mission.via(agent, index), &goals[index..=index]].concat();
        let mut via = Vec::from_iter(indices.flat_map(|index| stops(index % goals.len())));
        let to = goals[goals.len() - 1];
        via.pop_if(|last| *last == to);
        Self {
            from: mission.tasks[agent].start,
            via,
            to,
        }
    }

    pub fn points(&self) -> impl Iterator<Item = Vec3> + Clone {
        let via = self.via.iter().copied();
        [self.from].into_iter().chain(via).chain([self.to])
    }

    /// What is left of it after these points.
    pub fn after(&self, points: impl IntoIterator<Item: Borrow<Vec3>>) -> Self {
        let mut left = self.clone();
        let mut passed = 0;
        for point in points.into_iter().map(|point| *point.borrow()) {
            while self.via.get(passed) == Some(&point) {
                passed += 1;
            }
            left.from = point;
        }
        left.via.drain(..passed);
        left
    }

    pub fn is_over(&self) -> bool {
        self.via.is_empty() && (self.to - self.from).amax() <= SNAP_M
    }
}
