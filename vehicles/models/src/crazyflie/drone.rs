//! The body, its sensors, its estimate and its controller, stepped together.

use planner::basics::{Random, Vec3, seconds};

use super::STEP;
use super::body::Body;
use super::imu::{Imu, Reading};
use super::kalman::{Kalman, Settings};
use super::mellinger::Mellinger;
use super::mixer::{self, COMMAND_MAX};
use crate::GRAVITY;
use crate::drag::Airflow;
use crate::setpoint::Setpoint;

/// What is left of the sensors' noise while the motors are off.
const NOISE_AT_REST: f64 = 0.1;

#[derive(Clone, Copy)]
pub enum Drive {
    Off,
    Track(Setpoint),
    /// Keeps the height, and no longer tilts.
    Level(Setpoint),
}

pub struct Crazyflie {
    pub body: Body,
    pub estimate: Kalman,
    pub controller: Mellinger,
    /// Whether the firmware thinks so. The filter then ignores two of the accelerometers.
    pub is_flying: bool,
    /// Whether it knows its true state, as the drones of most other simulators do.
    pub is_exact: bool,
    imu: Imu,
    reading: Reading,
}

impl Crazyflie {
    /// As it is switched on: with the firmware's defaults, and no idea where it is.
    pub fn new(body: Body, random: Random) -> Self {
        Self {
            estimate: Kalman::new(Settings::default()),
            controller: Mellinger::new(body.airframe.bare_mass),
            is_flying: false,
            is_exact: false,
            imu: Imu::at_rest(random),
            reading: Reading::default(),
            body,
        }
    }

    /// Hovering above this floor, where it believes to be.
    pub(super) fn hovering(mut body: Body, floor: f64, random: Random) -> Self {
        body.hover(floor);
        let mut drone = Self::new(body, random);
        drone.estimate.position = drone.body.position;
        drone.estimate.attitude = drone.body.attitude;
        drone.is_flying = true;
        drone
    }

    /// Sets the controller's mass so that its thrust is off by this share.
    pub(super) fn calibrate(&mut self, error: f64) {
        let newtons_per_command = 4.0 * self.body.airframe.thrust_max / COMMAND_MAX;
        let true_per_asked = self.controller.command_per_newton * newtons_per_command;
        self.controller.mass = self.body.mass / true_per_asked * (1.0 + error);
    }

    /// A parameter of the filter or the controller by the firmware's name, if the model has it.
    pub fn parameter(&mut self, name: &str) -> Option<&mut f64> {
        let of_the_filter = self.estimate.settings.parameter(name);
        of_the_filter.or(self.controller.parameter(name))
    }

    /// Does nothing if the model lacks it.
    pub fn set_parameter(&mut self, name: &str, value: f64) {
        if let Some(parameter) = self.parameter(name) {
            *parameter = value;
        }
    }

    /// What its log tells of the air.
    pub fn airflow(&self) -> Airflow {
        Airflow {
            force: self.reading.force.xy().into(),
            velocity: self.estimate.body_velocity.xy().into(),
        }
    }

    /// Flies for one [`STEP`]. `wind` is an acceleration.
    pub fn step(&mut self, drive: Drive, wind: Vec3) {
        let step_s = seconds(STEP);
        // The firmware cuts the motors of a drone that has tumbled.
        let drive = if self.body.has_tumbled {
            Drive::Off
        } else {
            drive
        };
        if self.is_exact {
            self.estimate.take_truth(&self.body);
        }
        let throttles = self.control(drive, step_s);
        let (velocity, attitude) = (self.body.velocity, self.body.attitude);
        self.body.step(throttles, wind, step_s);
        // From the changes, so that the sensors feel the floor too.
        let acceleration = (self.body.velocity - velocity) / step_s;
        let turn = attitude.inverse() * self.body.attitude;
        let truth = Reading {
            force: attitude.inverse_transform_vector(&(acceleration + Vec3::z() * GRAVITY)),
            rates: turn.imag() * (2.0 * turn.w.signum() / step_s),
        };
        if self.is_exact {
            self.reading = truth;
            return self.estimate.take_truth(&self.body);
        }
        let shaking = match drive {
            Drive::Off => NOISE_AT_REST,
            Drive::Track(_) | Drive::Level(_) => 1.0,
        };
        self.reading = self.imu.read(&truth, shaking);
        self.estimate.advance(&self.reading, STEP, self.is_flying);
    }

    fn control(&mut self, drive: Drive, step_s: f64) -> [f64; 4] {
        let (Drive::Track(setpoint) | Drive::Level(setpoint)) = &drive else {
            self.controller.reset();
            return [0.0; 4];
        };
        let mut force = self.controller.force(&self.estimate, setpoint, step_s);
        if matches!(drive, Drive::Level(_)) {
            force = Vec3::z() * force.z;
        }
        let (attitude, rates) = (&self.estimate.attitude, self.reading.rates);
        let (collective, moment) = self
            .controller
            .commands(force, setpoint, attitude, rates, step_s);
        mixer::throttles(collective, moment, self.body.airframe.is_brushless)
    }
}
