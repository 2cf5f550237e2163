//! What all who take part in a run know beforehand.

use std::collections::BTreeMap;
use std::sync::Arc;

use planner::basics::{Micros, micros};
use planner::{Floor, Individual, Mission, Mover, Params, Solver, Task, Vehicle, World};
use scenario::{Airframe, BaseStations, Drone, Estimate, Faults, Model, Positioning};
use serde::{Deserialize, Serialize};

use crate::codec;
use crate::control::Load;

/// Raise it whenever the same mission and frames can give another coordination state.
pub const PLANNING_REVISION: u32 = 9;

/// It holds nobody's start or goal, and no mover's script.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub agents: usize,
    /// When the run was set up.
    pub epoch: Micros,
    pub world: Arc<World>,
    pub vehicle: Vehicle,
    pub individuals: BTreeMap<usize, Individual>,
    pub movers: Vec<Mover>,
    pub params: Params,
    pub model: Model,
    pub airframe: Airframe,
    pub estimate: Estimate,
    pub positioning: Positioning,
    /// For each pilot to write to its drone.
    pub base_stations: Option<BaseStations>,
    pub solver: Solver,
    pub faults: Faults,
    /// Empty when the vehicles are simulated.
    pub drones: Vec<Drone>,
    pub floor: Option<Floor>,
}

impl Setup {
    pub fn new(load: &Load) -> Self {
        let scenario = &load.scenario;
        Self {
            agents: scenario.agents(),
            epoch: load.epoch,
            world: scenario.mission.world.clone(),
            vehicle: scenario.mission.vehicle,
            individuals: scenario.mission.individuals.clone(),
            movers: scenario.mission.movers.clone(),
            params: scenario.params.clone(),
            model: scenario.model,
            airframe: scenario.airframe,
            estimate: scenario.estimate,
            positioning: scenario.positioning,
            base_stations: load.base_stations.clone(),
            solver: scenario.solver,
            faults: scenario.faults.clone(),
            drones: load.drones.clone(),
            floor: scenario.mission.floor,
        }
    }

    /// What agents and pilots are told.
    pub fn without_faults(&self) -> Self {
        Self {
            faults: Faults::default(),
            ..self.clone()
        }
    }

    pub fn has_lighthouse(&self) -> bool {
        self.positioning == Positioning::Lighthouse
    }

    pub fn takes_events(&self) -> bool {
        self.params.takes_events(self.agents)
    }

    pub fn vehicle_of(&self, agent: usize) -> Vehicle {
        self.individuals
            .get(&agent)
            .map_or(self.vehicle, |own| own.vehicle(&self.vehicle))
    }

    /// The mission, once the tasks are known.
    pub fn mission(&self, tasks: Vec<Task>) -> Mission {
        let mut mission = Mission::new(self.world.clone(), self.vehicle, tasks);
        mission.individuals.clone_from(&self.individuals);
        mission.movers.clone_from(&self.movers);
        mission.floor = self.floor;
        mission
    }

    /// The longest that the first plan may choose.
    pub fn lease(&self) -> Micros {
        let leases = self
            .vehicles()
            .map(|vehicle| self.params.lease_for(&vehicle));
        leases.max().unwrap_or(0)
    }

    /// Each that flies, in no order.
    fn vehicles(&self) -> impl Iterator<Item = Vehicle> {
        let owns = self
            .individuals
            .values()
            .map(|own| own.vehicle(&self.vehicle));
        owns.chain((self.individuals.len() < self.agents).then_some(self.vehicle))
    }

    /// How old a frame may be for a plan to have time to brake from full speed. It is the same with
    /// any lease that is chosen.
    pub fn latency_budget(&self) -> Micros {
        let braking_times = self.vehicles().map(|vehicle| vehicle.braking_time());
        self.lease() - micros(braking_times.fold(0.0, f64::max)) - self.params.replan_period
    }

    /// Agents fly together only if they agree on this and on [`Self::params_digest`].
    pub fn map_digest(&self) -> u64 {
        codec::digest(&self.world)
    }

    pub fn params_digest(&self) -> u64 {
        codec::digest(&(
            self.agents,
            self.vehicle,
            &self.params,
            self.floor,
            &self.individuals,
            &self.movers,
        ))
    }
}
