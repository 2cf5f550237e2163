//! What the supervisor tells its clients of a flight with Crazyflies.

use serde::{Deserialize, Serialize};

use crate::units::Micros;

/// A flight only moves down this list.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    /// The preflight and the hops.
    #[default]
    Preparing,
    /// Drones take off, fly and land as they are told.
    Mission,
    /// All have been called down, and land by their plans.
    Landing,
    /// Whoever is still in the air comes down without plans.
    Descent,
    /// Every drone is on the floor or has fallen.
    Over,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    #[default]
    OnTheFloor,
    TakingOff,
    Flying,
    Landing,
    Fallen,
}

/// What can end a drone's flight. `docs/hardware.md` gives the response to each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mishap {
    /// Of the preflight, the hop or the take-off.
    FailedCheck,
    LowBattery,
    OffCourse,
    OutOfBounds,
    OutOfControl,
    RadioLost,
    LatePoses,
    NotTracked,
    SwappedBodies,
    RadioBacklog,
    LostBaseStations,
    Jumped,
    PilotQuit,
    PilotSilent,
    PlannerSilent,
    EmergencyStop,
    TimeLimit,
    NoProgress,
}

impl Mishap {
    /// Whether it says nothing of the other drones, and leaves its own able to land.
    pub fn is_one_drones_own(self) -> bool {
        matches!(
            self,
            Self::LowBattery | Self::PlannerSilent | Self::OffCourse
        )
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cause {
    pub kind: Mishap,
    /// Those that it befell. Empty for the whole flight.
    pub drones: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    /// On the bridge's clock.
    pub time: Micros,
    pub cause: Cause,
    /// For the user.
    pub text: String,
    /// Whether the others fly on.
    pub lands_alone: bool,
}

/// Beside each telemetry message.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Supervision {
    pub stage: Stage,
    /// Per drone.
    pub phases: Vec<Phase>,
    /// In order of time. The first is the flight's cause.
    pub incidents: Vec<Incident>,
    pub warnings: Vec<String>,
}
