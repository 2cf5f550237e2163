//! A rigid body with four lagging rotors, drag, and a floor to stand on.

use nalgebra::{Quaternion, UnitQuaternion};
use planner::basics::Vec3;

use super::airframe::Airframe;
use crate::GRAVITY;

/// Per motor, the signs of its torque about x, y and z.
pub(super) const LEVERS: [Vec3; 4] = [
    Vec3::new(-1.0, -1.0, -1.0),
    Vec3::new(-1.0, 1.0, 1.0),
    Vec3::new(1.0, 1.0, -1.0),
    Vec3::new(1.0, -1.0, 1.0),
];

pub struct Body {
    pub airframe: Airframe,
    pub(super) mass: f64,
    /// The height of what it would come to rest on.
    pub floor: f64,
    pub position: Vec3,
    pub(super) velocity: Vec3,
    /// From the body's axes to the room's.
    pub(super) attitude: UnitQuaternion<f64>,
    /// About the body's axes, in rad/s.
    pub(super) rates: Vec3,
    /// In rad/s.
    rotor_speeds: [f64; 4],
    /// What other drones' air presses it down with, in N.
    pub(super) downwash: f64,
    /// Whether it has ever tipped past its side.
    pub has_tumbled: bool,
}

impl Body {
    pub fn standing(airframe: Airframe, mass: f64, position: Vec3, yaw: f64) -> Self {
        Self {
            airframe,
            mass,
            floor: position.z,
            position,
            velocity: Vec3::zeros(),
            attitude: UnitQuaternion::from_euler_angles(0.0, 0.0, yaw),
            rates: Vec3::zeros(),
            rotor_speeds: [0.0; 4],
            downwash: 0.0,
            has_tumbled: false,
        }
    }

    /// Puts it in the air where it is, above this floor.
    pub(super) fn hover(&mut self, floor: f64) {
        self.floor = floor;
        self.rotor_speeds = [self.speed_for(self.mass * GRAVITY / 4.0); 4];
    }

    /// As x, y, z, w: that of a frame on the body which is turned about the body's z.
    pub fn orientation_turned_by(&self, yaw: f64) -> [f64; 4] {
        (self.attitude * UnitQuaternion::from_euler_angles(0.0, 0.0, yaw))
            .coords
            .into()
    }

    pub fn yaw(&self) -> f64 {
        self.attitude.euler_angles().2
    }

    /// Whether its rotors carry most of its weight.
    pub(super) fn is_blowing(&self) -> bool {
        let carrying = self.speed_for(self.mass * GRAVITY / 8.0);
        self.rotor_speeds.iter().sum::<f64>() > 4.0 * carrying
    }

    fn speed_for(&self, thrust: f64) -> f64 {
        (thrust / self.airframe.thrust_per_speed).sqrt()
    }

    /// `throttles` are shares of full thrust, and `wind` is an acceleration.
    pub(super) fn step(&mut self, throttles: [f64; 4], wind: Vec3, step_s: f64) {
        let (thrust, torque) = self.turn_rotors(throttles, step_s);
        let Airframe { inertia, drag, .. } = self.airframe;
        let airflow = self.attitude.inverse_transform_vector(&self.velocity);
        let force = Vec3::z() * thrust - drag.component_mul(&airflow);
        let weight = Vec3::z() * (self.mass * GRAVITY + self.downwash);
        let acceleration = (self.attitude * force - weight) / self.mass + wind;
        let velocity = self.velocity + acceleration * step_s;
        let position = self.position + (self.velocity + velocity) * (step_s / 2.0);
        if position.z <= self.floor {
            return self.rest_on_the_floor();
        }
        self.position = position;
        self.velocity = velocity;

        let gyroscopic = self.rates.cross(&inertia.component_mul(&self.rates));
        self.rates += (torque - gyroscopic).component_div(&inertia) * step_s;
        let turn = Quaternion::from_parts(1.0, self.rates * (step_s / 2.0));
        self.attitude = UnitQuaternion::new_normalize(self.attitude.quaternion() * turn);
        self.has_tumbled |= (self.attitude * Vec3::z()).z < 0.0;
    }

    /// Returns their thrust and torque.
    fn turn_rotors(&mut self, throttles: [f64; 4], step_s: f64) -> (f64, Vec3) {
        let airframe = self.airframe;
        let mut total = 0.0;
        let mut torque = Vec3::zeros();
        for (motor, lever) in LEVERS.iter().enumerate() {
            let speed = self.rotor_speeds[motor];
            let shortfall = self.speed_for(throttles[motor] * airframe.thrust_max) - speed;
            let lag_s = if shortfall > 0.0 {
                airframe.spin_up_s
            } else {
                airframe.spin_down_s
            };
            let spin_up = shortfall / lag_s;
            let thrust = airframe.thrust_per_speed * speed * speed;
            let reaction = thrust * airframe.torque_per_thrust + spin_up * airframe.rotor_inertia;
            total += thrust;
            torque += lever.component_mul(&Vec3::new(
                thrust * airframe.arm,
                thrust * airframe.arm,
                reaction,
            ));
            self.rotor_speeds[motor] += spin_up * step_s;
        }
        (total, torque)
    }

    fn rest_on_the_floor(&mut self) {
        self.position.z = self.floor;
        self.velocity = Vec3::zeros();
        self.rates = Vec3::zeros();
        if !self.has_tumbled {
            self.attitude = UnitQuaternion::from_euler_angles(0.0, 0.0, self.yaw());
        }
    }
}
