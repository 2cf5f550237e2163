//! Seeded controllers, for campaigns. They are as wrong as a user's can be.

use std::f64::consts::TAU;

use planner::Aabb;
use planner::basics::{Micros, Random, Vec3, micros, seconds};
use proto::Xyz;
use scenario::Scenario;

use super::Wish;

/// They begin within this long, in s, and last up to twice that.
const WITHIN_S: f64 = 9.0;

#[derive(Clone, Copy)]
enum Style {
    /// At full speed toward another drone, whatever that is doing.
    Ram,
    /// To just in front of another drone.
    Block,
    /// All to one place, which may be in an obstacle or out of bounds.
    Gather,
    /// Each to a steady place of its own.
    Scatter,
    /// Round a circle, through whatever is there.
    Orbit,
    /// Anything, and something else each time.
    Noise,
    /// To and fro at 0.5 to 3 Hz on each axis, with a velocity and an acceleration that agree.
    Shake,
}

const STYLES: [Style; 7] = [
    Style::Ram,
    Style::Block,
    Style::Gather,
    Style::Scatter,
    Style::Orbit,
    Style::Noise,
    Style::Shake,
];

struct Controller {
    style: Style,
    /// Each with its victim and its place.
    drones: Vec<(usize, usize, Vec3)>,
    /// From the first frame.
    next: Micros,
    until: Micros,
    /// The longest lets each command lapse.
    period: Micros,
    /// Of a shake, in rad/s.
    rates: Vec3,
}

pub(crate) struct Controllers {
    all: Vec<Controller>,
    random: Random,
    bounds: Aabb,
    last_positions: Vec<Xyz>,
}

fn place_near(bounds: &Aabb, random: &mut Random) -> Vec3 {
    Vec3::from_fn(|axis, _| random.between(bounds.min[axis] - 0.3, bounds.max[axis] + 0.3))
}

impl Controllers {
    pub fn new(scenario: &Scenario) -> Self {
        let mut random = Random::keyed(&[scenario.faults.seed, 0x57EE]);
        let (swarm, bounds) = (scenario.agents(), scenario.mission.world.bounds());
        let draw = |_| {
            let mut agents: Vec<_> = (0..swarm).collect();
            random.shuffle(&mut agents);
            let most = if random.chance(0.5) { swarm } else { 1 };
            agents.truncate(1 + random.below(most));
            let drone = |agent| (agent, random.below(swarm), place_near(&bounds, &mut random));
            let drones = agents.into_iter().map(drone).collect();
            let next = micros(random.between(0.0, WITHIN_S));
            Controller {
                style: STYLES[random.below(STYLES.len())],
                drones,
                next,
                until: next + micros(random.between(0.0, 2.0 * WITHIN_S)),
                period: [20_000, 50_000, 50_000, 200_000, 700_000][random.below(5)],
                rates: Vec3::from_fn(|_, _| TAU * random.between(0.5, 3.0)),
            }
        };
        Self {
            all: (0..scenario.random_steering).map(draw).collect(),
            random,
            bounds,
            last_positions: Vec::new(),
        }
    }

    pub fn are_over(&self) -> bool {
        self.all.is_empty()
    }

    /// Call it once a tick. `time` counts from the first frame.
    pub fn wishes(&mut self, time: Micros, positions: &[Xyz]) -> Vec<Wish> {
        self.all.retain(|controller| time < controller.until);
        let mut wishes = Vec::new();
        for controller in self.all.iter_mut().filter(|own| own.next <= time) {
            controller.next = time + controller.period;
            for &(agent, victim, place) in &controller.drones {
                let [own, theirs] = [agent, victim].map(|agent| Vec3::from(positions[agent]));
                let before = self
                    .last_positions
                    .get(victim)
                    .map_or(theirs, |&at| at.into());
                let (sin, cos) = seconds(time).sin_cos();
                let mut anywhere = || place_near(&self.bounds, &mut self.random);
                let mut acceleration = Vec3::zeros();
                let (position, velocity) = match controller.style {
                    Style::Ram => (None, Some(50.0 * (theirs - own))),
                    Style::Block => (Some(theirs + 50.0 * (theirs - before)), None),
                    Style::Gather => (Some(controller.drones[0].2), None),
                    Style::Scatter => (Some(place), None),
                    Style::Orbit => (
                        Some(place + Vec3::new(cos, sin, 0.0)),
                        Some(Vec3::new(-sin, cos, 0.0)),
                    ),
                    Style::Noise => (Some(anywhere()), Some(anywhere() - anywhere())),
                    Style::Shake => {
                        let rates = controller.rates;
                        let phases = rates * seconds(time);
                        let swing = phases.map(f64::sin).component_div(&rates);
                        acceleration = -swing.component_mul(&rates).component_mul(&rates);
                        (Some(place + swing), Some(phases.map(f64::cos)))
                    }
                };
                wishes.push(Wish {
                    agent,
                    position,
                    velocity,
                    acceleration,
                    yaw: Some(position.unwrap_or(theirs).x * 3.0),
                    ..Wish::default()
                });
            }
        }
        if !self.are_over() {
            self.last_positions = positions.to_vec();
        }
        wishes
    }
}
