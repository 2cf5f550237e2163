//! Where a drone says that it is, in a flight without motion capture.

use serde::{Deserialize, Serialize};

use crate::v1::hardware::Pose;

/// Pilot to bridge, for each estimate that its drone sends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OwnPose {
    pub pose: Pose,
    /// Whether it is within the position error of the drone's plan. Only then may a frame have it.
    pub is_on_plan: bool,
    /// A digest of where the drone believes the base stations to be.
    pub geometry: u64,
}
