//! What passes between an agent and its own vehicle.

use serde::{Deserialize, Serialize};

use crate::units::{Micros, Xyz};

/// Five equally long pieces of constant acceleration that end at rest.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    pub start: Micros,
    pub piece: Micros,
    pub position: Xyz,
    pub velocity: Xyz,
    pub accelerations: [Xyz; 5],
    /// If so, `accelerations` are the means of ramps that join, and the last of which ends at zero.
    #[serde(skip)]
    pub is_ramped: bool,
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
        /// Whether its plan has come to the place where it was told to land.
        #[serde(skip)]
        should_land: bool,
        #[serde(skip)]
        should_take_off: bool,
        /// To turn to and keep, in rad.
        #[serde(skip)]
        heading: Option<f64>,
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
