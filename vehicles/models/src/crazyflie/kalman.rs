//! The extended Kalman filter of Mueller, Hamer and D'Andrea (2015), with the firmware's parameters
//! and blind spots:
//!
//! - In flight it ignores the x and y accelerometers, so it knows only the drag that it is told of.
//! - It predicts at 100 Hz, and takes each pose for as new as its last prediction.
//! - It takes an orientation's residual in the room's axes, and applies it in the body's.

use nalgebra::{Matrix3, SMatrix, SVector, UnitQuaternion};
use planner::basics::{Micros, Vec3, seconds, wrapped};

use super::body::Body;
use super::imu::Reading;
use crate::GRAVITY;

const PREDICTION_PERIOD: Micros = 10_000;
/// Process noise is added this often, and its size is defined for that time.
const NOISE_PERIOD: Micros = 1_000;
const VARIANCE_LEAST: f64 = 1e-6;
const COVARIANCE_MAX: f64 = 100.0;
/// On the floor, each prediction moves the attitude by this share toward the initial one.
const ATTITUDE_REVERSION: f64 = 0.001;
/// A correction of the attitude that is smaller about every axis is dropped, in rad.
const TURN_LEAST: f64 = 1e-4;
/// The firmware's deviation for a heading from Lighthouse, in rad.
const SWEPT_YAW_NOISE: f64 = 0.01;
const INITIAL_DEVIATIONS: [f64; 9] = [100.0, 100.0, 1.0, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01];

/// Where each part of the state begins.
const POSITION: usize = 0;
const VELOCITY: usize = 3;
const ATTITUDE: usize = 6;

type Covariance = SMatrix<f64, 9, 9>;

/// Each noise is a standard deviation.
#[derive(Clone)]
pub(super) struct Settings {
    /// Of a pose, in m and rad.
    position_noise: f64,
    orientation_noise: f64,
    /// In m/s².
    level_acceleration_noise: f64,
    vertical_acceleration_noise: f64,
    /// In rad/s.
    tilt_rate_noise: f64,
    yaw_rate_noise: f64,
    /// Added to the process noise, in m, m/s and rad.
    position_drift: f64,
    velocity_drift: f64,
    attitude_drift: f64,
    /// Over mass, along the body's axes, in 1/s.
    drag: Vec3,
    centre_of_pressure: Vec3,
    initial_position: Vec3,
    initial_yaw: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            position_noise: 0.01,
            orientation_noise: 0.0045,
            level_acceleration_noise: 0.5,
            vertical_acceleration_noise: 1.0,
            tilt_rate_noise: 0.1,
            yaw_rate_noise: 0.1,
            position_drift: 0.0,
            velocity_drift: 0.0,
            attitude_drift: 0.0,
            drag: Vec3::zeros(),
            centre_of_pressure: Vec3::zeros(),
            initial_position: Vec3::zeros(),
            initial_yaw: 0.0,
        }
    }
}

impl Settings {
    /// By the firmware's name for it.
    pub fn parameter(&mut self, name: &str) -> Option<&mut f64> {
        Some(match name {
            "locSrv.extPosStdDev" => &mut self.position_noise,
            "locSrv.extQuatStdDev" => &mut self.orientation_noise,
            "kalman.pNAcc_xy" => &mut self.level_acceleration_noise,
            "kalman.pNAcc_z" => &mut self.vertical_acceleration_noise,
            "kalman.mNGyro_rollpitch" => &mut self.tilt_rate_noise,
            "kalman.mNGyro_yaw" => &mut self.yaw_rate_noise,
            "kalman.pNPos" => &mut self.position_drift,
            "kalman.pNVel" => &mut self.velocity_drift,
            "kalman.pNAtt" => &mut self.attitude_drift,
            "kalman.dragB_x" => &mut self.drag.x,
            "kalman.dragB_y" => &mut self.drag.y,
            "kalman.dragB_z" => &mut self.drag.z,
            "kalman.cop_x" => &mut self.centre_of_pressure.x,
            "kalman.cop_y" => &mut self.centre_of_pressure.y,
            "kalman.cop_z" => &mut self.centre_of_pressure.z,
            "kalman.initialX" => &mut self.initial_position.x,
            "kalman.initialY" => &mut self.initial_position.y,
            "kalman.initialZ" => &mut self.initial_position.z,
            "kalman.initialYaw" => &mut self.initial_yaw,
            _ => return None,
        })
    }

