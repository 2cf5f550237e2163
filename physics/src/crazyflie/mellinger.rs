//! The control law of Mellinger and Kumar (2011), with the firmware's default gains and units.

use basics::Vec3;
use nalgebra::UnitQuaternion;

use super::body::LEVERS;
use super::estimator::Estimator;
use crate::GRAVITY;
use crate::setpoint::{Setpoint, body_axes, heading};

/// A motor command counts up to this, at full thrust.
pub(super) const COMMAND_MAX: f64 = 65_535.0;
const COMMAND_LEAST: f64 = 7_000.0;
const MOMENT_MAX: f64 = 32_000.0;
/// In N per m, per m/s, and per m s.
const POSITION_GAIN: Vec3 = Vec3::new(0.4, 0.4, 1.25);
const VELOCITY_GAIN: Vec3 = Vec3::new(0.2, 0.2, 0.4);
const INTEGRAL_GAIN: f64 = 0.05;
const INTEGRAL_MAX: Vec3 = Vec3::new(2.0, 2.0, 0.4);
/// In motor commands per rad, per rad/s, and per rad/s².
const ANGLE_GAIN: Vec3 = Vec3::new(140_000.0, 140_000.0, 120_000.0);
const RATE_GAIN: Vec3 = Vec3::new(20_000.0, 20_000.0, 12_000.0);
const RATE_CHANGE_GAIN: Vec3 = Vec3::new(200.0, 200.0, 0.0);
/// Roll and pitch moments are shared between two motors a side.
const MOMENT_SHARES: Vec3 = Vec3::new(0.5, 0.5, 1.0);

pub struct Mellinger {
    /// `ctrlMel.mass`, in kg.
    pub mass: f64,
    /// `ctrlMel.massThrust`: each motor's command per N of total force.
    pub command_per_newton: f64,
    integral: Vec3,
    last_rate_error: Vec3,
}

impl Mellinger {
    pub(super) fn new(mass: f64) -> Self {
        Self {
            mass,
            command_per_newton: 132_000.0,
            integral: Vec3::zeros(),
            last_rate_error: Vec3::zeros(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.integral = Vec3::zeros();
        self.last_rate_error = Vec3::zeros();
    }

    /// The force that it wants, in the room's axes.
    pub(super) fn force(&mut self, estimate: &Estimator, setpoint: &Setpoint, step_s: f64) -> Vec3 {
        let error = setpoint.position - estimate.position;
        self.integral = (self.integral + error * step_s)
            .inf(&INTEGRAL_MAX)
            .sup(&-INTEGRAL_MAX);
        (setpoint.acceleration + Vec3::z() * GRAVITY) * self.mass
            + POSITION_GAIN.component_mul(&error)
            + VELOCITY_GAIN.component_mul(&(setpoint.velocity - estimate.velocity))
            + self.integral * INTEGRAL_GAIN
    }

    /// Each motor's share of full thrust.
    pub(super) fn throttles(
        &mut self,
        force: Vec3,
        setpoint: &Setpoint,
        attitude: &UnitQuaternion<f64>,
        rates: Vec3,
        step_s: f64,
    ) -> [f64; 4] {
        let collective = self.command_per_newton * force.dot(&(attitude * Vec3::z()));
        if collective <= 0.0 {
            self.reset();
            return [0.0; 4];
        }
        // The wanted axes as the body sees them. Their skew part is the sine of the turn toward them.
        let [x, y, z] = body_axes(force, heading(setpoint.yaw))
            .map(|axis| attitude.inverse_transform_vector(&axis));
        let angle_error = Vec3::new(y.z - z.y, z.x - x.z, x.y - y.x) / 2.0;
        let rate_error = setpoint.rates - rates;
        let rate_change = (rate_error - self.last_rate_error) / step_s;
        self.last_rate_error = rate_error;
        let moment = ANGLE_GAIN.component_mul(&angle_error)
            + RATE_GAIN.component_mul(&rate_error)
            + RATE_CHANGE_GAIN.component_mul(&rate_change);
        let moment = moment
            .map(|x| x.clamp(-MOMENT_MAX, MOMENT_MAX))
            .component_mul(&MOMENT_SHARES);
        LEVERS.map(|lever| {
            (collective + lever.dot(&moment)).clamp(COMMAND_LEAST, COMMAND_MAX) / COMMAND_MAX
        })
    }
}
