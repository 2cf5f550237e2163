//! The messages that only flights with pilots need.

use planner::{Micros, Vec3};
use serde::{Deserialize, Serialize};

use crate::trouble::Trouble;
use crate::units::Xyz;

/// What the pilots are to do. Within a run, calls only move down this list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Call {
    /// Connect and check, with the motors off.
    #[default]
    Check,
    /// In this round, those that [`lifts_in`] names leave the floor for a moment, to show which bodies are theirs.
    Lift(u32),
    /// All rise by a few centimetres, to show their thrust and their headings.
    Hop,
    /// Follow the agent's plans, from the floor and back as often as they say.
    TakeOff,
    /// Come down without plans, and end.
    Land,
}

/// The round's bit of the drone's number. So of any two drones, one lifts in some round while the other stands.
pub fn lifts_in(round: u32, drone: usize) -> bool {
    drone.checked_shr(round).is_some_and(|bits| bits & 1 == 1)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// When it was measured.
    pub time: Micros,
    pub position: Vec3,
    /// x, y, z, w. A single marker has none, and its drone must face +x.
    pub orientation: Option<[f64; 4]>,
}

impl Pose {
    /// The heading, counter-clockwise from +x, in rad.
    pub fn yaw(&self) -> f64 {
        let [x, y, z, w] = self.orientation.unwrap_or_default();
        (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z))
    }
}

/// Pilot to bridge, for each estimate that a drone with a Lighthouse deck sends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OwnPose {
    pub pose: Pose,
    /// Whether it is within the position error of the drone's plan. Only then may a frame have it.
    pub is_on_plan: bool,
    /// A digest of where the drone believes the base stations to be.
    pub geometry: u64,
}

/// Bridge to pilots, every 10 ms.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Poses {
    pub time: Micros,
    pub call: Call,
    /// Each drone's last believable pose.
    pub poses: Vec<Option<Pose>>,
    /// The drones that are to come down without plans, while the others go on.
    pub descending: Vec<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    #[default]
    Checking,
    Checked,
    Hopping,
    /// On the floor with the motors off, and ready to take off.
    Hopped,
    TakingOff,
    Flying,
    /// Finishing its last plan and taking no other.
    Holding,
    Landing,
    /// On the floor with the motors off, and done with this run.
    Down,
    /// The drone has confirmed an emergency stop.
    Stopped,
    /// The radio link is gone.
    Lost,
}

impl Stage {
    pub fn is_airborne(self) -> bool {
        matches!(
            self,
            Self::TakingOff | Self::Flying | Self::Holding | Self::Landing
        )
    }

    pub fn is_final(self) -> bool {
        matches!(self, Self::Down | Self::Stopped | Self::Lost)
    }
}

/// Pilot to conductor, ten times a second and on every change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PilotStatus {
    pub stage: Stage,
    /// The failed check or the failsafe that ended its flight.
    pub trouble: Option<Trouble>,
    pub voltage: f64,
    /// The most that the pilot has run behind its schedule.
    pub lag: Micros,
    /// The last round in which it has lifted and come to rest again.
    pub lifted_in: Option<u32>,
    /// What the user should know, though it stops nothing.
    pub warnings: Vec<String>,
}

/// A setpoint as it went to a drone, with all that is fed forward.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SentSetpoint {
    /// On the bridge's clock.
    pub time: Micros,
    pub position: Xyz,
    pub velocity: Xyz,
    pub acceleration: Xyz,
    /// In rad/s, about the body's x, y and z.
    pub rates: Xyz,
}