    /// What each variance grows by in a [`NOISE_PERIOD`].
    fn process_noise(&self) -> SVector<f64, 9> {
        let step_s = seconds(NOISE_PERIOD);
        let (level, tilt) = (self.level_acceleration_noise, self.tilt_rate_noise);
        let acceleration = Vec3::new(level, level, self.vertical_acceleration_noise);
        let velocity = (acceleration * step_s).add_scalar(self.velocity_drift);
        let position = (velocity * step_s).add_scalar(self.position_drift);
        let rates = Vec3::new(tilt, tilt, self.yaw_rate_noise);
        let attitude = (rates * step_s).add_scalar(self.attitude_drift);
        let deviations = position.iter().chain(&velocity).chain(&attitude);
        SVector::from_iterator(deviations.map(|deviation| deviation * deviation))
    }
}

pub struct Kalman {
    pub(super) settings: Settings,
    pub position: Vec3,
    /// Along the body's axes.
    pub body_velocity: Vec3,
    /// From the body's axes to the room's.
    pub(super) attitude: UnitQuaternion<f64>,
    initial_attitude: UnitQuaternion<f64>,
    /// Of the position, the velocity, and a small turn about the body's axes.
    covariance: Covariance,
    /// The integral of the readings since the last prediction, and its length.
    readings: Reading,
    unpredicted: Micros,
}

