//! A Lighthouse deck. It gives the drone's filter each station's angles, with the errors of `sweeps` and with
//! whatever is wrong with the base stations that the drone has stored.

mod memory;
#[cfg(test)]
mod set_up_tests;
mod sweeps;
#[cfg(test)]
mod tests;

use models::crazyflie::{Crazyflie, STEP};
use planner::basics::{Micros, Random, Vec3, wrapped};

pub(crate) use self::memory::Memory;
use self::sweeps::Sweeps;

const SWEEP_PERIOD: Micros = 20_000;
/// The firmware takes each angle for good to 1 mrad, and gets a little over two for each of ours.
const NOISE_RAD: f64 = 0.00066;
/// The firmware counts the stations that it has used in each such period.
const STATUS_PERIOD: Micros = 200_000;
/// But it does so only when the deck sends something, which in the dark can be this seldom.
const SYNC_PERIOD: Micros = 1_000_000;
const JUMP_DIRECTION: Vec3 = Vec3::new(0.6, 0.8, 0.0);

pub(crate) struct Deck {
    /// Where they truly are, each with its number.
    stations: Vec<(u8, Vec3)>,
    pub memory: Memory,
    sweeps: Sweeps,
    /// A bit for each station that was used in the last period, and in this one so far.
    pub active: u16,
    used: u16,
    /// With `lighthouse.method` at 0, a position takes the crossing beams of two stations.
    crosses_beams: bool,
    feeds_the_filter: bool,
    pub is_hidden: bool,
    /// How far off it measures, beside its usual errors.
    pub jump_m: f64,
}

impl Deck {
    /// The drone has stored the stations this far from where they are.
    pub fn new(stations: Vec<(u8, Vec3)>, stored_error: Vec3, random: Random) -> Self {
        let stored = stations
            .iter()
            .map(|&(number, origin)| (number, origin + stored_error));
        Self {
            memory: Memory::new(stored),
            stations,
            sweeps: Sweeps::new(random),
            active: 0,
            used: 0,
            crosses_beams: false,
            feeds_the_filter: true,
            is_hidden: false,
            jump_m: 0.0,
        }
    }

    pub fn set_parameter(&mut self, name: &str, value: f64) {
        match name {
            "lighthouse.method" => self.crosses_beams = value == 0.0,
            "lighthouse.fwdToEstimator" => self.feeds_the_filter = value != 0.0,
            _ => {}
        }
    }

    /// The firmware's `lighthouse.status`.
    pub fn status(&self) -> u8 {
        if self.active == 0 { 0 } else { 2 }
    }

    /// Call it after each of the drone's steps.
    pub fn step(&mut self, now: Micros, drone: &mut Crazyflie) {
        let status_period = if self.is_hidden {
            SYNC_PERIOD
        } else {
            STATUS_PERIOD
        };
        if now % status_period < STEP {
            self.active = std::mem::take(&mut self.used);
        }
        if now % SWEEP_PERIOD >= STEP || self.is_hidden {
            return;
        }
        let (position, yaw) = (drone.body.position, drone.body.yaw());
        let Some(round) = self
            .sweeps
            .measure(now, position, drone.body.floor, self.stations.len())
        else {
            return;
        };
        let measured = round.position + JUMP_DIRECTION * self.jump_m;
        let in_sight = self.stations.len() - usize::from(round.hidden.is_some());
        let is_heeded = self.feeds_the_filter && (in_sight >= 2 || !self.crosses_beams);
        for (index, &(number, origin)) in self.stations.iter().enumerate() {
            let Some(stored) = self
                .memory
                .origin(number)
                .filter(|_| round.hidden != Some(index))
            else {
                continue;
            };
            self.used |= 1 << number;
            if is_heeded {
                observe_direction(drone, stored, measured - origin);
                drone.estimate.observe_heading(yaw + round.yaw_error);
            }
        }
        if let Some(hidden) = round.hidden {
            let seen = self.stations[(hidden + 1) % self.stations.len()].1;
            drone.estimate.position += (seen - position).normalize() * round.drift_m;
        }
    }
}

/// A station's two sweeps give the direction to the drone, but not the distance. As in the firmware,
/// each angle is made linear about the estimate, which misleads a filter that is far off.
fn observe_direction(drone: &mut Crazyflie, station: Vec3, measured: Vec3) {
    let angles = |ray: Vec3| [ray.y.atan2(ray.x), ray.z.atan2(ray.xy().norm())];
    for sweep in 0..2 {
        let ray = drone.estimate.position - station;
        let across = Vec3::z()
            .cross(&ray)
            .try_normalize(1e-6)
            .unwrap_or(Vec3::x());
        let (normal, lever_m) = match sweep {
            0 => (across, ray.xy().norm()),
            _ => (ray.cross(&across).normalize(), ray.norm()),
        };
        let off_m = wrapped(angles(measured)[sweep] - angles(ray)[sweep]) * lever_m;
        let point = drone.estimate.position + normal * off_m;
        drone
            .estimate
            .observe_sweep(point, normal, NOISE_RAD * ray.norm());
    }
}
