//! Movers. All of it travels in attachments.

use serde::{Deserialize, Serialize};

use crate::units::{Micros, Point, Xyz};

pub const MOVERS_MAX: usize = 64;

/// What agents are told of one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mover {
    pub radius: f64,
    pub height: Option<f64>,
    pub downwash: f64,
    pub speed: f64,
}

/// What only the bridge is told of one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MoverSource {
    pub body: Option<String>,
    pub script: Option<Script>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Script {
    Path {
        speed: f64,
        max_acc: f64,
        points: Vec<Xyz>,
        pause_s: f64,
        repeats: bool,
    },
    Spin {
        speed: f64,
        centre: Xyz,
        axis: Xyz,
        start: Xyz,
    },
}

/// A fault: mocap does not see a mover.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MoverLoss {
    pub mover: usize,
    pub at: Micros,
    pub end: Option<Micros>,
}

/// Where a mover was last seen, and when on the bridge's clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    pub position_um: Point,
    pub stamp_us: Micros,
}
