//! What the runtime must know of a kind of vehicle, as data.

use planner::basics::{Micros, Vec3};

use crate::settings::{Model, Unknown};

const UNLIMITED: Vec3 = Vec3::new(f64::INFINITY, f64::INFINITY, f64::INFINITY);

pub struct Profile {
    /// The limits within which it keeps its tracking error.
    pub max_vel: Vec3,
    pub max_acc: Vec3,
    pub max_jerk: Vec3,
    /// The fastest that it turns, in rad/s.
    pub turn_rate: f64,
    /// Across the propellers, in m.
    pub body_width: f64,
    /// The stated bound on its distance from its plan, in m.
    pub tracking_error: f64,
    /// The least downwash factor with which it keeps that.
    pub downwash: f64,
    /// What space that was never scanned counts as.
    pub(crate) unknown: Unknown,
    /// Without setpoints, when it no longer holds its position, and when its motors stop.
    pub drifts_after: Micros,
    pub falls_after: Micros,
    /// How long its motors take to reach the thrust of a hover.
    pub spin_up: Micros,
    /// How much lower its battery reads under load, in V.
    pub battery_sag: f64,
    /// Each period, its thrust is trimmed by this share for each metre that it hovers too low. That mends about a third.
    pub trim_per_m: f64,
    pub trim_period: Micros,
}

impl Profile {
    const IDEAL: Self = Self {
        max_vel: UNLIMITED,
        max_acc: UNLIMITED,
        max_jerk: UNLIMITED,
        tracking_error: 0.0,
        downwash: 1.0,
        unknown: Unknown::Free,
        ..Self::CRAZYFLIE
    };
    const QUADROTOR: Self = Self {
        tracking_error: 0.03,
        ..Self::IDEAL
    };
    /// It may be a real drone, of which we know only what its user states.
    const EXTERNAL: Self = Self {
        max_vel: UNLIMITED,
        max_acc: UNLIMITED,
        max_jerk: UNLIMITED,
        ..Self::CRAZYFLIE
    };
    /// It covers all three airframes. `docs/hardware.md` has the measurements.
    pub const CRAZYFLIE: Self = Self {
        max_vel: Vec3::new(1.0, 1.0, 1.0),
        max_acc: Vec3::new(4.0, 4.0, 1.5),
        max_jerk: Vec3::new(19.0, 19.0, 7.0),
        turn_rate: 2.0,
        body_width: 0.15,
        tracking_error: 0.05,
        downwash: 2.25,
        unknown: Unknown::Occupied,
        drifts_after: 500_000,
        falls_after: 2_000_000,
        spin_up: 400_000,
        battery_sag: 0.5,
        trim_per_m: 1.4,
        trim_period: 250_000,
    };
}

impl Model {
    pub fn profile(self) -> &'static Profile {
        match self {
            Self::Ideal => &Profile::IDEAL,
            Self::Quadrotor => &Profile::QUADROTOR,
            Self::Crazyflie => &Profile::CRAZYFLIE,
            Self::External => &Profile::EXTERNAL,
        }
    }
}
