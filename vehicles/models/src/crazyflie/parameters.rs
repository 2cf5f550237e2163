//! The firmware's parameters that a flight needs.

use planner::basics::Vec3;
use scenario::Positioning;

use super::tuning::{Parameters, tuned};

pub const MASS: &str = "ctrlMel.mass";
/// With it, the firmware bends and slows our setpoints. An earlier program may have left it on.
pub const AVOIDANCE: &str = "colAv.enable";
/// In ms. For this long after a landing, a Brushless idles and ignores an emergency stop.
const LANDED_TIMEOUT: (&str, f64) = ("supervisor.landedTimeout", 200.0);

/// The firmware's default. With the higher one that suits mocap, the estimate drifts further while a station is hidden.
const LIGHTHOUSE_PROCESS_NOISE: (&str, f64) = ("kalman.pNAcc_xy", 0.5);

/// An earlier program may have left these at 0. Stations then count as active, though one alone, or
/// all of them, give the filter nothing.
const LIGHTHOUSE_FEEDS_THE_FILTER: [&str; 2] = ["lighthouse.method", "lighthouse.fwdToEstimator"];

/// Ours, with a fleet's own.
pub fn parameters_for(own: &Parameters, positioning: Positioning) -> Parameters {
    let mut own = own.clone();
    if positioning == Positioning::Lighthouse {
        let (name, value) = LIGHTHOUSE_PROCESS_NOISE;
        own.entry(name.into()).or_insert(value);
        own.extend(LIGHTHOUSE_FEEDS_THE_FILTER.map(|name| (name.into(), 1.0)));
    }
    let mut values = tuned(&own);
    values
        .entry(LANDED_TIMEOUT.0.into())
        .or_insert(LANDED_TIMEOUT.1);
    values.insert(AVOIDANCE.into(), 0.0);
    values
}

/// What the filter begins with when it is reset. On the floor it is pulled back to that heading, and
/// from a wrong place Lighthouse's sweeps can take seconds to set it right.
pub fn initial_estimate(position: Vec3, yaw: f64) -> [(&'static str, f64); 4] {
    [
        ("kalman.initialX", position.x),
        ("kalman.initialY", position.y),
        ("kalman.initialZ", position.z),
        ("kalman.initialYaw", yaw),
    ]
}
