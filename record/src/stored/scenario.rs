//! The scenario at the head of a recording.

use std::collections::BTreeMap;
use std::sync::Arc;

use planner::Micros;
use proto::Xyz;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Stored, enums, structs};
use crate::recording::migration;

structs! {
    Scenario = scenario::Scenario, with import, set_goals => {
        origin: String,
        names: Vec<String>,
        mission: Mission,
        params: Params,
        model: Model,
        #[serde(default = "migration::usual::<Airframe, scenario::Airframe>")]
        airframe: Airframe,
        #[serde(default = "migration::usual::<Estimate, scenario::Estimate>")]
        estimate: Estimate,
        #[serde(default = "migration::usual::<Positioning, scenario::Positioning>")]
        positioning: Positioning,
        solver: Solver,
        faults: Faults,
        time_limit: Micros,
        #[serde(default)]
        orders: Vec<TimedOrder>,
        #[serde(default)]
        random_steering: usize,
        #[serde(default)]
        yaws: BTreeMap<usize, f64>,
        #[serde(default)]
        mover_sources: Vec<MoverSource>,
        #[serde(default)]
        stays: bool,
        #[serde(default)]
        lands_singly: bool,
    }
    Mission = planner::Mission, from blank_mission() => {
        world: World,
        vehicle: Vehicle,
        tasks: Vec<Task>,
        #[serde(default)]
        individuals: BTreeMap<usize, Individual>,
        #[serde(default)]
        movers: Vec<Mover>,
        floor: Option<Floor>,
    }
    Aabb = planner::Aabb => {
        min: Xyz,
        max: Xyz,
    }
    Task = planner::Task => {
        start: Xyz,
        goals: Vec<Xyz>,
    }
    Vehicle = planner::Vehicle, from Default::default() => {
        radius: f64,
        downwash: f64,
        max_vel: Xyz,
        max_acc: Xyz,
        max_jerk: Option<Xyz>,
    }
    Individual = planner::Individual, from Default::default() => {
        radius: Option<f64>,
        max_vel: Option<Xyz>,
        max_acc: Option<Xyz>,
        via: Vec<Vec<Xyz>>,
    }
    Mover = planner::Mover, from planner::Mover::new(0.0, 0.0) => {
        radius: f64,
        height: Option<f64>,
        downwash: f64,
        speed: f64,
    }
    Floor = planner::Floor, from Default::default() => {
        height: f64,
        waits: bool,
    }
    Params = planner::Params, from Default::default() => {
        mode: Mode,
        paper: bool,
        plane: Option<f64>,
        grid_size: f64,
        state_period: Micros,
        replan_period: Micros,
        lease: Option<Micros>,
        position_error: f64,
        smooth: bool,
        independent_sensing: bool,
        effort: f64,
        seed: u64,
        #[serde(default = "migration::in_step")]
        sync: bool,
        #[serde(default = "migration::once")]
        laps: u32,
    }
    Faults = scenario::Faults => {
        seed: u64,
        link: LinkFaults,
        blackout: Micros,
        noise: f64,
        clock_offset: Micros,
        clock_drift_ppm: f64,
        solver: SolverFaults,
        until: Option<Micros>,
        schedule: Vec<TimedFault>,
        uplink_loss: Option<f64>,
    }
    LinkFaults = scenario::LinkFaults => {
        delay: Micros,
        jitter: Micros,
        loss: f64,
        burst: f64,
        duplicate: f64,
        reorder: f64,
    }
    SolverFaults = scenario::SolverFaults => {
        failure: f64,
        delay: Micros,
    }
    TimedFault = scenario::TimedFault => {
        at: Micros,
        end: Option<Micros>,
        fault: Fault,
    }
    TimedOrder = scenario::TimedOrder => {
        at: Micros,
        order: Order,
        #[serde(default = "migration::usual::<Manner, scenario::Manner>")]
        manner: Manner,
    }
    Manner = scenario::Manner => {
        yaws: Vec<f64>,
        duration_s: Option<f64>,
        assigns: bool,
        tracks: Vec<Track>,
    }
    Track = scenario::Track => {
        times: Vec<f64>,
        positions: Vec<Xyz>,
        #[serde(default)]
        yaws: Vec<f64>,
    }
    MoverSource = scenario::MoverSource => {
        body: Option<String>,
        script: Option<Script>,
    }
    Script = scenario::Script => {
        speed: f64,
        course: Course,
    }
}

enums! {
    Mode = planner::Mode, "lowercase", open => {
        #[serde(rename = "n")]
        NoCommunication,
        #[serde(rename = "c")]
        Communication,
        Ordered,
    }
    Solver = planner::Solver, "kebab-case", open => { ActiveSet, Osqp, }
    Model = scenario::Model, "lowercase" => { Ideal, Quadrotor, Crazyflie, External, }
    Airframe = scenario::Airframe, "lowercase" => { Stock, Upgrade, Brushless, Mixed, }
    Estimate = scenario::Estimate, "lowercase" => { Kalman, Exact, }
    Positioning = scenario::Positioning, "lowercase" => { Mocap, Lighthouse, }
    Sender = scenario::Sender, "kebab-case" => { Bridge, Agent(agent: usize), }
    Fault = scenario::Fault, "kebab-case" => {
        Link { agent: Option<usize>, from: Option<Sender>, faults: LinkFaults },
        Solver { agent: Option<usize>, faults: SolverFaults },
        MocapLoss { agent: usize },
        MoverLoss { mover: usize },
        Freeze { agent: usize },
        Kill { agent: usize },
        KillBridge,
        KillOrchestrator,
        RadioLoss { agent: usize },
        LowBattery { agent: usize },
        Gust { agent: usize },
        SwapBodies { agent: usize },
        RadioBacklog { agent: usize },
        StationLoss { agent: usize },
        Jump { agent: usize, metres: f64 },
    }
    Order = planner::Order, "lowercase", open => {
        GoTo(goals: Vec<(usize, Xyz)>),
        Hold(agents: Vec<usize>),
        Resume(agents: Vec<usize>),
        Land(agents: Vec<usize>),
        LandOn(places: Vec<(usize, Xyz)>),
        TakeOff(heights: Vec<(usize, f64)>),
    }
    Course = scenario::Course, "lowercase" => {
        Path { points: Vec<Xyz>, max_acc: f64, pause_s: f64, repeats: bool },
        Spin { centre: Xyz, axis: Xyz, start: Xyz },
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct World {
    bounds: Aabb,
    obstacles: Vec<Aabb>,
}

impl Stored<Arc<planner::World>> for World {
    fn store(live: &Arc<planner::World>) -> Self {
        Self {
            bounds: Aabb::store(&live.bounds()),
            obstacles: live.obstacles().iter().map(Aabb::store).collect(),
        }
    }

    fn restore(self) -> Arc<planner::World> {
        planner::World::new(self.bounds.restore(), self.obstacles.restore()).into()
    }
}

fn blank_mission() -> planner::Mission {
    let nowhere = planner::Aabb::spanning(Default::default(), Default::default());
    planner::Mission::new(
        planner::World::new(nowhere, Vec::new()),
        Default::default(),
        Vec::new(),
    )
}
