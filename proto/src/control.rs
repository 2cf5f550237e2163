//! How a run is set up, attended and recorded.

use std::ops::Range;
use std::sync::Arc;

use planner::{Micros, Task};
use scenario::{BaseStations, Drone, Faults, Scenario};
use serde::{Deserialize, Serialize};

use crate::codec::Dropped;
use crate::conduct::{Mishap, Notice, Standing};
use crate::frames::{Frame, Truth};
use crate::orders::{Request, SteeringRequest};
use crate::pilots::SentSetpoint;
use crate::plans::Plan;
use crate::setup::Setup;

/// All that the bridge is told of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Load {
    pub scenario: Arc<Scenario>,
    /// Empty when the vehicles are models in the bridge.
    pub drones: Vec<Drone>,
    pub base_stations: Option<BaseStations>,
    /// When the run was set up.
    pub epoch: Micros,
}

impl Load {
    pub fn new(scenario: impl Into<Arc<Scenario>>, drones: Vec<Drone>, epoch: Micros) -> Self {
        Self {
            scenario: scenario.into(),
            drones,
            base_stations: None,
            epoch,
        }
    }

    /// Only the preflight shows where drones stand, so their run is loaded again after it.
    pub fn has_tasks(&self) -> bool {
        self.drones.is_empty() || self.scenario.mission.floor.is_some()
    }
}

/// Bridge to one agent and its pilot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Briefing {
    pub setup: Arc<Setup>,
    pub task: Option<Task>,
    /// Those that the process is to inject round the agent, which never sees them.
    pub faults: Faults,
    /// Whether motors have turned. A pilot that joins then takes over a drone that may fly.
    pub is_under_way: bool,
    /// Whether it does, for all that the conductor knows. Its height cannot tell, since it may stand on anything.
    pub is_aloft: bool,
}

/// Orchestrator to conductor. All but `Steer` are safe to repeat.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    Load(Arc<Load>),
    /// A few times a second. It also shows that somebody attends the flight.
    Attend(Wishes),
    Order(Request),
    /// With the time at which it holds, on the bridge's clock.
    Steer(Micros, SteeringRequest),
    /// Send the telemetry again, from this number on.
    Resend(u64),
    End,
}

/// What the user and the referee ask of the conductor.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Wishes {
    pub may_start: bool,
    pub more_orders: MoreOrders,
    /// Reasons to end the mission, each with its words.
    pub halts: Vec<(Mishap, String)>,
}

/// For how long a swarm that stays is to wait for orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum MoreOrders {
    #[default]
    UntilAllHaveLanded,
    AlsoOnTheFloor,
    No,
}

/// Bridge to all, five times a second. The header holds the run that it serves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Beacon {
    pub has_tasks: bool,
    /// The time until the frames begin, once that is known.
    pub starts_in: Option<Micros>,
    pub is_over: bool,
    /// The numbers of the telemetry that can still be sent again.
    pub telemetry: Range<u64>,
    pub dropped: Dropped,
}

/// Bridge to orchestrator: what has happened since the last one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Telemetry {
    /// Counts from 0 in each run.
    pub number: u64,
    pub plans: Vec<(usize, Plan)>,
    pub frames: Vec<Arc<Frame>>,
    pub truths: Vec<Truth>,
    /// Of the models in the bridge. Pilots send their own.
    pub setpoints: Vec<(usize, SentSetpoint)>,
    /// The first of those models that has tumbled.
    pub tumbled: Option<usize>,
    pub notices: Vec<Notice>,
    pub standing: Standing,
    /// The most that the bridge or a pilot ran behind its schedule.
    pub lag: Micros,
}
