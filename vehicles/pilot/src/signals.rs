//! What passes between a pilot and its drone.

use models::{Airflow, Setpoint};
use planner::basics::{Micros, Vec3};
use proto::pilots::Pose;

/// The slowest log comes every 100 ms.
const LOGS_OLD: Micros = 500_000;

/// What the pilot asks of the drone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Nothing,
    Arm,
    /// Only once the drone knows that it has landed: before that, it counts as a crash.
    Disarm,
    Fly(Setpoint),
    /// Only for the floor: in the air this drops the drone.
    MotorsOff,
    /// Cuts the motors and locks the drone until it is restarted.
    EmergencyStop,
}

/// A change to the drone's parameters. It takes a few round trips.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    ResetEstimate { position: Vec3, yaw: f64 },
    Mass(f64),
    Drag(f64),
}

/// What the drone believes of itself.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub position: Vec3,
    /// In m/s.
    pub climb: f64,
    /// In rad.
    pub yaw: f64,
}

/// One entry of the log in which a drone with a Lighthouse deck reports its estimate.
#[derive(Clone, Copy, Debug)]
pub struct Fix {
    /// On the drone's clock.
    pub stamp: Micros,
    /// On ours.
    pub received: Micros,
    pub position: Vec3,
    pub velocity: Vec3,
    /// x, y, z, w.
    pub orientation: [f64; 4],
    /// In m².
    pub height_variance: f64,
    /// How many base stations feed its filter. In the dark, the firmware repeats its last count for up to 2 s.
    pub stations: u32,
}

impl Fix {
    pub fn estimate(&self) -> Estimate {
        Estimate {
            position: self.position,
            climb: self.velocity.z,
            yaw: self.pose(0).yaw(),
        }
    }

    pub(crate) fn pose(&self, time: Micros) -> Pose {
        Pose {
            time,
            position: self.position,
            orientation: Some(self.orientation),
        }
    }
}

/// What is known of the drone.
#[derive(Clone, Default)]
pub struct Vitals {
    /// Why it could not be set up.
    pub failure: Option<String>,
    pub warnings: Vec<String>,
    pub estimate: Option<Estimate>,
    /// What its controller takes for its mass, if we can calibrate that.
    pub mass: Option<f64>,
    /// What its filter takes for its drag, if we may change that.
    pub drag: Option<f64>,
    pub airflow: Option<Airflow>,
    /// The newest, if it has a Lighthouse deck.
    pub fix: Option<Fix>,
    /// With that deck: the largest variance of its position in m², and a digest of its base stations.
    pub variance: f64,
    pub geometry: u64,
    pub voltage: f64,
    /// When the logs last came that hold the estimate, the airflow and the voltage.
    pub logged_at: Micros,
    pub state: State,
    pub echoed_at: Option<Micros>,
    /// The median of the last few.
    pub round_trip: Micros,
}

impl Vitals {
    /// Whether those still say how the drone is.
    pub(crate) fn are_current(&self, now: Micros) -> bool {
        now - self.logged_at <= LOGS_OLD
    }

    /// With Lighthouse that takes two base stations, since one shows no distance.
    pub(crate) fn knows_its_place(&self) -> bool {
        self.fix.is_none_or(|fix| fix.stations >= 2)
    }
}

/// What the firmware says of its motors.
#[derive(Clone, Copy, Default)]
pub struct State {
    pub can_be_armed: bool,
    pub is_armed: bool,
    pub arms_itself: bool,
    pub can_fly: bool,
    pub is_flying: bool,
    pub has_tumbled: bool,
    pub is_locked: bool,
    pub has_crashed: bool,
    /// The firmware then stops its motors.
    pub has_deck_fault: bool,
}

impl State {
    pub(crate) fn is_out_of_control(&self) -> bool {
        self.is_locked || self.has_crashed || self.has_tumbled || self.has_deck_fault
    }
}

impl std::fmt::Display for State {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let words = [
            (self.can_be_armed, "can be armed"),
            (self.is_armed, "armed"),
            (self.can_fly, "can fly"),
            (self.is_flying, "flying"),
            (self.has_tumbled, "tumbled"),
            (self.is_locked, "locked"),
            (self.has_crashed, "crashed"),
            (self.has_deck_fault, "a deck has failed or is loose"),
        ];
        let words: Vec<_> = words
            .into_iter()
            .filter_map(|(is_so, word)| is_so.then_some(word))
            .collect();
        write!(f, "[{}]", words.join(", "))
    }
}
