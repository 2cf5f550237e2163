//! Brings a drone down without plans, from wherever it hovers, and never onto another.
//!
//! It sinks while the column below is free. Otherwise it first moves sideways, at its height, to
//! the nearest free column, and if there is none it waits.

use basics::Vec3;
use planner::{Motion, World};

/// All the way down: a blind estimate drifts with the square of the time, so slowing for the floor ends in a drop.
const SINK_SPEED: f64 = 0.4;
const SIDE_SPEED: f64 = 0.3;
/// The drone stands when the reference is this far below both the floor and the drone's estimate.
/// Any deeper, and the controller of one that stands would have no thrust left to stay level with.
const PRESS_M: f64 = 0.2;
/// An estimate that sinks further than this below the floor has lost all meaning.
const DRIFT_MAX_M: f64 = 0.8;
const SMOOTHING_S: f64 = 0.15;
/// Waiting blind is a danger too, so the allowance for doubt runs out over this time.
const DOUBT_FADES_S: f64 = 2.0;
/// Below this a map may show the floor itself.
const FLOOR_BAND_M: f64 = 0.25;

/// Another drone, and how far it may be from where it was last seen.
#[derive(Clone, Copy)]
pub(crate) struct Other {
    pub position: Vec3,
    pub doubt: f64,
}

pub(crate) struct Descent {
    reference: Motion,
    floor: f64,
    radius: f64,
    /// Half the distance that it keeps from any other drone in flight.
    room: f64,
    /// Where the search for a free column begins. It differs by drone, so that stacked ones fan out.
    bearing: f64,
    spot: Option<Vec3>,
    /// How long it has hovered with nowhere to go.
    waited_s: f64,
}

impl Descent {
    pub fn new(id: usize, from: Vec3, floor: f64, radius: f64) -> Self {
        const GOLDEN_ANGLE: f64 = 2.399_963;
        Self {
            reference: Motion {
                position: from,
                ..Motion::default()
            },
            floor,
            radius,
            room: radius,
            bearing: id as f64 * GOLDEN_ANGLE,
            spot: None,
            waited_s: 0.0,
        }
    }

    /// In a fleet of mixed sizes.
    pub fn among(mut self, largest_radius: f64) -> Self {
        self.room = (self.radius + largest_radius) / 2.0;
        self
    }

    /// The next reference, or `None` when it can go no lower. A blind drone's estimate may pass
    /// through the floor while it is still in the air, but it stops following once it stands.
    pub fn tick(
        &mut self,
        step_s: f64,
        world: &World,
        others: &[Other],
        estimated_height: Option<f64>,
    ) -> Option<Motion> {
        let here = self.reference.position;
        let is_over = |other: &Other| {
            // Drones at one height are a diameter apart, wherever exactly they came to rest.
            let doubt = if other.position.z < here.z - self.radius {
                self.doubt(other)
            } else {
                0.0
            };
            other.position.z < here.z
                && (other.position - here).xy().norm() < 1.6 * self.room + doubt
        };
        let drone_is_below = others.iter().any(is_over);
        let is_high = here.z > self.floor + 0.1;
        self.spot = self
            .spot
            .filter(|&spot| (spot - here).xy().norm() > 0.02 && self.is_open(spot, world, others));
        if self.spot.is_none() && is_high && (drone_is_below || !self.column_is_clear(here, world))
        {
            let found = self
                .candidates()
                .find(|&spot| self.is_open(spot, world, others));
            self.spot = found;
        }
        let wanted = match self.spot {
            Some(spot) => Vec3::new(spot.x - here.x, spot.y - here.y, 0.0)
                .scale(2.0)
                .cap_magnitude(SIDE_SPEED),
            None if drone_is_below && is_high => {
                self.waited_s += step_s;
                Vec3::zeros()
            }
            None => -Vec3::z() * SINK_SPEED,
        };
        let reference = &mut self.reference;
        reference.acceleration = (wanted - reference.velocity) / SMOOTHING_S;
        reference.velocity += reference.acceleration * step_s;
        reference.position += reference.velocity * step_s;
        let ground = estimated_height
            .unwrap_or(self.floor)
            .clamp(self.floor - DRIFT_MAX_M, self.floor);
        (reference.position.z > ground - PRESS_M).then_some(*reference)
    }

    fn doubt(&self, other: &Other) -> f64 {
        other.doubt * (1.0 - self.waited_s / DOUBT_FADES_S).max(0.0)
    }

    fn candidates(&self) -> impl Iterator<Item = Vec3> {
        (1..=12).flat_map(move |ring| {
            (0..12).map(move |turn| {
                let (sin, cos) =
                    (self.bearing + f64::from(turn) * std::f64::consts::TAU / 12.0).sin_cos();
                self.reference.position + Vec3::new(cos, sin, 0.0) * f64::from(ring) * self.room
            })
        })
    }

