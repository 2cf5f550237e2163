//! A lab's own kind of mission: a wall with a door, a slanted wall with another, points off any
//! grid, a via point, and vehicles of three kinds.

use planner::basics::{Random, Vec3};
use planner::{Aabb, Individual};

use crate::draft::Draft;

const HALF_M: Vec3 = Vec3::new(4.5, 2.5, 0.0);
const CEILING_M: f64 = 2.0;
/// A slanted wall is a staircase of slices this wide.
const SLICE_M: f64 = 0.1;
const RADIUS_MAX_M: f64 = 0.2;
/// Each kind's radius, speed limit and acceleration limit. The first is the common vehicle.
const KINDS: [Option<(f64, f64, f64)>; 3] =
    [None, Some((0.12, 1.5, 5.0)), Some((RADIUS_MAX_M, 0.7, 3.0))];

/// It crosses the room through `x` at y = 0, and goes `slope` along x per metre of y.
fn wall(x: f64, slope: f64, random: &mut Random) -> Vec<Aabb> {
    let door = random.between(-1.5, 1.5);
    let half_door = RADIUS_MAX_M + random.between(0.05, 0.2);
    let mut slices = Vec::new();
    for side in [-1.0, 1.0] {
        let mut y = door + side * half_door;
        while y.abs() < HALF_M.y + 0.5 {
            let next = y + side
                * if slope == 0.0 {
                    2.0 * HALF_M.y
                } else {
                    SLICE_M
                };
            let corner = Vec3::new(x + slope * y - 0.06, y, -0.5);
            slices.push(Aabb::spanning(
                corner,
                Vec3::new(corner.x + 0.12, next, CEILING_M + 0.5),
            ));
            y = next;
        }
    }
    slices
}

/// Half of the agents start in each outer room, and make for the other.
pub(super) fn rooms(agents: usize, random: &mut Random) -> Draft {
    let slope = random.between(-0.3, 0.3);
    let walls = [wall(-1.4, 0.0, random), wall(1.2, slope, random)].concat();
    let mut formation = |first_side: f64| {
        let mut places: Vec<Vec3> = Vec::new();
        while places.len() < agents {
            let side = if places.len().is_multiple_of(2) {
                first_side
            } else {
                -first_side
            };
            let at = Vec3::new(
                side * random.between(2.5, 4.3),
                random.between(-2.3, 2.3),
                random.between(0.4, 1.8),
            );
            if places.iter().all(|other| (other - at).xy().norm() > 0.55) {
                places.push(at);
            }
        }
        places
    };
    let [starts, goals] = [formation(-1.0), formation(1.0)];
    let bounds = Aabb::spanning(-HALF_M, HALF_M + Vec3::z() * CEILING_M);
    let mut draft = Draft::new(bounds, walls, starts.into_iter().zip(goals));
    for agent in 0..agents {
        let mut own = Individual::default();
        if let Some((radius, speed, acceleration)) = KINDS[agent % KINDS.len()] {
            own.radius = Some(radius);
            own.max_vel = Some(Vec3::repeat(speed));
            own.max_acc = Some(Vec3::repeat(acceleration));
        }
        if agent == 0 {
            own.via = vec![vec![Vec3::new(-0.4, random.between(-2.0, 2.0), 1.2)]];
        }
        draft.individuals.insert(agent, own);
    }
    draft
}
