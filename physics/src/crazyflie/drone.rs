//! The body, its estimate and its controller, stepped together.

use basics::{Micros, Vec3, seconds};
use nalgebra::UnitQuaternion;

use super::airframe::Airframe;
use super::body::Body;
use super::estimator::Estimator;
use super::mellinger::{COMMAND_MAX, Mellinger};
use crate::setpoint::Setpoint;

/// The firmware's control period.
pub const STEP: Micros = 2_000;

#[derive(Clone, Copy)]
pub enum Drive {
    Off,
    Track(Setpoint),
    /// Keeps the height, and no longer tilts.
    Level(Setpoint),
}

pub struct Crazyflie {
    pub body: Body,
    pub estimate: Estimator,
    pub controller: Mellinger,
}

impl Crazyflie {
    /// As it is switched on: with the firmware's defaults, and no idea where it is.
    pub fn standing(airframe: Airframe, mass: f64, position: Vec3, yaw: f64) -> Self {
        let mut drone = Self {
            body: Body::standing(airframe, mass, position, yaw),
            estimate: Estimator::default(),
            controller: Mellinger::new(airframe.bare_mass),
        };
        drone.pull_heading(0.0, 1.0);
        drone
    }

    /// The `ctrlMel.mass` with which it would hover exactly.
    pub(super) fn ideal_controller_mass(&self) -> f64 {
        let newtons_per_command = 4.0 * self.body.airframe.thrust_max / COMMAND_MAX;
        self.body.mass / (self.controller.command_per_newton * newtons_per_command)
    }

    pub fn estimated_yaw(&self) -> f64 {
        (self.estimate.heading_error * self.body.attitude)
            .euler_angles()
            .2
    }

    /// Moves the estimated heading by this share of the way to `yaw`.
    pub fn pull_heading(&mut self, yaw: f64, share: f64) {
        let turn = basics::wrapped(yaw - self.estimated_yaw()) * share;
        self.estimate.heading_error *= UnitQuaternion::from_euler_angles(0.0, 0.0, turn);
    }

    /// Flies for one [`STEP`]. `wind` is an acceleration.
    pub fn step(&mut self, drive: Drive, wind: Vec3) {
        let step_s = seconds(STEP);
        let throttles = match &drive {
            Drive::Off => {
                self.controller.reset();
                [0.0; 4]
            }
            Drive::Track(setpoint) | Drive::Level(setpoint) => {
                let mut force = self.controller.force(&self.estimate, setpoint, step_s);
                if matches!(drive, Drive::Level(_)) {
                    force = Vec3::z() * force.z;
                }
                let attitude = self.estimate.heading_error * self.body.attitude;
                self.controller
                    .throttles(force, setpoint, &attitude, self.body.rates, step_s)
            }
        };
        let before = self.body.velocity;
        self.body.step(throttles, wind, step_s);
        self.estimate.predict(self.body.velocity - before, step_s);
    }
}
