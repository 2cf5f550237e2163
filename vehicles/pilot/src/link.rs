//! How a pilot reaches its drone.

use planner::basics::Micros;
use proto::pilots::Pose;

use crate::signals::{Action, Setting, Vitals};

/// Poses and setpoints go to a vehicle, and its state comes back. No method waits.
pub trait Link {
    fn vitals(&self) -> Vitals;

    fn send_pose(&mut self, now: Micros, pose: Pose);

    /// Returns whether it was queued. One that then never leaves shows up as missing echoes.
    fn send(&mut self, now: Micros, action: Action) -> bool;

    /// The pilot works out each setting afresh, so a link that is busy may drop one.
    fn change(&mut self, now: Micros, setting: Setting);
}
