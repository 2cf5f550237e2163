//! Predicts how long an agent takes over a way, and cuts the way into steps.

use super::finder::Finder;
use super::way::Way;
use crate::world::geometry::Vec3;
use crate::world::vehicle::Vehicle;

/// A step takes this long at full speed, if its length is then within these limits.
const STEP_S: f64 = 0.25;
const STEP_M: [f64; 2] = [0.1, 2.0];
/// In braking times, what a corner costs at which the subgoal has to wait for its drone.
const BLIND_CORNER: f64 = 1.2;
/// The subgoal must be this long ahead, beyond half the braking time, for a drone to keep its speed.
const LOOK_AHEAD_S: f64 = 0.1;

pub(super) struct Stride {
    pub to: Vec3,

    /// Of its end, on the way.
    pub place: f64,
    pub duration_s: f64,
}

/// The length in m of an agent's steps.
pub(crate) fn step_length(vehicle: &Vehicle) -> f64 {
    (vehicle.max_vel.xy().max() * STEP_S).clamp(STEP_M[0], STEP_M[1])
}

/// A time that no flight over the way beats by the model. It needs no look at the obstacles.
pub(super) fn least_time(vehicle: &Vehicle, way: &Way) -> f64 {
    way.lines()
        .map(|line| vehicle.travel_time(line.to - line.from))
        .sum()
}

pub(super) fn strides(vehicle: &Vehicle, way: &Way, finder: &mut Finder) -> Vec<Stride> {
    let braking_s = vehicle.braking_time();
    let step_m = step_length(vehicle);
    let mut strides: Vec<Stride> = Vec::new();
    let mut place = 0.0;
    // Per axis, as a share of the limit.
    let mut last_velocity = None;
    for line in way.lines() {
        let length = line.length();
        if length == 0.0 {
            continue;
        }
        let time_s = vehicle.travel_time(line.to - line.from);
        let velocity = (line.to - line.from).component_div(&vehicle.max_vel) / time_s;
        let turn_s = match last_velocity.replace(velocity) {
            None => braking_s / 2.0,
            Some(before) => {
                let change: f64 = (velocity - before).amax();
                let blind = BLIND_CORNER * change.min(1.0) * blindness(vehicle, way, place, finder);
                braking_s * (change * change / 4.0 + blind)
            }
        };
        let count = (length / step_m).ceil();
        for step in 1..=count as usize {
            let share = step as f64 / count;
            strides.push(Stride {
                to: if share < 1.0 { line.at(share) } else { line.to },

                place: place + share * length,
                duration_s: time_s / count + if step == 1 { turn_s } else { 0.0 },
            });
        }
        place += length;
    }
    if let Some(last) = strides.last_mut() {
        last.duration_s += braking_s / 2.0;
    }
    strides
}

/// From 0 for a corner that a drone can see round in time, to 1 for one that it must stop at.
fn blindness(vehicle: &Vehicle, way: &Way, place: f64, finder: &mut Finder) -> f64 {
    let sight_m = vehicle.max_vel.xy().max() * (vehicle.braking_time() / 2.0 + LOOK_AHEAD_S);
    let sees = |&share: &f64| {
        finder.is_clear(
            way.at(place - share * sight_m),
            way.at(place + share * sight_m),
        )
    };
    1.0 - [1.0, 0.7, 0.4].into_iter().find(sees).unwrap_or(0.0)
}
