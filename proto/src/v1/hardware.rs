//! The messages that only flights with Crazyflies, real or rehearsed, need.

use serde::{Deserialize, Serialize};

use crate::additions::{PosesAdditions, Remarks};
use crate::units::{Micros, Xyz};

/// What the pilots are to do. Within a run, orders only move down this list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Order {
    /// Connect and check, with the motors off.
    #[default]
    Check,
    /// This drone lifts by a few centimetres, to show which body it is and which way is up.
    Hop(usize),
    /// Follow the agent's plans, from the floor and back as often as they say.
    TakeOff,
    /// Come down without plans, and end.
    Land,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// When it was measured, on the bridge's clock.
    pub time: Micros,
    pub position: Xyz,
    /// x, y, z, w. All are zero for a drone that the set-up gives a single marker.
    pub orientation: [f64; 4],
}

/// Bridge to pilots, every 10 ms.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Poses {
    pub time: Micros,
    pub order: Order,
    /// Each drone's last believable pose.
    pub poses: Vec<Option<Pose>>,
    #[serde(skip)]
    pub additions: PosesAdditions,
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
    /// Flying, at rest on its last goal.
    Arrived,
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
            Self::TakingOff | Self::Flying | Self::Arrived | Self::Holding | Self::Landing
        )
    }

    pub fn is_final(self) -> bool {
        matches!(self, Self::Down | Self::Stopped | Self::Lost)
    }
}

/// Pilot to bridge and orchestrator, ten times a second and on every change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PilotStatus {
    pub stage: Stage,
    /// The failed check or the failsafe that ended its flight.
    pub trouble: Option<String>,
    pub voltage: f64,
    /// The most that the pilot has run behind its schedule.
    pub lag: Micros,
    #[serde(skip)]
    pub additions: Remarks,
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

/// Pilot to orchestrator, with each status while it flies. No flight depends on it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Setpoints(pub Vec<SentSetpoint>);
