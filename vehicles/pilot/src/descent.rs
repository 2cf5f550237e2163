//! Brings a drone down without plans, from wherever it hovers, and never onto another.
//!
//! It sinks while the column below is free. Otherwise it first moves sideways, at its height, to
//! the nearest free column, and if there is none it waits. A drone that is blind drifts, so near an
//! obstacle it sinks faster, and on the way it veers to where it has the most room.

use planner::basics::Vec3;
use planner::{Motion, World};

/// All the way down: a blind estimate drifts with the square of the time, so slowing for the floor ends in a drop.
const SINK_SPEED: f64 = 0.4;
/// A blind drone sinks so that it is down within this many seconds for each metre of room to drift
/// in. The fastest is like a drop from 5 cm.
const BLIND_S_PER_M: f64 = 3.5;
const BLIND_SINK_SPEED_MAX: f64 = 1.0;
const BLIND_SIDE_SPEED: f64 = 0.6;
/// It looks for room this far off, and has no use for more than `DRIFT_ROOM_M`.
const VEERS_M: [f64; 5] = [0.04, 0.08, 0.15, 0.3, 0.45];
const DRIFT_ROOM_M: f64 = 1.5;
const BEARINGS: usize = 12;
const SIDE_SPEED: f64 = 0.3;
/// The drone stands when the reference is this far below both the floor and the drone's estimate.
/// Any deeper, and the controller of one that stands would have no thrust left to stay level with.
const PRESS_M: f64 = 0.2;
/// An estimate that sinks further than this below the floor has lost all meaning.
const DRIFT_MAX_M: f64 = 0.8;
const SMOOTHING_S: f64 = 0.15;
/// In m/s². Stock motors that have slowed further take too long to catch the drone.
const ACCELERATION_MAX: f64 = 2.7;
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
    is_blind: bool,
    sink_speed: f64,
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
            is_blind: false,
            sink_speed: SINK_SPEED,
            waited_s: 0.0,
        }
    }

    /// In a fleet of mixed sizes.
    pub fn among(mut self, largest_radius: f64) -> Self {
        self.room = (self.radius + largest_radius) / 2.0;
        self
    }

    /// For a drone that flies by its accelerometer alone.
    pub fn blind(mut self) -> Self {
        self.is_blind = true;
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
        // A blind drone has no time to lose. It changes its mind only for half the way, so it gets there.
        let way_max_m = match self.spot {
            Some(spot) if self.is_blind => (spot - here).xy().norm() / 2.0,
            None if is_high && (drone_is_below || !self.column_is_clear(here, world)) => f64::MAX,
            _ => 0.0,
        };
        let nearer = self
            .candidates()
            .take_while(|spot| (spot - here).norm() < way_max_m)
            .find(|&spot| self.is_open(spot, world, others));
        self.spot = nearer.or(self.spot);
        let toward = |spot: Vec3| ((spot - here).xy().push(0.0) * 2.0).cap_magnitude(SIDE_SPEED);
        let wanted = match self.spot {
            Some(spot) if self.is_blind => {
                ((spot - here).xy().push(0.0) * 3.0).cap_magnitude(BLIND_SIDE_SPEED)
            }
            Some(spot) => toward(spot),
            None if drone_is_below && is_high => {
                self.waited_s += step_s;
                Vec3::zeros()
            }
            None if self.is_blind => {
                let veer = ((self.roomiest(world, others) - here) * 4.0).cap_magnitude(SIDE_SPEED)
                    * f64::from(is_high);
                let time_s = BLIND_S_PER_M * world.clearance_below(here, self.floor, DRIFT_ROOM_M);
                let needed = (here.z - self.floor) / time_s;
                self.sink_speed = self.sink_speed.max(needed).min(BLIND_SINK_SPEED_MAX);
                veer - Vec3::z() * self.sink_speed
            }
            None => -Vec3::z() * SINK_SPEED,
        };
        let reference = &mut self.reference;
        reference.acceleration =
            ((wanted - reference.velocity) / SMOOTHING_S).cap_magnitude(ACCELERATION_MAX);
        reference.velocity += reference.acceleration * step_s;
        reference.position += reference.velocity * step_s;
        let ground = estimated_height
            .unwrap_or(self.floor)
            .clamp(self.floor - DRIFT_MAX_M, self.floor);
        (reference.position.z > ground - PRESS_M).then_some(*reference)
    }

    /// Among the spots nearby. A way of 1 m costs as much as 0.2 m of room.
    fn roomiest(&self, world: &World, others: &[Other]) -> Vec3 {
        let here = self.reference.position;
        let worth = |spot: Vec3| {
            let beside = others
                .iter()
                .map(|other| (other.position - spot).xy().norm() - self.room);
            let room = beside.fold(
                world.clearance_below(spot, self.floor, DRIFT_ROOM_M),
                f64::min,
            );
            room - 0.2 * (spot - here).norm()
        };
        let spots = VEERS_M.into_iter().flat_map(|radius| self.ring(radius));
        let mut best = (here, worth(here));
        for spot in spots {
            let worth = worth(spot);
            if worth > best.1 && self.is_reachable(spot, world) {
                best = (spot, worth);
            }
        }
        best.0
    }

    fn doubt(&self, other: &Other) -> f64 {
        other.doubt * (1.0 - self.waited_s / DOUBT_FADES_S).max(0.0)
    }

    fn candidates(&self) -> impl Iterator<Item = Vec3> {
        (1..=12).flat_map(move |ring| self.ring(f64::from(ring) * self.room))
    }

    fn ring(&self, radius: f64) -> impl Iterator<Item = Vec3> {
        (0..BEARINGS).map(move |turn| {
            let angle = self.bearing + turn as f64 * std::f64::consts::TAU / BEARINGS as f64;
            self.reference.position + Vec3::new(angle.cos(), angle.sin(), 0.0) * radius
        })
    }

    fn column_is_clear(&self, top: Vec3, world: &World) -> bool {
        world.stand_below(top, self.floor).z <= self.floor + FLOOR_BAND_M
            && world.has_room_to_land(top, self.floor, 0.8 * self.radius, 0.0)
    }

    /// Whether the spot has a free column, and the way there is free.
    fn is_open(&self, spot: Vec3, world: &World, others: &[Other]) -> bool {
        let here = self.reference.position;
        let is_out_of_the_way = |other: &Other| {
            let way = spot - here;
            let offset = other.position - here;
            let along = (way.dot(&offset) / way.norm_squared()).min(1.0);
            let passes = along <= 0.0 || (offset - way * along).norm() >= 1.8 * self.room;
            passes && (other.position - spot).xy().norm() >= 2.4 * self.room + self.doubt(other)
        };
        others.iter().all(is_out_of_the_way) && self.is_reachable(spot, world)
    }

    /// The same, but for other drones.
    fn is_reachable(&self, spot: Vec3, world: &World) -> bool {
        let (here, bounds) = (self.reference.position, world.bounds());
        (bounds.min.xy() <= spot.xy() && spot.xy() <= bounds.max.xy())
            && world.is_clear_between(here, spot, 0.8 * self.radius)
            && self.column_is_clear(spot, world)
    }
}

