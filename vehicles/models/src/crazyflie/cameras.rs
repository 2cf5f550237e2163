//! What mocap makes of one modelled drone.

use std::collections::VecDeque;

use nalgebra::UnitQuaternion;
use planner::basics::{Micros, Random, Vec3};

use super::STEP;
use super::body::Body;

/// The most per axis.
const POSITION_NOISE_M: f64 = 0.001;
const ORIENTATION_NOISE_RAD: f64 = 0.01;

pub(super) struct Cameras {
    /// The oldest first.
    poses: VecDeque<(Vec3, UnitQuaternion<f64>)>,
    random: Random,
}

impl Cameras {
    /// `age` is that of a pose when it reaches the drone.
    pub fn new(body: &Body, age: Micros, random: Random) -> Self {
        Self {
            poses: vec![(body.position, body.attitude); 1 + (age / STEP) as usize].into(),
            random,
        }
    }

    /// Call it after every [`STEP`].
    pub fn watch(&mut self, body: &Body) {
        self.poses.pop_front();
        self.poses.push_back((body.position, body.attitude));
    }

    /// For a body that has been moved.
    pub fn forget(&mut self, body: &Body) {
        self.poses
            .make_contiguous()
            .fill((body.position, body.attitude));
    }

    pub fn pose(&mut self) -> (Vec3, UnitQuaternion<f64>) {
        let (position, attitude) = self.poses[0];
        let mut noise = |most: f64| Vec3::from_fn(|_, _| self.random.between(-most, most));
        (
            position + noise(POSITION_NOISE_M),
            attitude * UnitQuaternion::from_scaled_axis(noise(ORIENTATION_NOISE_RAD)),
        )
    }
}