impl Kalman {
    pub(super) fn new(settings: Settings) -> Self {
        let attitude = UnitQuaternion::from_euler_angles(0.0, 0.0, settings.initial_yaw);
        let variances = INITIAL_DEVIATIONS.map(|deviation| deviation * deviation);
        let mut filter = Self {
            position: settings.initial_position,
            body_velocity: Vec3::zeros(),
            attitude,
            initial_attitude: attitude,
            covariance: Covariance::from_diagonal(&variances.into()),
            readings: Reading::default(),
            unpredicted: 0,
            settings,
        };
        filter.bound_covariance();
        filter
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.settings.clone());
    }

    pub(super) fn take_truth(&mut self, body: &Body) {
        self.position = body.position;
        self.attitude = body.attitude;
        self.body_velocity = body.attitude.inverse_transform_vector(&body.velocity);
    }

    /// Along the room's axes.
    pub fn velocity(&self) -> Vec3 {
        self.attitude * self.body_velocity
    }

    pub fn yaw(&self) -> f64 {
        self.attitude.euler_angles().2
    }

    /// x, y, z, w.
    pub fn orientation(&self) -> [f64; 4] {
        self.attitude.coords.into()
    }

    /// Of the position along each axis, in m².
    pub fn variances(&self) -> Vec3 {
        self.covariance.diagonal().fixed_rows::<3>(POSITION).into()
    }

    /// Of the velocity along the body's axes, in m²/s².
    pub fn velocity_variances(&self) -> Vec3 {
        self.covariance.diagonal().fixed_rows::<3>(VELOCITY).into()
    }

    /// Takes what the sensors read for the last `step`.
    pub(super) fn advance(&mut self, reading: &Reading, step: Micros, is_flying: bool) {
        self.readings.force += reading.force * seconds(step);
        self.readings.rates += reading.rates * seconds(step);
        self.unpredicted += step;
        if self.unpredicted >= PREDICTION_PERIOD {
            let span_s = seconds(std::mem::take(&mut self.unpredicted));
            let Reading { force, rates } = std::mem::take(&mut self.readings);
            self.predict(force / span_s, rates / span_s, span_s, is_flying);
        }
        let noise = self.settings.process_noise() * (step / NOISE_PERIOD) as f64;
        self.covariance
            .set_diagonal(&(self.covariance.diagonal() + noise));
    }

    fn predict(&mut self, sensed: Vec3, rates: Vec3, span_s: f64, is_flying: bool) {
        let (force, drag) = match is_flying {
            true => (Vec3::z() * sensed.z, self.settings.drag),
            false => (sensed, Vec3::zeros()),
        };
        let to_room = self.attitude.to_rotation_matrix().into_inner();
        let gravity = to_room.transpose() * Vec3::z() * -GRAVITY;
        let velocity = self.body_velocity;

        let mut jacobian = Covariance::identity();
        let mut add = |row, column, rate: Matrix3<f64>| {
            let mut block = jacobian.fixed_view_mut::<3, 3>(row, column);
            block += rate * span_s;
        };
        let damping = rates.cross_matrix() + Matrix3::from_diagonal(&drag);
        add(POSITION, VELOCITY, to_room);
        add(POSITION, ATTITUDE, -to_room * velocity.cross_matrix());
        add(VELOCITY, VELOCITY, -damping);
        add(VELOCITY, ATTITUDE, gravity.cross_matrix());
        self.propagate(jacobian, rates * span_s);

        let airflow = velocity + rates.cross(&self.settings.centre_of_pressure);
        let acceleration = force + gravity;
        self.position += to_room * (velocity + acceleration * (span_s / 2.0)) * span_s;
        self.body_velocity +=
            (acceleration - rates.cross(&velocity) - drag.component_mul(&airflow)) * span_s;
        if !is_flying {
            self.attitude = self
                .attitude
                .nlerp(&self.initial_attitude, ATTITUDE_REVERSION);
        }
    }

    /// Turns the attitude, and carries the covariance through the Jacobian and that turn (Mueller,
    /// Hehn and D'Andrea, 2016).
    fn propagate(&mut self, mut jacobian: Covariance, turn: Vec3) {
        let back = (turn / -2.0).cross_matrix();
        jacobian
            .fixed_view_mut::<3, 3>(ATTITUDE, ATTITUDE)
            .copy_from(&(Matrix3::identity() + back + back * back / 2.0));
        self.covariance = jacobian * self.covariance * jacobian.transpose();
        self.bound_covariance();
        self.attitude *= UnitQuaternion::from_scaled_axis(turn);
        self.attitude.renormalize_fast();
    }

    /// Takes a pose from mocap. A single marker gives no orientation.
    pub fn observe(&mut self, position: Vec3, orientation: Option<UnitQuaternion<f64>>) {
        let mut turn = Vec3::zeros();
        for axis in 0..3 {
            let residual = position[axis] - self.position[axis];
            turn += self.correct(POSITION + axis, residual, self.settings.position_noise);
        }
        if let Some(orientation) = orientation {
            let between = orientation * self.attitude.inverse();
            let residuals = between.imag() * 2.0 / between.w;
            for (axis, &residual) in residuals.iter().enumerate() {
                turn += self.correct(ATTITUDE + axis, residual, self.settings.orientation_noise);
            }
        }
        self.turn_by(turn);
    }

    /// Takes one sweep of a Lighthouse station: the drone lies in the plane through `point` with this
    /// unit normal, to within a deviation of `noise`.
    pub fn observe_sweep(&mut self, point: Vec3, normal: Vec3, noise: f64) {
        let column = self.covariance.fixed_columns::<3>(POSITION) * normal;
        let variance = column.fixed_rows::<3>(POSITION).dot(&normal) + noise * noise;
        let turn = self.update(column, variance, normal.dot(&(point - self.position)));
        self.turn_by(turn);
    }

    /// Takes the heading that a Lighthouse deck works out from its four sensors.
    pub fn observe_heading(&mut self, yaw: f64) {
        let turn = self.correct(ATTITUDE + 2, wrapped(yaw - self.yaw()), SWEPT_YAW_NOISE);
        self.turn_by(turn);
    }

    fn turn_by(&mut self, turn: Vec3) {
        if (TURN_LEAST..10.0).contains(&turn.amax()) {
            self.propagate(Covariance::identity(), turn);
        }
    }

    /// The update for a measurement of one part of the state. Returns what the attitude should turn by.
    fn correct(&mut self, index: usize, residual: f64, noise: f64) -> Vec3 {
        let column = self.covariance.column(index).into_owned();
        self.update(column, column[index] + noise * noise, residual)
    }

    /// `column` is the state's covariance with the measurement, and `variance` that of the residual.
    fn update(&mut self, column: SVector<f64, 9>, variance: f64, residual: f64) -> Vec3 {
        let gain = column / variance;
        self.covariance -= gain * column.transpose();
        self.bound_covariance();
        self.position += gain.fixed_rows::<3>(POSITION) * residual;
        self.body_velocity += gain.fixed_rows::<3>(VELOCITY) * residual;
        gain.fixed_rows::<3>(ATTITUDE) * residual
    }

    fn bound_covariance(&mut self) {
        let symmetric = (self.covariance + self.covariance.transpose()) / 2.0;
        self.covariance = symmetric.map(|entry| entry.min(COVARIANCE_MAX));
        let variances = self.covariance.diagonal();
        self.covariance
            .set_diagonal(&variances.map(|variance| variance.max(VARIANCE_LEAST)));
    }
}
