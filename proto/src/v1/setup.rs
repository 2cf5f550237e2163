//! The description of a run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::additions::SetupAdditions;
use crate::units::{Micros, Xyz};
use crate::v1::faults::Faults;

/// The most agents in a run.
pub const AGENTS_MAX: usize = 5000;

/// What all who take part in a run know beforehand. It holds nobody's start or goal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub agents: usize,
    /// When the run was set up.
    pub epoch: Micros,
    pub world: World,
    pub vehicle: Vehicle,
    pub params: Params,
    pub model: Model,
    pub solver: Solver,
    pub faults: Faults,
    /// Empty when the vehicles are simulated.
    pub drones: Vec<Drone>,
    #[serde(skip)]
    pub additions: SetupAdditions,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub start: Xyz,
    pub goals: Vec<Xyz>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Aabb {
    pub min: Xyz,
    pub max: Xyz,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct World {
    pub bounds: Aabb,
    pub obstacles: Vec<Aabb>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vehicle {
    pub radius: f64,
    pub downwash: f64,
    pub max_vel: Xyz,
    pub max_acc: Xyz,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    #[serde(rename = "n")]
    NoCommunication,
    #[serde(rename = "c")]
    Communication,
    #[serde(rename = "ordered")]
    Ordered,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Params {
    pub mode: Mode,
    pub paper: bool,
    pub plane: Option<f64>,
    pub grid_size: f64,
    pub state_period: Micros,
    pub replan_period: Micros,
    pub lease: Option<Micros>,
    pub position_error: f64,
    pub smooth: bool,
    pub independent_sensing: bool,
    pub effort: f64,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    Ideal,
    Quadrotor,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Solver {
    ActiveSet,
    Osqp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drone {
    pub name: String,
    pub uri: String,
    /// The name or number of its rigid body.
    pub body: String,
    pub initial_position: Xyz,
    pub voltage_warning: f64,
    pub voltage_critical: f64,
    /// Firmware parameters by `group.name`.
    pub params: BTreeMap<String, f64>,
    pub wants_markers: bool,
}
