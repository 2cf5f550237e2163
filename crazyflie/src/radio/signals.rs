//! What passes between a pilot and its drone.

use basics::{Micros, Vec3};
use crazyflie_lib::subsystems::supervisor::SupervisorInfo;
use physics::{Airflow, Setpoint};

/// What the pilot asks of the drone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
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
pub(crate) enum Setting {
    ResetEstimate { yaw: f64 },
    Mass(f64),
    Drag(f64),
}

/// What the drone believes of itself.
#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    pub position: Vec3,
    /// In m/s.
    pub climb: f64,
    /// In rad.
    pub yaw: f64,
}

/// What is known of the drone.
#[derive(Clone, Default)]
pub(crate) struct Vitals {
    /// Why it could not be set up.
    pub failure: Option<String>,
    pub warnings: Vec<String>,
    pub estimate: Option<Estimate>,
    /// What its controller takes for its mass, if we can calibrate that.
    pub mass: Option<f64>,
    /// What its filter takes for its drag, if we may change that.
    pub drag: Option<f64>,
    pub airflow: Option<Airflow>,
    pub voltage: f64,
    pub state_bits: u16,
    pub echoed_at: Option<Micros>,
    /// The median of the last few.
    pub round_trip: Micros,
}

impl Vitals {
    pub fn state(&self) -> SupervisorInfo {
        SupervisorInfo::from_bits(self.state_bits)
    }

    pub fn is_out_of_control(&self) -> bool {
        let state = self.state();
        state.is_locked() || state.is_crashed() || state.is_tumbled()
    }

    pub fn state_text(&self) -> String {
        format!("{:?}", self.state().active_states())
    }
}
