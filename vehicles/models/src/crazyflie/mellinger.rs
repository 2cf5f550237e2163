//! The control law of Mellinger and Kumar (2011), with the firmware's default gains and units.

use nalgebra::UnitQuaternion;
use planner::basics::Vec3;

use super::kalman::Kalman;
use crate::GRAVITY;
use crate::setpoint::{Setpoint, body_axes, heading};

const MOMENT_MAX: f64 = 32_000.0;

/// A number for the x and y axes, and one for z.
#[derive(Clone, Copy)]
struct Gain {
    level: f64,
    vertical: f64,
}

impl Gain {
    const fn new(level: f64, vertical: f64) -> Self {
        Self { level, vertical }
    }

    fn per_axis(self) -> Vec3 {
        Vec3::new(self.level, self.level, self.vertical)
    }

    fn times(self, error: Vec3) -> Vec3 {
        self.per_axis().component_mul(&error)
    }
}

pub struct Mellinger {
    /// In kg.
    pub mass: f64,
    /// Each motor's command per N of total force.
    pub(super) command_per_newton: f64,
    /// In N per m, per m/s, and per m s.
    position_gain: Gain,
    velocity_gain: Gain,
    integral_gain: Gain,
    integral_max: Gain,
    /// In motor commands per twice the sine of the angle, per rad/s, and per rad/s².
    angle_gain: Gain,
    rate_gain: Gain,
    rate_change_gain: Gain,
    integral: Vec3,
    last_rate_error: Vec3,
}

impl Mellinger {
    pub(super) fn new(mass: f64) -> Self {
        Self {
            mass,
            command_per_newton: 132_000.0,
            position_gain: Gain::new(0.4, 1.25),
            velocity_gain: Gain::new(0.2, 0.4),
            integral_gain: Gain::new(0.05, 0.05),
            integral_max: Gain::new(2.0, 0.4),
            angle_gain: Gain::new(70_000.0, 60_000.0),
            rate_gain: Gain::new(20_000.0, 12_000.0),
            rate_change_gain: Gain::new(200.0, 0.0),
            integral: Vec3::zeros(),
            last_rate_error: Vec3::zeros(),
        }
    }

    /// By the firmware's name for it.
    pub(super) fn parameter(&mut self, name: &str) -> Option<&mut f64> {
        Some(match name.strip_prefix("ctrlMel.")? {
            "mass" => &mut self.mass,
            "massThrust" => &mut self.command_per_newton,
            "kp_xy" => &mut self.position_gain.level,
            "kp_z" => &mut self.position_gain.vertical,
            "kd_xy" => &mut self.velocity_gain.level,
            "kd_z" => &mut self.velocity_gain.vertical,
            "ki_xy" => &mut self.integral_gain.level,
            "ki_z" => &mut self.integral_gain.vertical,
            "i_range_xy" => &mut self.integral_max.level,
            "i_range_z" => &mut self.integral_max.vertical,
            "kR_xy" => &mut self.angle_gain.level,
            "kR_z" => &mut self.angle_gain.vertical,
            "kw_xy" => &mut self.rate_gain.level,
            "kw_z" => &mut self.rate_gain.vertical,
            "kd_omega_rp" => &mut self.rate_change_gain.level,
            _ => return None,
        })
    }

    pub(super) fn reset(&mut self) {
        self.integral = Vec3::zeros();
        self.last_rate_error = Vec3::zeros();
    }

    /// The force that it wants, in the room's axes.
    pub(super) fn force(&mut self, estimate: &Kalman, setpoint: &Setpoint, step_s: f64) -> Vec3 {
        let error = setpoint.position - estimate.position;
        let most = self.integral_max.per_axis();
        self.integral = (self.integral + error * step_s).inf(&most).sup(&-most);
        (setpoint.acceleration + Vec3::z() * GRAVITY) * self.mass
            + self.position_gain.times(error)
            + self
                .velocity_gain
                .times(setpoint.velocity - estimate.velocity())
            + self.integral_gain.times(self.integral)
    }

    /// The thrust and the moments that give this force, as motor commands.
    pub(super) fn commands(
        &mut self,
        force: Vec3,
        setpoint: &Setpoint,
        attitude: &UnitQuaternion<f64>,
        rates: Vec3,
        step_s: f64,
    ) -> (f64, Vec3) {
        let collective = self.command_per_newton * force.dot(&(attitude * Vec3::z()));
        if collective <= 0.0 {
            self.reset();
            return (0.0, Vec3::zeros());
        }
        // The wanted axes as the body sees them. Their skew part is the sine of the turn toward them.
        let [x, y, z] = body_axes(force, heading(setpoint.yaw))
            .map(|axis| attitude.inverse_transform_vector(&axis));
        let angle_error = Vec3::new(y.z - z.y, z.x - x.z, x.y - y.x);
        let rate_error = setpoint.rates - rates;
        let rate_change = (rate_error - self.last_rate_error) / step_s;
        self.last_rate_error = rate_error;
        let moment = self.angle_gain.times(angle_error)
            + self.rate_gain.times(rate_error)
            + self.rate_change_gain.times(rate_change);
        (collective, moment.map(|x| x.clamp(-MOMENT_MAX, MOMENT_MAX)))
    }
}
