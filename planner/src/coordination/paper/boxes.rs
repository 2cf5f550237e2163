//! The paper's corridors, which are boxes.

use crate::world::geometry::Aabb;
use crate::world::obstacles::World;

const STEP_M: f64 = 0.1;
const STEP_LEAST_M: f64 = 0.003;

/// The seed, grown face by face until obstacles or `limit` stop it.
pub(super) fn grow(world: &World, seed: Aabb, radius: f64, limit: &Aabb) -> Aabb {
    let mut grown = seed;
    let mut steps = [STEP_M; 6];
    while steps.iter().any(|&step| step > STEP_LEAST_M) {
        for (face, step) in steps.iter_mut().enumerate() {
            if *step <= STEP_LEAST_M {
                continue;
            }
            let axis = face / 2;
            let mut wider = grown;
            if face % 2 == 0 {
                wider.max[axis] = (grown.max[axis] + *step).min(limit.max[axis]);
            } else {
                wider.min[axis] = (grown.min[axis] - *step).max(limit.min[axis]);
            }
            if wider == grown {
                *step = 0.0;
            } else if world.box_is_clear(&wider, radius) {
                grown = wider;
            } else {
                *step /= 2.0;
            }
        }
    }
    grown
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::world::geometry::Vec3;

    #[test]
    fn a_box_grows_up_to_an_obstacle_and_the_limit() {
        let room = Aabb::spanning(Vec3::zeros(), Vec3::repeat(2.0));
        let wall = Aabb::spanning(Vec3::new(1.5, 0.0, 0.0), Vec3::repeat(2.0));
        let seed = Aabb::centred(Vec3::repeat(1.0), Vec3::zeros());
        let grown = grow(&World::new(room, vec![wall]), seed, 0.15, &room);
        assert!((1.34..=1.35).contains(&grown.max.x));
        assert_eq!((grown.min, grown.max.yz()), (room.min, room.max.yz()));
    }
}
