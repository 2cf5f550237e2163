//! The last centimetres of a landing. A plan ends where the map has the ground, which may be a little off.

use planner::Motion;
use planner::basics::{Micros, Vec3, seconds};

const TOUCH_SPEED: f64 = 0.15;
/// The motors stop when the drone is seen this close to the floor.
const TOUCH_M: f64 = 0.01;
/// Or else when the reference is this far into the ground: the drone stands on something, or is unseen.
const PRESS_M: f64 = 0.1;

pub(crate) fn is_on(floor: f64, measured: Vec3) -> bool {
    measured.z < floor + TOUCH_M
}

pub(crate) struct Touchdown {
    pub began: Micros,
    pub from: Vec3,
}

impl Touchdown {
    /// `None` when it can go no lower.
    pub fn reference(&self, now: Micros) -> Option<Motion> {
        let depth_m = TOUCH_SPEED * seconds(now - self.began);
        (depth_m < PRESS_M).then(|| Motion {
            position: self.from - Vec3::z() * depth_m,
            velocity: -Vec3::z() * TOUCH_SPEED,
            ..Motion::default()
        })
    }
}
