//! What passes between a pilot and its drone.

use basics::{Micros, Vec3};
use crazyflie_lib::subsystems::supervisor::SupervisorInfo;
use planner::Motion;

/// What the pilot asks of the drone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Nothing,
    Arm,
    Fly {
        reference: Motion,
        yaw: f64,
    },
    /// Only for the floor: in the air this drops the drone.
    MotorsOff,
    /// Cuts the motors and locks the drone until it is restarted.
    EmergencyStop,
}

/// What is known of the drone.
#[derive(Clone, Default)]
pub(crate) struct Vitals {
    /// Why it could not be set up.
    pub failure: Option<String>,
    pub estimate: Option<Vec3>,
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
