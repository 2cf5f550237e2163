//! Measures a drone's drag in flight.
//!
//! The rotors' thrust has no part along the body's x and y, so the accelerometer feels only drag
//! there: `force = bias − drag × velocity` (Leishman et al., 2014). Crazyflies differ in it,
//! and a wrong one costs centimetres of tracking.

use nalgebra::Vector2;

/// What the three bare airframes have, to a tenth, in 1/s.
pub const USUAL_DRAG: f64 = 0.45;
/// rotorpy's figures for a Crazyflie, and for a Brushless with propeller guards.
pub(crate) const PUBLISHED_DRAG: [f64; 2] = [0.24, 0.76];
/// The usual drag counts as much as this many samples at 1 m/s.
const USUAL_WEIGHT: f64 = 2.0;
const DRAG_MAX: f64 = 2.0;
/// In m/s. Slower samples tell of the bias, and faster ones of the drag.
const HOVER_SPEED: f64 = 0.15;
/// A smaller difference is not worth telling the drone.
const TOLERANCE: f64 = 0.04;

/// One sample of a drone's log, along its own x and y.
#[derive(Clone, Copy, Debug, Default)]
pub struct Airflow {
    /// What its accelerometer reads, in m/s².
    pub force: [f64; 2],
    /// By its own estimate, in m/s.
    pub velocity: [f64; 2],
}

/// A running least-squares fit.
#[derive(Default)]
pub struct DragGauge {
    bias: Vector2<f64>,
    hover_samples: f64,
    /// The sums of `−force · velocity` and of `velocity²`.
    power: f64,
    weight: f64,
}

impl DragGauge {
    /// Give it only samples from the air.
    pub fn observe(&mut self, airflow: Airflow) {
        let force = Vector2::from(airflow.force) - self.bias;
        let velocity = Vector2::from(airflow.velocity);
        if !(force + velocity).sum().is_finite() {
            return;
        }
        if velocity.norm() < HOVER_SPEED {
            self.hover_samples += 1.0;
            self.bias += (force + velocity * self.drag()) / self.hover_samples;
        } else {
            self.power -= force.dot(&velocity);
            self.weight += velocity.norm_squared();
        }
    }

    /// Over mass, in 1/s.
    pub fn drag(&self) -> f64 {
        let fitted = (self.power + USUAL_DRAG * USUAL_WEIGHT) / (self.weight + USUAL_WEIGHT);
        fitted.clamp(0.0, DRAG_MAX)
    }

    /// What to tell a filter that now has this drag, if anything.
    pub fn correction_to(&self, told: f64) -> Option<f64> {
        Some(self.drag()).filter(|drag| (drag - told).abs() > TOLERANCE)
    }
}
