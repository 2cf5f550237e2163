//! A point mass whose acceleration lags its command, under a position controller with feed-forward.
//! It is far kinder than a real drone.

use planner::Motion;
use planner::basics::Vec3;

use crate::GRAVITY;

/// The time that tilting and spinning up take.
const LAG_S: f64 = 0.05;
/// Gains per unit mass, in 1/s² and 1/s, of the size that a 32 g Crazyflie flies with.
const POSITION_GAIN: Vec3 = Vec3::new(12.5, 12.5, 39.0);
const VELOCITY_GAIN: Vec3 = Vec3::new(6.25, 6.25, 12.5);
/// Thrust over mass at full throttle, m/s².
const THRUST_MAX: f64 = 1.8 * GRAVITY;
/// Rotor drag, 1/s. The controller does not know of it.
const DRAG: f64 = 0.2;

/// The acceleration that the controller asks for.
pub fn control(estimate: &Motion, reference: &Motion) -> Vec3 {
    let wanted = reference.acceleration
        + POSITION_GAIN.component_mul(&(reference.position - estimate.position))
        + VELOCITY_GAIN.component_mul(&(reference.velocity - estimate.velocity));
    let thrust = Vec3::new(wanted.x, wanted.y, (wanted.z + GRAVITY).max(0.0));
    thrust.cap_magnitude(THRUST_MAX) - Vec3::z() * GRAVITY
}

pub fn advance(body: &mut Motion, command: Vec3, step_s: f64) {
    body.acceleration += (command - body.acceleration) * step_s / (LAG_S + step_s / 2.0);
    let change = (body.acceleration - body.velocity * DRAG) * step_s;
    body.position += (body.velocity + change / 2.0) * step_s;
    body.velocity += change;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acceleration_reaches_63_percent_of_a_step_in_50_ms() {
        let mut body = Motion::default();
        for _ in 0..25 {
            advance(&mut body, Vec3::x(), 0.002);
        }
        assert!((body.acceleration.x - 0.632).abs() < 0.005);
    }
}
