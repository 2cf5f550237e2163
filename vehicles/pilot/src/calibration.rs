//! Finds the mass with which the controller hovers at the right height.
//!
//! The thrust for a given command differs by 70% between airframes, and markers add weight. Both
//! scale what the controller's mass should be, so that one parameter mends both.

use planner::basics::{Micros, Streak};
use proto::Trouble;
use scenario::Profile;

use crate::signals::Setting;

/// The hop's estimate is closer than this, so more would only wind up against an obstacle.
const CHANGE_MAX: f64 = 0.25;
const TOLERANCE_M: f64 = 0.007;
const STEADY: Micros = 400_000;
const PATIENCE: Micros = 6_000_000;

pub(crate) struct Calibration {
    profile: &'static Profile,
    /// `None` for a controller that we do not calibrate.
    first_mass: Option<f64>,
    next_step: Micros,
    is_level: Streak,
    is_hovering: Streak,
}

impl Calibration {
    pub fn new(profile: &'static Profile, mass: Option<f64>) -> Self {
        Self {
            profile,
            first_mass: mass,
            next_step: Micros::MIN,
            is_level: Streak::default(),
            is_hovering: Streak::default(),
        }
    }

    /// `sag` is how far the drone is below its reference, and `mass` what it last confirmed.
    pub fn correct(&mut self, now: Micros, sag: f64, mass: Option<f64>) -> Option<Setting> {
        let (first, mass) = self
            .first_mass
            .zip(mass)
            .filter(|_| now >= self.next_step)?;
        self.next_step = now + self.profile.trim_period;
        let wanted = mass * (1.0 + self.profile.trim_per_m * sag);
        Some(Setting::Mass(
            wanted
                .min(first * (1.0 + CHANGE_MAX))
                .max(first * (1.0 - CHANGE_MAX)),
        ))
    }

    /// Call once the reference is at rest.
    pub fn is_done(&mut self, now: Micros, sag: Option<f64>) -> Result<bool, Trouble> {
        let is_level = sag.is_some_and(|sag| sag.abs() < TOLERANCE_M);
        if self.first_mass.is_none() || self.is_level.lasts(now, is_level, STEADY) {
            return Ok(true);
        }
        if self.is_hovering.lasts(now, true, PATIENCE) {
            return Err(Trouble::Uncalibrated);
        }
        Ok(false)
    }
}
