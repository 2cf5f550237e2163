//! Seeded movers that come in from outside the bounds, cross them, and stop outside again.

use planner::basics::{Random, Vec3};
use planner::{Aabb, Mover};

use super::{Course, MoverSource, Script};

/// From the bounds to where one begins and ends.
const OUTSIDE_M: f64 = 2.0;

pub(super) fn draw(bounds: &Aabb, seed: u64, number: usize) -> (Mover, MoverSource) {
    let mut random = Random::keyed(&[seed, 0x30FE, number as u64]);
    let is_person = random.chance(0.4);
    let mut mover = Mover::new(random.between(0.1, 0.35), random.between(0.3, 1.5));
    if is_person {
        mover.radius = 0.3;
        mover.height = Some(1.8);
    }
    let count = 3 + random.below(3);
    let point = |index: usize| {
        let mut point = Vec3::from_fn(|axis, _| {
            bounds.min[axis] + random.between(0.0, 1.0) * (bounds.max[axis] - bounds.min[axis])
        });
        if is_person {
            point.z = bounds.min.z;
        }
        if index == 0 || index + 1 == count {
            let axis = random.below(2);
            point[axis] = if random.chance(0.5) {
                bounds.min[axis] - OUTSIDE_M
            } else {
                bounds.max[axis] + OUTSIDE_M
            };
        }
        point
    };
    let course = Course::Path {
        points: (0..count).map(point).collect(),
        max_acc: random.between(0.7, 2.0),
        pause_s: 0.0,
        repeats: false,
    };
    let script = Script {
        speed: mover.speed,
        course,
    };
    (
        mover,
        MoverSource {
            body: None,
            script: Some(script),
        },
    )
}
