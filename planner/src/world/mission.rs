//! What is to be flown.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::basics::Ranking;
use crate::refusal::Refusal;
use crate::world::geometry::{Aabb, Vec3};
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
        let own = self.individuals.get(&agent);
        let points = own.and_then(|own| own.via.get(goal));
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
        self.vehicles().map(|vehicle| vehicle.radius).largest()
    }

    /// The longest of any agent.
    pub(crate) fn braking_time(&self) -> f64 {
        self.vehicles().map(|one| one.braking_time()).largest()
    }

    fn validate_individual(&self, agent: usize, own: &Individual) -> Result<(), Refusal> {
        Refusal::unless_counted("an individual's number", agent, [0, self.tasks.len() - 1])?;
        let (whose, points) = (format!(" of agent {agent}"), own.via.iter().flatten());
        own.vehicle(&self.vehicle).validate(&whose)?;
        let lists = format!("the number of lists of via points{whose}");
        Refusal::unless_counted(&lists, own.via.len(), [0, self.tasks[agent].goals.len()])?;
        let number = format!("the number of via points{whose}");
        Refusal::unless_counted(&number, points.clone().count(), [0, Self::VIA_MAX])?;
        let name = format!("a via point's coordinate{whose}");
        Refusal::unless_near(&name, points, COORDINATE_MAX_M)
    }

    /// The length of the longest list of goals.
    pub(crate) fn legs(&self) -> usize {
        let lengths = self.tasks.iter().map(|task| task.goals.len());
        lengths.max().unwrap_or(0)
    }

    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Refusal> {
        let (agents, movers) = (self.tasks.len(), self.movers.len());
        Refusal::unless_counted("the number of agents", agents, [1, Self::AGENTS_MAX])?;
        self.vehicle.validate("")?;
        for (&agent, own) in &self.individuals {
            self.validate_individual(agent, own)?;
        }
        Refusal::unless_counted("the number of movers", movers, [0, Self::MOVERS_MAX])?;
        for (number, mover) in self.movers.iter().enumerate() {
            mover.validate(number)?;
        }
        let bounds = self.world.bounds();
        if let Some(Floor { height, .. }) = self.floor {
            let what = "the floor's height";
            Refusal::unless_within(what, height, -COORDINATE_MAX_M, bounds.min.z)?;
        }
        let sides = ["a lower bound of the world", "an upper bound of the world"];
        validate_box(sides, &bounds, COORDINATE_MAX_M)?;
        for obstacle in self.world.obstacles() {
            let corners = ["an obstacle's lower corner", "an obstacle's upper corner"];
            validate_box(corners, obstacle, 1e6)?;
        }
        for (agent, task) in self.tasks.iter().enumerate() {
            let goals = format!("the number of goals of agent {agent}");
            Refusal::unless_counted(&goals, task.goals.len(), [1, Self::GOALS_MAX])?;
            let stops = task.goals.iter().chain([&task.start]);
            let name = format!("a coordinate of agent {agent}");
            Refusal::unless_near(&name, stops, COORDINATE_MAX_M)?;
        }
        Ok(())
    }
}

fn validate_box([lower, upper]: [&str; 2], aabb: &Aabb, most: f64) -> Result<(), Refusal> {
    Refusal::unless_near(lower, [&aabb.min], most)?;
    (0..3).try_for_each(|axis| Refusal::unless_within(upper, aabb.max[axis], aabb.min[axis], most))
}
