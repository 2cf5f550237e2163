//! What is to be flown.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::refusal::Refusal;
use crate::world::geometry::Vec3;
use crate::world::mover::Mover;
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

/// What sets one agent apart. Only mode `ordered` takes it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Individual {
    /// In place of the common vehicle's.
    pub radius: Option<f64>,
    /// Likewise.
    pub max_vel: Option<Vec3>,
    /// Likewise.
    pub max_acc: Option<Vec3>,
    /// For each goal in turn, the points to fly through on the way to it. The list may end early.
    pub via: Vec<Vec<Vec3>>,
}

impl Individual {
    /// The common vehicle, with what is this agent's own.
    pub fn vehicle(&self, common: &Vehicle) -> Vehicle {
        Vehicle {
            radius: self.radius.unwrap_or(common.radius),
            max_vel: self.max_vel.unwrap_or(common.max_vel),
            max_acc: self.max_acc.unwrap_or(common.max_acc),
            ..*common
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
    /// By the agent's number, for those that differ.
    #[serde(default)]
    pub individuals: BTreeMap<usize, Individual>,
    /// Numbered by their place here. They need [`Params::takes_events`](crate::Params::takes_events).
    #[serde(default)]
    pub movers: Vec<Mover>,
    /// With it, each drone begins on the floor below its start. Without, it hovers at its start.
    #[serde(default)]
    pub floor: Option<Floor>,
}

/// What drones stand on, below the bounds. One leaves it only as its vehicle reports: see [`Event::Armed`](crate::Event::Armed).
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Floor {
    /// Of the centre of a drone that stands on it.
    pub height: f64,
    /// Whether the drones stay there until they are told to take off.
    pub waits: bool,
}

impl Mission {
    /// The most agents in a mission.
    pub const AGENTS_MAX: usize = 5000;
    /// The most goals of one agent.
    pub const GOALS_MAX: usize = 100;
    /// The most via points of one agent.
    pub const VIA_MAX: usize = 1000;
    /// The most movers in a mission.
    pub const MOVERS_MAX: usize = 64;

    /// Gathers the parts. [`Itinerary::plan`](crate::Itinerary::plan) checks them.
    pub fn new(world: impl Into<Arc<World>>, vehicle: Vehicle, tasks: Vec<Task>) -> Self {
        Self {
            world: world.into(),
            vehicle,
            tasks,
            individuals: BTreeMap::new(),
            movers: Vec::new(),
            floor: None,
        }
    }

    /// What this agent flies.
    pub fn vehicle_of(&self, agent: usize) -> Vehicle {
        self.individuals
            .get(&agent)
            .map_or(self.vehicle, |own| own.vehicle(&self.vehicle))
    }

    /// Every agent's vehicle, in order.
    pub fn vehicles(&self) -> impl Iterator<Item = Vehicle> {
        (0..self.tasks.len()).map(|agent| self.vehicle_of(agent))
    }

    /// The points that an agent flies through on the way to a goal, counted from 0.
    pub fn via(&self, agent: usize, goal: usize) -> &[Vec3] {
        let points = self
            .individuals
            .get(&agent)
            .and_then(|own| own.via.get(goal));
        points.map_or(&[], Vec::as_slice)
    }

    pub(crate) fn has_via(&self) -> bool {
        self.individuals
            .values()
            .any(|own| own.via.iter().any(|points| !points.is_empty()))
    }

    /// Every agent's stop with this number.
    pub(crate) fn stops(&self, number: usize) -> Vec<Vec3> {
        self.tasks.iter().map(|task| task.stop(number)).collect()
    }

    pub(crate) fn largest_radius(&self) -> f64 {
        self.vehicles()
            .map(|vehicle| vehicle.radius)
            .fold(0.0, f64::max)
    }

    /// The longest of any agent.
    pub(crate) fn braking_time(&self) -> f64 {
        self.vehicles()
            .map(|vehicle| vehicle.braking_time())
            .fold(0.0, f64::max)
    }

    fn validate_individual(&self, agent: usize, own: &Individual) -> Result<(), Refusal> {
        let last = self.tasks.len() - 1;
        Refusal::unless_within("an individual's number", agent as f64, 0.0, last as f64)?;
        own.vehicle(&self.vehicle)
            .validate(&format!(" of agent {agent}"))?;
        let lists = format!("the number of lists of via points of agent {agent}");
        Refusal::unless_within(
            &lists,
            own.via.len() as f64,
            0.0,
            self.tasks[agent].goals.len() as f64,
        )?;
        let points = format!("the number of via points of agent {agent}");
        Refusal::unless_within(
            &points,
            own.via.iter().flatten().count() as f64,
            0.0,
            Self::VIA_MAX as f64,
        )?;
        let name = format!("a via point's coordinate of agent {agent}");
        for &coordinate in own.via.iter().flatten().flatten() {
            Refusal::unless_within(&name, coordinate, -COORDINATE_MAX_M, COORDINATE_MAX_M)?;
        }
        Ok(())
    }

    /// The length of the longest list of goals.
    pub(crate) fn legs(&self) -> usize {
        self.tasks
            .iter()
            .map(|task| task.goals.len())
            .max()
            .unwrap_or(0)
    }

    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Refusal> {
        Refusal::unless_within(
            "the number of agents",
            self.tasks.len() as f64,
            1.0,
            Self::AGENTS_MAX as f64,
        )?;
        self.vehicle.validate("")?;
        for (&agent, own) in &self.individuals {
            self.validate_individual(agent, own)?;
        }
        Refusal::unless_within(
            "the number of movers",
            self.movers.len() as f64,
            0.0,
            Self::MOVERS_MAX as f64,
        )?;
        for (number, mover) in self.movers.iter().enumerate() {
            mover.validate(number)?;
        }
        let bounds = self.world.bounds();
        if let Some(Floor { height, .. }) = self.floor {
            Refusal::unless_within(
                "the floor's height",
                height,
                -COORDINATE_MAX_M,
                bounds.min.z,
            )?;
        }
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
