//! What the conductor tells of a flight.

use planner::Micros;
use serde::{Deserialize, Serialize};

use crate::orders::Receipt;
use crate::trouble::Trouble;
use crate::units::Xyz;

/// A flight only moves down this list. One that begins in the air has `Gathering`, `Mission` and `Over`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Stage {
    /// Pilots check their drones, with the motors off.
    #[default]
    Preflight,
    /// Agents exchange their tasks, and make the first plan.
    Gathering,
    /// The user has yet to allow the motors to start.
    Ready,
    Hops,
    /// Drones take off, fly and land as they are told.
    Mission,
    /// All have been called down, and land by their plans.
    Landing,
    /// Whoever is still in the air comes down without plans.
    Descent,
    Over,
}

/// What can end a mission, or one drone's part in it. `docs/hardware.md` gives the response to each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
    MoverNear,
    MoverLost,
    /// By the user.
    Interrupted,
    /// By the referee. Models that have no pilots fly on, so that the whole flight is measured.
    Breach,
    /// By the referee too.
    Diverged,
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
    pub stage: Stage,
    pub cause: Cause,
    /// For the user.
    pub text: String,
    /// As a pilot reported it.
    pub trouble: Option<Trouble>,
    /// In a stall, the drones that have stopped on others' goals.
    pub blockers: Vec<usize>,
    /// Whether the others fly on.
    pub lands_alone: bool,
}

impl Incident {
    pub fn new(time: Micros, kind: Mishap, drones: Vec<usize>, text: String) -> Self {
        Self {
            time,
            stage: Stage::default(),
            cause: Cause { kind, drones },
            text,
            trouble: None,
            blockers: Vec::new(),
            lands_alone: false,
        }
    }
}

/// What a note is about. Programs go by this, and never by the words.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    /// An injected one has begun.
    Fault,
    FaultOver,
    Failure,
    Stage,
    Order,
    /// In a drone's poses.
    Gap,
    Other,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub subject: Subject,
    pub text: String,
}

impl Subject {
    pub fn note(self, text: impl Into<String>) -> Note {
        Note {
            subject: self,
            text: text.into(),
        }
    }
}

/// What has happened, in order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Notice {
    Stage(Stage),
    Incident(Incident),
    Receipt(Receipt),
    /// To be shown now.
    Note(Note),
    /// For the summary.
    Warning(Note),
}

/// How the flight stands now. Times are on the bridge's clock.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Standing {
    pub stage: Stage,
    /// Before the mission, what it waits for.
    pub waits_for: Option<String>,
    /// When the first hop began, or else the frames.
    pub origin: Option<Micros>,
    /// When the frames begin.
    pub start: Option<Micros>,
    pub takes_orders: bool,
    /// Once the mission has ended well: since when all have been at their last goals.
    pub arrived_at: Option<Micros>,
    pub goals_reached: u64,
    /// The longest that an agent took from one goal, or from an order, to the next.
    pub slowest_goal: Option<Micros>,
    pub drones: Vec<DroneState>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct DroneState {
    /// Its next.
    pub goal: Option<Xyz>,
    /// Whether it has done all that it was told.
    pub is_home: bool,
    pub is_held: bool,
    pub is_turning: bool,
    /// Whether it stands, or has been told to land.
    pub is_landing: bool,
    /// Whether it has left the mission.
    pub is_down: bool,
    /// Whether a fault did that.
    pub has_dropped_out: bool,
    /// Whether a pilot has it in the air.
    pub is_aloft: bool,
    /// `None` without a pilot.
    pub voltage: Option<f64>,
}
