//! What agents and pilots know of a run beforehand.

use planner::basics::{Micros, micros};
use planner::{Mission, Params, Solver, Task};
use scenario::{BaseStations, Drone, Model, Positioning};
use serde::{Deserialize, Serialize};

use crate::codec;
use crate::control::Load;

/// Raise it whenever the same mission and frames can give another coordination state.
pub const PLANNING_REVISION: u32 = 13;

/// It holds no fault, nobody's start or goal, and no mover's script.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub agents: usize,
    /// When the run was set up.
    pub epoch: Micros,
    /// Without its tasks.
    pub mission: Mission,
    pub params: Params,
    /// The longest that the first plan may choose.
    pub lease: Micros,
    /// How old a frame may be for a plan to have time to brake from full speed. It is the same with any lease that is chosen.
    pub latency_budget: Micros,
    pub model: Model,
    pub positioning: Positioning,
    /// For each pilot to write to its drone.
    pub base_stations: Option<BaseStations>,
    pub solver: Solver,
    /// Empty when the vehicles are models in the bridge.
    pub drones: Vec<Drone>,
}

impl Setup {
    pub fn new(load: &Load) -> Self {
        let scenario = &load.scenario;
        let mut mission = scenario.mission.clone();
        mission.tasks.clear();
        let braking_times = scenario
            .mission
            .vehicles()
            .map(|vehicle| vehicle.braking_time());
        let braking = micros(braking_times.fold(0.0, f64::max));
        Self {
            agents: scenario.agents(),
            epoch: load.epoch,
            mission,
            params: scenario.params.clone(),
            lease: scenario.lease(),
            latency_budget: scenario.lease() - braking - scenario.params.replan_period,
            model: scenario.model,
            positioning: scenario.positioning,
            base_stations: load.base_stations.clone(),
            solver: scenario.solver,
            drones: load.drones.clone(),
        }
    }

    pub fn has_lighthouse(&self) -> bool {
        self.positioning == Positioning::Lighthouse
    }

    pub fn takes_events(&self) -> bool {
        self.params.takes_events(self.agents)
    }

    pub fn mission_with(&self, tasks: Vec<Task>) -> Mission {
        let mut mission = self.mission.clone();
        mission.tasks = tasks;
        mission
    }

    /// Agents fly together only if they agree on it. All else comes to each from the bridge.
    pub fn map_digest(&self) -> u64 {
        codec::digest(&self.mission.world)
    }
}
