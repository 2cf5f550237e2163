//! Orders in flight, and the other events that travel with the frames.

use serde::{Deserialize, Serialize};

use crate::units::Xyz;

/// Of a request.
pub const ORDER_BYTES_MAX: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Goto,
    Hold,
    Resume,
    Land,
    Takeoff,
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
}
