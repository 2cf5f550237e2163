//! Slows polynomials until a stock Crazyflie can fly them. All are slowed alike, so the drones keep
//! their distances.

use models::Heading;
use models::crazyflie::{Airframe, stray_on_board};
use planner::Motion;
use planner::basics::Vec3;
use rayon::prelude::*;
use scenario::Scenario;

use crate::Show;
use crate::fit::Curve;

/// The firmware turns snap into steps of its motors' commands, which the stock ones cannot follow. In m/s⁴.
const SNAP_MAX: Vec3 = Vec3::new(60.0, 60.0, 60.0);
/// What the model may stray. It leaves a centimetre of the 6 that are promised.
pub(crate) const STRAY_MAX_M: f64 = 0.05;
/// Each try is this much slower than the last.
const STEP: f64 = 1.05;
pub(crate) const FACTOR_MAX: f64 = 10.0;
/// So many drones are flown at once.
const BATCH: usize = 8;
const SAMPLE_S: f64 = 0.002;
/// Covers the peaks between samples, and the rounding of the terms.
const PLAY: f64 = 1.005;

/// The least factor on the time with which all keep the limits of the flight and of a Crazyflie.
pub(crate) fn within_limits(scenario: &Scenario, curves: &[Curve]) -> f64 {
    let least = |(agent, curve): (usize, &Curve)| {
        let vehicle = scenario.mission.vehicle_of(agent);
        let crazyflie = scenario::Profile::CRAZYFLIE;
        let max_vel = vehicle.max_vel.inf(&crazyflie.max_vel);
        let max_acc = vehicle.max_acc.inf(&crazyflie.max_acc);
        let max_jerk = vehicle
            .max_jerk
            .map_or(crazyflie.max_jerk, |own| own.inf(&crazyflie.max_jerk));
        let mut factor = 1.0f64;
        for (order, limit) in (1..).zip([max_vel, max_acc, max_jerk, SNAP_MAX]) {
            let times =
                (0..=(curve.duration_s() / SAMPLE_S) as u32).map(|k| f64::from(k) * SAMPLE_S);
            let shares =
                times.map(|time_s| curve.derivative(order, time_s).component_div(&limit).amax());
            // Slowing by k divides the n-th derivative by kⁿ.
            factor = factor.max(PLAY * shares.fold(0.0, f64::max).powf(1.0 / order as f64));
        }
        factor
    };
    curves
        .par_iter()
        .enumerate()
        .map(least)
        .reduce(|| 1.0, f64::max)
}

/// The first factor from `least` on at which every airframe follows every curve in the model, and
/// the furthest that one then strays.
pub(crate) fn until_followed(curves: &[Curve], least: f64, show: Show) -> Option<(f64, f64)> {
    let factors = std::iter::successors(Some(least), |factor| Some(factor * STEP));
    let mut hardest_first: Vec<_> = curves.iter().collect();
    factors
        .take_while(|&factor| factor <= FACTOR_MAX)
        .find_map(|factor| {
            let mut furthest = 0.0f64;
            for first in (0..curves.len()).step_by(BATCH) {
                show(&format!(
                    "flying the model at {factor:.2} times the time, drone {first} of {}",
                    curves.len()
                ));
                let batch = first..curves.len().min(first + BATCH);
                let strays = hardest_first[batch.clone()].par_iter().map(|curve| {
                    let curve = curve.slowed(factor);
                    Airframe::ALL
                        .map(|airframe| stray(airframe, &curve))
                        .into_iter()
                        .fold(0.0, f64::max)
                });
                furthest = furthest.max(strays.reduce(|| 0.0, f64::max));
                if furthest > STRAY_MAX_M {
                    hardest_first[..batch.end].rotate_right(batch.len());
                    return None;
                }
            }
            Some((factor, furthest))
        })
}

fn stray(airframe: Airframe, curve: &Curve) -> f64 {
    stray_on_board(airframe, curve.duration_s(), |time_s| {
        let [position, velocity, acceleration, jerk] =
            [0, 1, 2, 3].map(|order| curve.derivative(order, time_s));
        let motion = Motion {
            position,
            velocity,
            acceleration,
        };
        let mut heading = Heading::steady(curve.yaw(0, time_s));
        heading.rate = curve.yaw(1, time_s);
        (motion, jerk, heading)
    })
}