#[cfg(test)]
mod tests {
    use planner::Aabb;
    use planner::basics::Random;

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

    #[test]
    fn a_blind_drone_comes_down_sooner_and_leaves_itself_room_to_drift() {
        let wall = Aabb::spanning(Vec3::new(0.2, -2.0, 0.0), Vec3::new(1.0, 2.0, 3.0));
        let world = World::new(Aabb::centred(Vec3::z(), Vec3::repeat(4.0)), vec![wall]);
        let fly = |mut descent: Descent| {
            let way: Vec<_> =
                std::iter::from_fn(|| descent.tick(0.02, &world, &[], None)).collect();
            (way.len(), 0.2 - way[way.len() - 1].position.x)
        };
        let descent = || Descent::new(0, Vec3::z() * 1.5, 0.0, 0.15);
        let (seeing, blind) = (fly(descent()), fly(descent().blind()));
        assert!(blind.0 < seeing.0 * 3 / 4 && blind.1 > 0.6, "{blind:?}");
        assert_eq!(seeing.1, 0.2);
    }

    #[test]
    fn a_blind_drone_finds_its_way_into_a_narrow_gap() {
        let tables =
            [-1.14, 1.14].map(|x| Aabb::centred(Vec3::new(x, 0.0, 0.35), Vec3::new(2.0, 6.0, 0.7)));
        let world = World::new(Aabb::centred(Vec3::z(), Vec3::repeat(6.0)), tables.into());
        for (id, x) in [-0.3, -0.55, -0.65, -0.8, -1.1].into_iter().enumerate() {
            let mut descent = Descent::new(id, Vec3::new(x, 0.0, 1.5), 0.0, 0.15).blind();
            let way = std::iter::from_fn(|| descent.tick(0.02, &world, &[], None));
            let ticks = way.take(1000).count();
            assert!(ticks < 300, "{x}: {ticks}");
        }
    }
}
