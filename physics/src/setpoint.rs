//! What a Crazyflie is told, by a pilot and in the model alike.

use basics::{Micros, Vec3, seconds};
use planner::Motion;
use proto::hardware::SentSetpoint;

use crate::GRAVITY;

/// Rotor drag over mass, in 1/s. The controller does not know of it, so it is fed forward.
const DRAG: f64 = 0.45;
/// A step in the body rates saturates the slow motors of a stock Crazyflie, and can tumble it. So
/// only this share of the rates is sent, and each setpoint makes only this share of their change.
const RATE_SHARE: f64 = 0.8;
const RATE_EASING: f64 = 0.27;
/// The acceleration is sent this much early, in s. That makes up for some of the easing, and along z
/// for the lag of the motors.
const ACCELERATION_LEAD_S: Vec3 = Vec3::new(0.025, 0.025, 0.085);
/// Late rates make a drone swing wider than its plan, so only this share of the acceleration is sent.
const ACCELERATION_SHARE: Vec3 = Vec3::new(0.9, 0.9, 1.0);

/// The firmware's full-state setpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Setpoint {
    pub position: Vec3,
    pub velocity: Vec3,
    pub acceleration: Vec3,
    /// In rad/s, about the body's x (forward), y (left) and z (up).
    pub rates: Vec3,
    pub yaw: f64,
}

impl Setpoint {
    pub const PERIOD: Micros = 20_000;

    /// `jerk` is `None` for a plan whose acceleration steps. Nothing is then fed forward: a drone
    /// could not reach the rates of such steps.
    pub fn new(motion: &Motion, jerk: Option<Vec3>, yaw: f64) -> Self {
        // The drone holds it for a period, so it is taken from the middle of that time.
        let lead_s = seconds(Self::PERIOD / 2);
        let mut setpoint = Self {
            position: motion.position + motion.velocity * lead_s,
            velocity: motion.velocity + motion.acceleration * lead_s,
            acceleration: motion.acceleration,
            rates: Vec3::zeros(),
            yaw,
        };
        if let Some(jerk) = jerk {
            setpoint.acceleration = motion.acceleration.component_mul(&ACCELERATION_SHARE)
                + jerk.component_mul(&ACCELERATION_LEAD_S)
                + setpoint.velocity * DRAG;
            let thrust = setpoint.acceleration + Vec3::z() * GRAVITY;
            setpoint.rates = body_rates(thrust, jerk + motion.acceleration * DRAG, yaw);
        }
        setpoint
    }

    /// What is sent after a setpoint with these rates.
    pub fn eased_from(mut self, last_rates: Vec3) -> Self {
        self.rates = last_rates + (self.rates * RATE_SHARE - last_rates) * RATE_EASING;
        self
    }

    /// The firmware takes each pose for new, so an old one would put the drone ahead of its plan.
    pub fn bring_up_to_date(&self, position: Vec3, age: Micros) -> Vec3 {
        position + self.velocity * seconds(age)
    }

    pub fn sent_at(&self, time: Micros) -> SentSetpoint {
        SentSetpoint {
            time,
            position: self.position.into(),
            velocity: self.velocity.into(),
            acceleration: self.acceleration.into(),
            rates: self.rates.into(),
        }
    }
}

/// The body's axes when it thrusts along `thrust` and faces along the level unit vector `heading`.
pub(crate) fn body_axes(thrust: Vec3, heading: Vec3) -> [Vec3; 3] {
    let up = thrust.try_normalize(1e-9).unwrap_or(Vec3::z());
    let left = up.cross(&heading).try_normalize(1e-9).unwrap_or(Vec3::y());
    [left.cross(&up), left, up]
}

pub(crate) fn heading(yaw: f64) -> Vec3 {
    Vec3::new(yaw.cos(), yaw.sin(), 0.0)
}

/// The rates that turn the thrust as it changes (Mellinger and Kumar, 2011).
fn body_rates(thrust: Vec3, change: Vec3, yaw: f64) -> Vec3 {
    let [forward, left, _] = body_axes(thrust, heading(yaw));
    Vec3::new(-change.dot(&left), change.dot(&forward), 0.0) / thrust.norm().max(GRAVITY / 2.0)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    #[test]
    fn rates_are_about_the_body_and_need_a_jerk() {
        let rates = |jerk, yaw| Setpoint::new(&Motion::default(), jerk, yaw).rates * GRAVITY;
        let jerk = Vec3::new(1.0, 2.0, 0.0);
        assert!((rates(Some(jerk), 0.0) - Vec3::new(-2.0, 1.0, 0.0)).norm() < 0.02);
        assert!((rates(Some(jerk), FRAC_PI_2) - Vec3::new(1.0, 2.0, 0.0)).norm() < 0.02);
        assert_eq!(rates(None, 0.0), Vec3::zeros());
    }
}