    fn column_is_clear(&self, top: Vec3, world: &World) -> bool {
        let low = self.floor + FLOOR_BAND_M;
        top.z <= low || world.is_clear_between(top, Vec3::new(top.x, top.y, low), 0.8 * self.radius)
    }

    /// Whether the spot has a free column, and the way there is free.
    fn is_open(&self, spot: Vec3, world: &World, others: &[Other]) -> bool {
        let here = self.reference.position;
        let bounds = world.bounds();
        let is_out_of_the_way = |other: &Other| {
            let way = spot - here;
            let offset = other.position - here;
            let along = (way.dot(&offset) / way.norm_squared()).min(1.0);
            let passes = along <= 0.0 || (offset - way * along).norm() >= 1.8 * self.room;
            passes && (other.position - spot).xy().norm() >= 2.4 * self.room + self.doubt(other)
        };
        (bounds.min.xy() <= spot.xy() && spot.xy() <= bounds.max.xy())
            && others.iter().all(is_out_of_the_way)
            && world.is_clear_between(here, spot, 0.8 * self.radius)
            && self.column_is_clear(spot, world)
    }
}

#[cfg(test)]
mod tests {
    use basics::Random;
    use planner::Aabb;

    use super::*;

    #[test]
    fn a_blind_drone_with_little_room_does_not_wait_for_ever() {
        let world = World::new(Aabb::centred(Vec3::z(), Vec3::new(1.0, 1.0, 2.0)), vec![]);
        let below = [Other {
            position: Vec3::z() * 0.5,
            doubt: 0.5,
        }];
        let mut descent = Descent::new(0, Vec3::z() * 1.5, 0.0, 0.15);
        let way: Vec<_> = std::iter::from_fn(|| descent.tick(0.02, &world, &below, None))
            .take(1000)
            .collect();
        assert!(way.len() < 1000 && way[way.len() - 1].position.xy().norm() > 0.3);
    }

    #[test]
    fn the_motors_run_for_as_long_as_a_drifted_estimate_follows() {
        let world = World::new(Aabb::centred(Vec3::z(), Vec3::repeat(2.0)), vec![]);
        // Where the estimate comes to rest, and where the reference then ends.
        for (rests_at, ends_at) in [(0.3, -0.2), (0.0, -0.2), (-0.5, -0.7), (-9.0, -1.0)] {
            let mut descent = Descent::new(0, Vec3::z(), 0.0, 0.15);
            let mut height: f64 = 1.0;
            while let Some(next) = descent.tick(0.02, &world, &[], Some(height.max(rests_at))) {
                height = next.position.z;
            }
            assert!((height - ends_at).abs() < 0.01, "{rests_at}: {height}");
        }
    }

    #[test]
    fn stacked_drones_all_reach_the_floor_apart_and_beside_a_table() {
        let table = Aabb::centred(Vec3::new(0.5, 0.5, 0.2), Vec3::repeat(0.4));
        let world = World::new(
            Aabb::centred(Vec3::z(), Vec3::new(6.0, 6.0, 2.0)),
            vec![table],
        );
        for seed in 0..100 {
            let mut random = Random::keyed(&[seed]);
            let mut positions: Vec<Vec3> = Vec::new();
            while positions.len() < 8 {
                let at = Vec3::new(
                    random.between(-0.6, 0.6),
                    random.between(-0.6, 0.6),
                    random.between(0.6, 2.0),
                );
                if positions.iter().all(|other| {
                    (other - at).component_div(&Vec3::new(1.0, 1.0, 2.0)).norm() >= 0.3
                }) {
                    positions.push(at);
                }
            }
            let mut descents: Vec<_> = positions
                .iter()
                .enumerate()
                .map(|(id, &at)| Some(Descent::new(id, at, 0.0, 0.15)))
                .collect();
            for _ in 0..2000 {
                for id in 0..8 {
                    let others: Vec<_> = (0..8)
                        .filter(|&k| k != id)
                        .map(|k| Other {
                            position: positions[k],
                            doubt: 0.0,
                        })
                        .collect();
                    match descents[id]
                        .as_mut()
                        .and_then(|descent| descent.tick(0.02, &world, &others, None))
                    {
                        Some(reference) => positions[id] = reference.position,
                        None => descents[id] = None,
                    }
                    assert!(
                        others
                            .iter()
                            .all(|other| (other.position - positions[id]).norm() > 0.2),
                        "seed {seed}"
                    );
                    assert!(
                        world.is_clear_between(positions[id], positions[id], 0.1),
                        "seed {seed}"
                    );
                }
            }
            assert!(descents.iter().all(Option::is_none), "seed {seed}");
        }
    }
}
