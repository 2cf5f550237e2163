//! Safe flight corridors: convex regions that keep an agent's centre clear of obstacles.

use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};
use crate::world::obstacles::World;

/// What a corridor should hold, most important first.
pub(crate) struct Seed {
    pub position: Vec3,
    /// Where the agent would come to rest if it braked now.
    pub stop: Vec3,
    /// Where it must be able to get on its holding.
    pub onward: Vec3,
    pub target: Vec3,
}

/// Builds corridors from one tangent plane per obstacle. Unlike a box, they can run diagonally.
#[derive(Default)]
pub(crate) struct CorridorBuilder {
    nearby: Vec<(f64, Aabb)>,
}

impl CorridorBuilder {
    /// Fills `faces` with planes that keep all of `region` clear by `radius`.
    pub fn build(
        &mut self,
        world: &World,
        region: &Aabb,
        radius: f64,
        seed: &Seed,
        faces: &mut Vec<HalfSpace>,
    ) {
        let way = Segment::new(seed.position, seed.target);
        self.nearby.clear();
        world.for_each_within(&region.grown(radius), |obstacle| {
            self.nearby.push((way.distance_to_box(obstacle), *obstacle));
        });
        self.nearby.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        faces.clear();
        for (_, obstacle) in &self.nearby {
            let shields = |face: &HalfSpace| {
                obstacle.lowest_along(face.normal) - radius >= face.offset - 1e-9
            };
            if !faces.iter().any(shields) {
                faces.push(tangent(obstacle, radius, seed));
            }
        }
    }
}

/// The plane along the longest part of the way that still leaves room to stop.
fn tangent(obstacle: &Aabb, radius: f64, seed: &Seed) -> HalfSpace {
    let facing = |point: Vec3| {
        let normal = (obstacle.nearest(point) - point).try_normalize(1e-9)?;
        Some(HalfSpace {
            normal,
            offset: obstacle.lowest_along(normal) - radius,
        })
    };
    let way = Segment::new(seed.position, seed.target);
    let [onward, stop] = [seed.onward, seed.stop].map(|to| Segment::new(seed.position, to));
    let seeds = [way, way.shortened(0.5), onward, way.shortened(0.25), stop];
    let holding = |points: &[Vec3]| {
        let mut planes = seeds
            .iter()
            .filter_map(|segment| facing(segment.closest_to_box(obstacle)));
        planes.find(|plane| points.iter().all(|&point| plane.slack(point) >= 0.0))
    };
    let points = [seed.position, seed.stop, seed.onward];
    // Inside an obstacle no plane is safe: one that nothing satisfies makes the plan fail.
    holding(&points)
        .or_else(|| holding(&points[..2]))
        .or_else(|| facing(seed.position))
        .unwrap_or(HalfSpace {
            normal: Vec3::zeros(),
            offset: -1.0,
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    #[test]
    fn no_point_of_a_corridor_is_near_an_obstacle() {
        let mut random = Random::keyed(&[2]);
        let mut point = move || Vec3::from_fn(|_, _| random.between(0.0, 2.0));
        let room = Aabb::spanning(Vec3::zeros(), Vec3::repeat(2.0));
        let mut faces = Vec::new();
        let mut inside = 0;
        for _ in 0..300 {
            let world = World::new(
                room,
                (0..8)
                    .map(|_| Aabb::centred(point(), point() / 4.0))
                    .collect(),
            );
            let seed = Seed {
                position: point(),
                stop: point(),
                onward: point(),
                target: point(),
            };
            if !world.point_is_clear(seed.position, 0.15) {
                continue;
            }
            CorridorBuilder::default().build(&world, &room, 0.15, &seed, &mut faces);
            assert!(faces.iter().all(|face| face.slack(seed.position) >= -1e-12));
            for sample in (0..200)
                .map(|_| point())
                .filter(|&p| faces.iter().all(|face| face.slack(p) >= 0.0))
            {
                assert!(world.point_is_clear(sample, 0.15 - 1e-8));
                inside += 1;
            }
        }
        assert!(inside > 1000);
    }
}
