//! Orders and steering, as users give them in plain JSON.

pub use scenario::{Action, Request};
use serde::{Deserialize, Serialize};

use crate::units::Xyz;

/// Of a request. Tracks make one long.
pub const ORDER_BYTES_MAX: usize = 16 << 20;

/// From a user's controller to the conductor. A list is empty, or has an entry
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

/// The conductor's answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// `None` if the order had none that could be read.
    pub id: Option<u64>,
    pub state: OrderState,
    pub reason: Option<String>,
}

impl Receipt {
    pub fn refusal(id: Option<u64>, reason: String) -> Self {
        Self {
            id,
            state: OrderState::Refused,
            reason: Some(reason),
        }
    }
}

/// Why the user's JSON cannot be read. `page` is that of the docs.
fn unreadable(error: &serde_json::Error, page: &str) -> String {
    let flaw: String = error.to_string().chars().take(300).collect();
    format!("it cannot be read: {flaw}; see docs/{page}.md")
}

pub fn read(json: &[u8]) -> Result<Request, Receipt> {
    if json.len() > ORDER_BYTES_MAX {
        let reason = format!("it is over the limit of {ORDER_BYTES_MAX} bytes");
        return Err(Receipt::refusal(None, reason));
    }
    serde_json::from_slice(json).map_err(|error| {
        let value: serde_json::Value = serde_json::from_slice(json).unwrap_or_default();
        Receipt::refusal(value["id"].as_u64(), unreadable(&error, "orders"))
    })
}

impl SteeringRequest {
    pub fn read(json: &[u8]) -> Result<Self, String> {
        serde_json::from_slice(json).map_err(|error| unreadable(&error, "steering"))
    }
}
