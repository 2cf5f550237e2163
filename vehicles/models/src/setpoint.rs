//! What a Crazyflie is told, by a pilot and in the model alike.

use planner::Motion;
use planner::basics::shaping::{ACCELERATION_SHARE, CLIMB_LEAD_S, Shaper};
use planner::basics::{Micros, Vec3, seconds};
use proto::pilots::SentSetpoint;

use crate::GRAVITY;
use crate::drag::DragGauge;
use crate::heading::Heading;

/// The shaper takes this many steps in a period.
const SHAPER_STEPS: u32 = 10;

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

    /// What the firmware makes of a point of an uploaded trajectory: the full rates, and no drag.
    pub(crate) fn on_board(motion: &Motion, jerk: Vec3, heading: Heading) -> Self {
        let thrust = motion.acceleration + Vec3::z() * GRAVITY;
        Self {
            position: motion.position,
            velocity: motion.velocity,
            acceleration: motion.acceleration,
            rates: body_rates(thrust, jerk, heading.yaw) + turning(thrust, heading.rate),
            yaw: heading.yaw,
        }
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

/// Turns the points of one drone's plans into its setpoints.
#[derive(Default)]
pub struct FeedForward {
    /// The controller does not know of the drag, so that is fed forward too.
    pub gauge: DragGauge,
    shaper: Shaper<Vec3>,
}

impl FeedForward {
    /// Call it once a [`Setpoint::PERIOD`]. `jerk` is `None` for a plan whose acceleration steps.
    /// Nothing is then fed forward: a drone could not reach the rates of such steps.
    pub fn setpoint(&mut self, motion: &Motion, jerk: Option<Vec3>, heading: Heading) -> Setpoint {
        // The drone holds it for a period, so it is taken from the middle of that time.
        let lead_s = seconds(Setpoint::PERIOD / 2);
        let yaw = heading.yaw + heading.rate * lead_s;
        let mut setpoint = Setpoint {
            position: motion.position + motion.velocity * lead_s,
            velocity: motion.velocity + motion.acceleration * lead_s,
            acceleration: motion.acceleration,
            rates: Vec3::zeros(),
            yaw,
        };
        let mut shaped = self.shape(jerk.unwrap_or_default());
        if let Some(jerk) = jerk {
            let drag = self.gauge.drag();
            let level = motion.acceleration.xy() * ACCELERATION_SHARE;
            let climb = motion.acceleration.z + jerk.z * CLIMB_LEAD_S;
            setpoint.acceleration = level.push(climb) + setpoint.velocity * drag;
            shaped.z = jerk.z;
            let thrust = setpoint.acceleration + Vec3::z() * GRAVITY;
            setpoint.rates = body_rates(thrust, shaped + motion.acceleration * drag, yaw);
        }
        setpoint.rates += turning(setpoint.acceleration + Vec3::z() * GRAVITY, heading.rate);
        setpoint
    }

    /// The shaper's mean over the coming period.
    fn shape(&mut self, jerk: Vec3) -> Vec3 {
        let step_s = seconds(Setpoint::PERIOD) / f64::from(SHAPER_STEPS);
        let mut sum = Vec3::zeros();
        for _ in 0..SHAPER_STEPS {
            let rates = self.shaper.rates(jerk);
            for (part, rate) in self.shaper.0.iter_mut().zip(rates.0) {
                *part += rate * step_s;
            }
            sum += self.shaper.output();
        }
        sum / f64::from(SHAPER_STEPS)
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

/// The rates that change the heading, and leave the thrust as it is.
fn turning(thrust: Vec3, yaw_rate: f64) -> Vec3 {
    Vec3::z() * yaw_rate * thrust.z / thrust.norm().max(GRAVITY / 2.0)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    #[test]
    fn rates_are_about_the_body_and_need_a_jerk() {
        let rates = |jerk, yaw| {
            let heading = Heading::steady(yaw);
            let mut feed = FeedForward::default();
            let setpoints = (0..50).map(|_| feed.setpoint(&Motion::default(), jerk, heading));
            setpoints.last().unwrap().rates * GRAVITY
        };
        let jerk = Vec3::new(1.0, 2.0, 0.0);
        assert!((rates(Some(jerk), 0.0) - Vec3::new(-2.0, 1.0, 0.0)).norm() < 0.02);
        assert!((rates(Some(jerk), FRAC_PI_2) - Vec3::new(1.0, 2.0, 0.0)).norm() < 0.02);
        assert_eq!(rates(None, 0.0), Vec3::zeros());
    }
}
