//! What is to be flown.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::refusal::Refusal;
use crate::world::geometry::Vec3;
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

/// Positions travel as 32-bit micrometres, which reach twice this far.
const COORDINATE_MAX_M: f64 = 1000.0;

/// One agent's part of a mission.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    /// Where it hovers at first.
    pub start: Vec3,
    /// Where it goes, in order. All agents visit their first goals, then their second, and so on.
    pub goals: Vec<Vec3>,
}

impl Task {
    /// The start for 0, else that goal. An agent with no more goals keeps its last.
    pub fn stop(&self, number: usize) -> Vec3 {
        match number.min(self.goals.len()) {
            0 => self.start,
            goal => self.goals[goal - 1],
        }
    }
}

/// A world, a vehicle and a task for each agent.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mission {
    /// Where they fly.
    pub world: Arc<World>,
    /// What flies.
    pub vehicle: Vehicle,
    /// Agents are numbered by their place here.
    pub tasks: Vec<Task>,
}

impl Mission {
    /// The most agents in a mission.
    pub const AGENTS_MAX: usize = 2000;
    /// The most goals of one agent.
    pub const GOALS_MAX: usize = 100;

    /// Gathers the parts. [`Itinerary::plan`](crate::Itinerary::plan) checks them.
    pub fn new(world: impl Into<Arc<World>>, vehicle: Vehicle, tasks: Vec<Task>) -> Self {
        Self {
            world: world.into(),
            vehicle,
            tasks,
        }
    }

    /// The length of the longest list of goals.
    pub(crate) fn legs(&self) -> usize {
        self.tasks
            .iter()
            .map(|task| task.goals.len())
            .max()
            .unwrap_or(0)
    }

    pub(crate) fn validate(&self) -> Result<(), Refusal> {
        Refusal::unless_within(
            "the number of agents",
            self.tasks.len() as f64,
            1.0,
            Self::AGENTS_MAX as f64,
        )?;
        self.vehicle.validate()?;
        let bounds = self.world.bounds();
        for axis in 0..3 {
            let min = bounds.min[axis];
            let max = bounds.max[axis];
            Refusal::unless_within(
                "a lower bound of the world",
                min,
                -COORDINATE_MAX_M,
                COORDINATE_MAX_M,
            )?;
            Refusal::unless_within("an upper bound of the world", max, min, COORDINATE_MAX_M)?;
            for obstacle in self.world.obstacles() {
                Refusal::unless_within(
                    "an obstacle's lower corner",
                    obstacle.min[axis],
                    -1e6,
                    1e6,
                )?;
                Refusal::unless_within(
                    "an obstacle's upper corner",
                    obstacle.max[axis],
                    obstacle.min[axis],
                    1e6,
                )?;
            }
        }
        for (agent, task) in self.tasks.iter().enumerate() {
            let goals = format!("the number of goals of agent {agent}");
            Refusal::unless_within(&goals, task.goals.len() as f64, 1.0, Self::GOALS_MAX as f64)?;
            let name = format!("a coordinate of agent {agent}");
            for &coordinate in task.goals.iter().chain([&task.start]).flatten() {
                Refusal::unless_within(&name, coordinate, -COORDINATE_MAX_M, COORDINATE_MAX_M)?;
            }
        }
        Ok(())
    }
}
