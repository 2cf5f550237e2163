//! Estimates of where and when a vehicle can stop. Safety does not rest on them.

use super::request::Request;
use super::trajectory::Motion;
use crate::basics::{micros, seconds};
use crate::params::Micros;
use crate::world::geometry::Vec3;
use crate::world::vehicle::Vehicle;

/// A plan that ends at a goal may be cut down to this, in s.
const APPROACH_LEAST_S: f64 = 0.6;
/// It then lasts this many times as long as the quickest approach.
const APPROACH_STRETCH: f64 = 1.15;
/// A plan that ends this near to a goal sets the time of arrival for those after it.
const ON_THE_GOAL_M: f64 = 0.1;
/// A hard stop takes half of speed times braking time; a little more allows for the pieces' length.
const STOP_SHARE: f64 = 0.6;

/// Where the vehicle would come to rest if it braked now, from where it is.
pub(super) fn stopping_way(vehicle: &Vehicle, from: &Motion) -> Vec3 {
    if let Some(max_jerk) = vehicle.max_jerk {
        return vehicle.stopping_way(max_jerk, from.velocity, from.acceleration);
    }
    let braking_s = from.velocity.component_div(&vehicle.max_acc).amax();
    from.velocity * braking_s * STOP_SHARE
}

/// How long a plan needs to come to rest at the goal, up to `most`. With the long pieces of a long
/// lease, it would swing about it.
pub(super) fn approach_time(
    vehicle: &Vehicle,
    request: &Request,
    goal: Vec3,
    mut most: Micros,
) -> Micros {
    let from = request.previous.at(request.start);
    let end = request.previous.end();
    // Putting the end off again and again would brake too late.
    if (request.previous.rest() - goal).norm() < ON_THE_GOAL_M {
        most = most.min((end - request.start).max(micros(APPROACH_LEAST_S)));
    }
    let suffices = |&horizon: &Micros| {
        let time_s = seconds(horizon) / APPROACH_STRETCH;
        let speed = from.velocity.abs();
        let unwinding = from.acceleration.abs() * time_s / 4.0;
        let way = (speed + vehicle.speed_shed_in(time_s / 2.0)) * time_s / 2.0;
        speed + unwinding <= vehicle.speed_shed_in(time_s) && (goal - from.position).abs() <= way
    };
    let horizons = std::iter::successors(Some(micros(APPROACH_LEAST_S)), |horizon| {
        Some(horizon + horizon / 10)
    });
    horizons
        .take_while(|&horizon| horizon < most)
        .find(suffices)
        .unwrap_or(most)
}
