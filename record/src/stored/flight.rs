//! What a recording and a summary keep of the messages of a flight.

use planner::Micros;
use proto::{Point, Xyz, conduct, to_point, to_position};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Stored, enums, structs};

structs! {
    Sighting = proto::Sighting => {
        position_um: Point,
        stamp_us: Micros,
    }
    Order = scenario::NamedOrder, with id => {
        action: Action,
        agents: Vec<usize>,
        goals: Vec<Xyz>,
    }
    Cause = conduct::Cause => {
        kind: Mishap,
        drones: Vec<usize>,
    }
    Dropped = proto::codec::Dropped => {
        malformed: u64,
        oversized: u64,
        replayed: u64,
        foreign_run: u64,
        overflow: u64,
    }
}

enums! {
    Action = proto::orders::Action, "lowercase" => { Goto, Hold, Resume, Land, Takeoff, Follow, }
    Subject = conduct::Subject, "kebab-case" => { Fault, FaultOver, Failure, Stage, Order, Gap, Other, }
    Mishap = conduct::Mishap, "kebab-case" => {
        FailedCheck,
        LowBattery,
        OffCourse,
        OutOfBounds,
        OutOfControl,
        RadioLost,
        LatePoses,
        NotTracked,
        SwappedBodies,
        RadioBacklog,
        LostBaseStations,
        Jumped,
        PilotQuit,
        PilotSilent,
        PlannerSilent,
        EmergencyStop,
        TimeLimit,
        NoProgress,
        MoverNear,
        MoverLost,
        Interrupted,
        Breach,
        Diverged,
    }
}

/// Vectors and angles are in millionths.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Event {
    Order(Order),
    Absent(usize),
    Back(usize),
    Lost(usize),
    Recalled(usize),
    Armed(usize),
    Trimmed(usize),
    Parked(usize),
    Unseen(usize),
    Slowed(usize, u32),
    Steer {
        agent: usize,
        time: Micros,
        position: Option<Point>,
        velocity: Point,
        acceleration: Point,
        keeps_goal: bool,
    },
    Turn {
        agent: usize,
        yaw: i32,
    },
}

impl Stored<planner::Event> for Event {
    fn store(live: &planner::Event) -> Self {
        use planner::Event as Live;
        match *live {
            Live::Order(ref order) => {
                Self::Order(Order::store(&scenario::NamedOrder::of(0, order)))
            }
            Live::Absent(agent) => Self::Absent(agent),
            Live::Back(agent) => Self::Back(agent),
            Live::Lost(agent) => Self::Lost(agent),
            Live::Recalled(agent) => Self::Recalled(agent),
            Live::Armed(agent) => Self::Armed(agent),
            Live::Trimmed(agent) => Self::Trimmed(agent),
            Live::Parked(agent) => Self::Parked(agent),
            Live::Unseen(agent) => Self::Unseen(agent),
            Live::Slowed(agent, times) => Self::Slowed(agent, times),
            Live::Steer(agent, steering) => Self::Steer {
                agent,
                time: steering.time,
                position: steering.position.map(to_point),
                velocity: to_point(steering.velocity),
                acceleration: to_point(steering.acceleration),
                keeps_goal: steering.keeps_goal,
            },
            Live::Turn(agent, yaw) => Self::Turn {
                agent,
                yaw: (yaw * 1e6).round() as i32,
            },
            _ => unreachable!("{live:?} has no stored form"),
        }
    }

    fn restore(self) -> planner::Event {
        use planner::Event as Live;
        match self {
            Self::Order(order) => Live::Order(order.restore().for_the_agents()),
            Self::Absent(agent) => Live::Absent(agent),
            Self::Back(agent) => Live::Back(agent),
            Self::Lost(agent) => Live::Lost(agent),
            Self::Recalled(agent) => Live::Recalled(agent),
            Self::Armed(agent) => Live::Armed(agent),
            Self::Trimmed(agent) => Live::Trimmed(agent),
            Self::Parked(agent) => Live::Parked(agent),
            Self::Unseen(agent) => Live::Unseen(agent),
            Self::Slowed(agent, times) => Live::Slowed(agent, times),
            Self::Steer {
                agent,
                time,
                position,
                velocity,
                acceleration,
                keeps_goal,
            } => {
                let mut steering = planner::Steering::default();
                steering.time = time;
                steering.position = position.as_ref().map(to_position);
                steering.velocity = to_position(&velocity);
                steering.acceleration = to_position(&acceleration);
                steering.keeps_goal = keeps_goal;
                Live::Steer(agent, steering)
            }
            Self::Turn { agent, yaw } => Live::Turn(agent, f64::from(yaw) / 1e6),
        }
    }
}
