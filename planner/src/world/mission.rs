//! What is to be flown.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::refusal::Refusal;
use crate::world::geometry::Vec3;
use crate::world::obstacles::World;

/// Positions travel as 32-bit micrometres, which reach twice this far.
const COORDINATE_MAX_M: f64 = 1000.0;

/// The size and limits that all agents share.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Vehicle {
    /// The planning radius in m: the body plus the allowed tracking error.
    pub radius: f64,
    /// Agents keep this many times more distance in z than in x and y.
    pub downwash: f64,
    /// Speed limit per axis, m/s.
    pub max_vel: Vec3,
    /// Acceleration limit per axis, m/s².
    pub max_acc: Vec3,
}

impl Default for Vehicle {
    /// The paper's vehicle.
    fn default() -> Self {
        Self {
            radius: 0.15,
            downwash: 1.0,
            max_vel: Vec3::repeat(1.0),
            max_acc: Vec3::repeat(5.0),
        }
    }
}

impl Vehicle {
    /// Maps a point into the space where agents are spheres.
    pub(crate) fn squash(&self, point: Vec3) -> Vec3 {
        Vec3::new(point.x, point.y, point.z / self.downwash)
    }

    /// The full extent per axis of an agent with this radius.
    pub(crate) fn body(&self, radius: f64) -> Vec3 {
        Vec3::new(1.0, 1.0, self.downwash) * 2.0 * radius
    }

    /// The least time in which the speed limits allow this displacement, in s.
    pub(crate) fn travel_time(&self, displacement: Vec3) -> f64 {
        displacement.component_div(&self.max_vel).amax()
    }

    /// How far per axis a vehicle can get if it must be at rest within `time_s`.
    pub(crate) fn reach(&self, time_s: f64) -> Vec3 {
        self.max_vel.zip_map(&self.max_acc, |speed, acceleration| {
            let braking_s = time_s.min(speed / acceleration);
            speed * (time_s - braking_s) + acceleration * braking_s * braking_s / 2.0
        })
    }
}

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
        let Vehicle {
            radius,
            downwash,
            max_vel,
            max_acc,
        } = self.vehicle;
        Refusal::unless_within(
            "the number of agents",
            self.tasks.len() as f64,
            1.0,
            Self::AGENTS_MAX as f64,
        )?;
        Refusal::unless_within("radius", radius, 0.01, 10.0)?;
        Refusal::unless_within("downwash", downwash, 1.0, 10.0)?;
        for axis in 0..3 {
            Refusal::unless_within("max_vel", max_vel[axis], 0.05, 20.0)?;
            Refusal::unless_within("max_acc", max_acc[axis], 0.1, 50.0)?;
        }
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
