//! The messages of a flight. The order of fields and variants is the wire format.

use std::ops::Range;
use std::sync::Arc;

use planner::{HalfSpace, Micros, Params, Solver, Task, Trajectory, Vec3, Vehicle, World};
use scenario::{Drone, Faults, Model, Scenario};
use serde::{Deserialize, Serialize};

use crate::codec::Dropped;
use crate::hardware::Order;

/// A position in whole micrometres, so that all who get it hold the same bits.
pub type Point = [i32; 3];

pub fn to_point(position: Vec3) -> Point {
    position.map(|metres| (metres * 1e6).round() as i32).into()
}

pub fn to_position(point: &Point) -> Vec3 {
    Vec3::from(point.map(f64::from)) / 1e6
}

/// Every drone's position at one instant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub number: u64,
    /// When it was measured, on the bridge's clock.
    pub time: Micros,
    pub positions: Vec<Point>,
}

/// Consecutive frames, the oldest first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Frames {
    /// When the flight began.
    pub start: Micros,
    pub frames: Vec<Arc<Frame>>,
}

/// What all who take part in a run know beforehand. It holds nobody's start or goal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub agents: usize,
    /// When the run was set up.
    pub epoch: Micros,
    pub world: Arc<World>,
    pub vehicle: Vehicle,
    pub params: Params,
    pub model: Model,
    pub solver: Solver,
    pub faults: Faults,
    /// Empty when the vehicles are simulated.
    pub drones: Vec<Drone>,
}

impl Setup {
    pub fn new(scenario: &Scenario, epoch: Micros) -> Self {
        Self {
            agents: scenario.agents(),
            epoch,
            world: scenario.mission.world.clone(),
            vehicle: scenario.mission.vehicle,
            params: scenario.params.clone(),
            model: scenario.model,
            solver: scenario.solver,
            faults: scenario.faults.clone(),
            drones: Vec::new(),
        }
    }
}

/// Bridge to one agent and its pilot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Briefing {
    pub setup: Arc<Setup>,
    /// `None` until the orchestrator knows where the drone stands.
    pub task: Option<Task>,
}

/// Orchestrator to bridge. Each is safe to repeat.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    Load {
        setup: Arc<Setup>,
        tasks: Vec<Task>,
    },
    /// Begin the frames this long from now.
    Start {
        after: Micros,
    },
    Order(Order),
    End,
    /// Send the telemetry again, from this number on.
    Resend {
        from: u64,
    },
}

/// Bridge to all, five times a second. The header holds the run that it serves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Beacon {
    pub has_tasks: bool,
    pub start: Option<Micros>,
    pub is_over: bool,
    /// The bridge's clock.
    pub time: Micros,
    /// An agent that speaks another protocol version, and that version.
    pub stranger: Option<(usize, u16)>,
    /// What is wrong with the pose source.
    pub trouble: Option<String>,
    /// The numbers of the telemetry that can still be sent again.
    pub telemetry: Range<u64>,
    pub dropped: Dropped,
}

/// Agent to bridge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    Join,
    Ping { sent: Micros },
    Fetch { from: u64 },
}

/// Bridge to one agent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reply {
    Pong {
        sent: Micros,
        received: Micros,
        has_started: bool,
    },
    Frames(Frames),
}

/// A set of agents, one bit each.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AgentSet(Vec<u8>);

impl AgentSet {
    pub fn of(members: &[bool]) -> Self {
        Self(
            members
                .chunks(8)
                .map(|eight| {
                    eight
                        .iter()
                        .rev()
                        .fold(0, |byte, &is_in| byte << 1 | u8::from(is_in))
                })
                .collect(),
        )
    }

    pub fn contains(&self, agent: usize) -> bool {
        self.0
            .get(agent / 8)
            .is_some_and(|byte| byte >> (agent % 8) & 1 != 0)
    }

    pub fn intersect(&mut self, other: &Self) {
        self.0.truncate(other.0.len());
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(ours, theirs)| *ours &= theirs);
    }
}

/// In mode `c`, one agent's `e_i` and proposed frame, or what a round made of them all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ballot {
    pub round: u64,
    pub frame: u64,
    pub reached: AgentSet,
}

/// Agent to all other agents.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Peer {
    Hello {
        task: Arc<Task>,
        map_digest: u64,
        params_digest: u64,
        /// Whether the sender still lacks somebody's task.
        is_asking: bool,
        is_rejoining: bool,
    },
    Vote {
        incarnation: Micros,
        ballot: Ballot,
        /// The result of the round before, for whoever missed a vote in it.
        previous: Option<Ballot>,
    },
    /// A restarted agent asks for the results from round `from` on.
    Recall { incarnation: Micros, from: u64 },
    Minutes {
        to: usize,
        incarnation: Micros,
        /// How many rounds the sender has decided.
        decided: u64,
        /// False if the sender is recovering too, and so may know of no round at all.
        is_witness: bool,
        results: Vec<Ballot>,
        /// The vote that the asker cast in the open round before it died.
        held: Option<Ballot>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub id: u64,
    /// The plan that this one takes over from.
    pub parent: u64,
    pub trajectory: Trajectory,
}

/// Agent to its own vehicle.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Command {
    Fly(Plan),
    /// Four times a second: the agent is alive, and believes this plan to be the newest.
    Heartbeat {
        newest: Option<u64>,
        has_arrived: bool,
    },
}

/// Vehicle to its agent, when it is not flying what the agent believes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Correction {
    /// The plan that the agent sent or named.
    pub about: Option<u64>,
    pub late_by: Micros,
    pub newest: Plan,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// It lacks the tasks of these agents (the first few).
    Exchanging(Vec<usize>),
    #[default]
    Planning,
    CheckingClock,
    Ready,
    Refused(String),
}

/// Counts since the agent's process began this run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counters {
    pub plans: u64,
    pub failed_solves: u64,
    pub late_plans: u64,
    pub dropped: Dropped,
}

/// Agent to orchestrator, ten times a second. No flight depends on it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    pub incarnation: Micros,
    pub phase: Phase,
    /// The number of frames applied; `digests` are those of the last few states.
    pub steps: u64,
    pub digests: Vec<u64>,
    pub progress: u64,
    pub is_finished: bool,
    pub waypoint: Point,
    pub subgoal: Point,
    pub waits_for: Option<usize>,
    /// In mode `c`, an agent whose vote holds up the state.
    pub waits_to_hear: Option<usize>,
    /// The age of the newest state's frame.
    pub data_age: Option<Micros>,
    pub cell: Vec<HalfSpace>,
    pub corridor: Vec<HalfSpace>,
    /// The rounds decided since the last status.
    pub rounds: Vec<Ballot>,
    pub counters: Counters,
}

/// A status, with what the driver around the agent measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub status: Status,
    pub step_times_us: Vec<f32>,
    pub plan_times_us: Vec<f32>,
}

/// Every drone's true position, or the best there is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Truth {
    pub time: Micros,
    pub positions: Vec<Point>,
}

/// Bridge to orchestrator: what has happened since the last one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Telemetry {
    /// Counts from 0 in each run.
    pub number: u64,
    pub start: Option<Micros>,
    pub plans: Vec<(usize, Plan)>,
    pub truths: Vec<Truth>,
    pub frames: Vec<Arc<Frame>>,
    /// The most that the bridge ran behind its schedule.
    pub lag: Micros,
}
