//! Orders in flight, and the other events that travel with the frames.

use serde::{Deserialize, Serialize};

use crate::units::{Micros, Point, Xyz};

/// Of a request. Tracks make one long.
pub const ORDER_BYTES_MAX: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Goto,
    Hold,
    Resume,
    Land,
    Takeoff,
    /// To the agents it is a `Goto` to the ends of the tracks. The orchestrator plays those as steering.
    Follow,
}

/// From a user to the orchestrator, as plain JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    /// The sender's choice. An order with a known id is only answered again.
    pub id: u64,
    pub action: Action,
    /// `None` for all.
    #[serde(default)]
    pub agents: Option<Vec<usize>>,
    /// For `Goto`, and for `Land` at chosen places: one for each of the agents.
    #[serde(default)]
    pub goals: Vec<Xyz>,
    /// For `Takeoff`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height: Option<f64>,
    /// For `Goto`: a heading in rad for each of the goals.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yaws: Vec<f64>,
    /// For `Goto`: the seconds that the move is to take.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration: Option<f64>,
    /// For `Goto`: whether any of the agents may take any of the goals.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub assign: bool,
    /// For `Follow`: one for each of the agents.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tracks: Vec<Track>,
}

/// Where one drone is to be at each of some times, in s from the order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Track {
    pub times: Vec<f64>,
    pub positions: Vec<Xyz>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub yaws: Vec<f64>,
}

/// From a user's controller to the orchestrator, as plain JSON. A list is empty, or has an entry
/// for each of the agents, which may be `null`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SteeringRequest {
    /// `None` for all.
    pub agents: Option<Vec<usize>>,
    pub positions: Vec<Option<Xyz>>,
    pub velocities: Vec<Option<Xyz>>,
    pub accelerations: Vec<Option<Xyz>>,
    pub yaws: Vec<Option<f64>>,
}

/// One drone's command as the agents get it, in millionths of the SI units.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Steering {
    pub agent: usize,
    /// When it holds, on the bridge's clock.
    pub time: Micros,
    pub position: Option<Point>,
    pub velocity: Point,
    pub acceleration: Point,
    /// Whether it is part of a track, whose end stays the drone's goal.
    pub keeps_goal: bool,
}

/// A heading to turn to, in µrad.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Turn {
    pub agent: usize,
    pub yaw: i32,
}

/// Orchestrator to bridge, once. For each agent, the newest rides with the next frame.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Commands {
    pub steerings: Vec<Steering>,
    pub turns: Vec<Turn>,
}

/// A request as the agents get it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Order {
    pub id: u64,
    pub action: Action,
    #[serde(default)]
    pub agents: Option<Vec<usize>>,
    /// For `Takeoff`, only their heights count.
    #[serde(default)]
    pub goals: Vec<Xyz>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OrderState {
    Queued,
    Accepted,
    Refused,
    Done,
    /// One of its agents got another goal first.
    Replaced,
}

/// The orchestrator's answer, as plain JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// `None` if the order had none that could be read.
    pub id: Option<u64>,
    pub state: OrderState,
    pub reason: Option<String>,
}

/// Orchestrator to bridge, over and over until an agent has given its verdict.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Relay {
    /// Counts from 0 in each run. The bridge takes only the next.
    pub number: u64,
    pub order: Order,
}

/// Beside an agent's report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The relay's.
    pub number: u64,
    pub refusal: Option<String>,
}

/// Beside a frame. Agents take it before that frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    Steer(Steering),
    Turn(Turn),
    /// The frame has this drone where it was last seen.
    Unseen(usize),
}
