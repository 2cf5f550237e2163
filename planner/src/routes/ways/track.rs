//! Predicts how long an agent takes over a way, and cuts the way into steps.

use super::finder::Finder;

use crate::world::geometry::{Segment, Vec3, lines};
use crate::world::path::Path;
use crate::world::vehicle::Vehicle;

/// A step takes this long at full speed, if its length is then within these limits.
const STEP_S: f64 = 0.25;
const STEP_M: [f64; 2] = [0.1, 2.0];
/// In braking times, what it costs to change the velocity by the top speed.
const TURN: f64 = 0.15;
/// In braking times, what a corner costs at which the subgoal has to wait for its drone.
const BLIND_CORNER: f64 = 0.5;
/// The subgoal must be this long ahead, beyond half the braking time, for a drone to keep its speed.
const LOOK_AHEAD_S: f64 = 0.1;

/// A way that is cut into steps.
pub(crate) struct Track {
    pub way: Path,
    /// The start, and the end of each step.
    pub points: Vec<Vec3>,
    /// From each of those to the last, if nobody is in the way.
    pub left_s: Vec<f64>,
    pub length_m: f64,
}

/// The length in m of an agent's steps.
pub(crate) fn step_length(vehicle: &Vehicle) -> f64 {
    (vehicle.speed() * STEP_S).clamp(STEP_M[0], STEP_M[1])
}

/// A time that no flight over the way beats by the model. It needs no look at the obstacles.
pub(crate) fn least_time(vehicle: &Vehicle, way: &Path) -> f64 {
    let time_s = |line: Segment| vehicle.travel_time(line.along());
    way.lines().map(time_s).sum()
}

/// Cuts a line into equal steps. One without a length has none.
pub(crate) fn step_ends(vehicle: &Vehicle, line: Segment) -> impl Iterator<Item = Vec3> + use<> {
    let count = (line.length() / step_length(vehicle) * (1.0 - 1e-6)).ceil() as u32;
    (1..=count).map(move |step| match step < count {
        true => line.at(f64::from(step) / f64::from(count)),
        false => line.to,
    })
}

impl Track {
    pub fn new(vehicle: &Vehicle, way: Path, via: &[Vec3], finder: &mut Finder) -> Self {
        let ends = way.lines().flat_map(|line| step_ends(vehicle, line));
        let points = [way.rear()].into_iter().chain(ends).collect();
        Self::timed(vehicle, way, points, via, finder)
    }

    pub fn of_steps(
        vehicle: &Vehicle,
        points: Vec<Vec3>,
        via: &[Vec3],
        finder: &mut Finder,
    ) -> Self {
        Self::timed(vehicle, Path::through(&points, via), points, via, finder)
    }

    fn timed(
        vehicle: &Vehicle,
        way: Path,
        points: Vec<Vec3>,
        via: &[Vec3],
        finder: &mut Finder,
    ) -> Self {
        let braking_s = vehicle.braking_time();
        let mut left_s = Vec::with_capacity(points.len());
        let mut length_m = 0.0;
        // Per axis, as a share of the limit.
        let mut last_velocity = None;
        for line in lines(&points) {
            let along = line.along();
            let time_s = vehicle.travel_time(along).max(1e-9);
            let velocity = along.component_div(&vehicle.max_vel) / time_s;
            let before = last_velocity.replace(velocity);
            let brakings = match before.map(|before: Vec3| (velocity - before).amax()) {
                None => 0.5,
                Some(..1e-6) => 0.0,
                Some(change) => {
                    let blind = match via.contains(&line.from) {
                        true => 1.0,
                        false => blindness(vehicle, &way, length_m, finder),
                    };
                    TURN * change * change + BLIND_CORNER * change.min(1.0) * blind
                }
            };
            left_s.push(time_s + brakings * braking_s);
            length_m += along.norm();
        }
        if let Some(last_s) = left_s.last_mut() {
            *last_s += braking_s / 2.0;
        }
        left_s.push(0.0);
        for step in (1..left_s.len()).rev() {
            left_s[step - 1] += left_s[step];
        }
        Self {
            way,
            points,
            left_s,
            length_m,
        }
    }

    pub fn steps(&self) -> usize {
        self.points.len() - 1
    }

    pub fn end(&self) -> Vec3 {
        self.points[self.steps()]
    }

    /// How far along the way a step ends.
    pub fn place_after(&self, step: usize) -> f64 {
        let flown = lines(&self.points).take(step + 1);
        flown.map(|line| line.length()).sum()
    }
}

/// From 0 for a corner that a drone can see round in time, to 1 for one that it must stop at.
fn blindness(vehicle: &Vehicle, way: &Path, place: f64, finder: &mut Finder) -> f64 {
    let sight_m = vehicle.speed() * (vehicle.braking_time() / 2.0 + LOOK_AHEAD_S);
    let beside = |share: f64| way.at((place + share * sight_m).max(0.0));
    let sees = |&share: &f64| finder.is_clear(beside(-share), beside(share));
    1.0 - [1.0, 0.7, 0.4].into_iter().find(sees).unwrap_or(0.0)
}
