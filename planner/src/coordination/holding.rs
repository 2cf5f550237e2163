//! The rules of holdings, on which progress rests. `docs/guarantees.md` has the proof.
//!
//! A drone's holding is a path that is clear of obstacles, from the drone to its subgoal.
//!
//! 1. It grows only where it keeps the [`spacing`] from every other holding.
//! 2. Its rear moves up only to where the drone is seen.
//! 3. A plan ends within [`DELTA_M`] of it, and of what is left of it after any frame of that plan. Or it leads straight onto it.
//! 4. A plan ends nearer to the front than the one before, unless the drone is there already.
//! 5. A drone at rest that finds no such plan makes a [`straight_move`].
//!
//! So a drone rests on its holding, whatever plans fail, and there it always has room to go on. While
//! the fronts stand still, only finitely many plans gain, and a drone that has none left is at its front.
//! Its holding is then a point, and keeps no step back whose turn has come.

#[cfg(test)]
mod tests;

use crate::params::{GUARD_M, MARGIN_M};
use crate::world::geometry::{HalfSpace, Segment, Vec3};
use crate::world::path::Path;

/// How far beside its holding a plan may end.
pub(crate) const DELTA_M: f64 = 0.03;
/// The same where it is as near to the front as to the holding.
pub(crate) const TIP_M: f64 = 0.012;
/// A drone that keeps the rules rests no further off.
const RESTING_M: f64 = 0.034;
/// A drone that is this near to a corner or to the front has come to it.
const NEAR_M: f64 = 0.005;
/// The cosine past which a holding turns back.
const SHARP: f64 = -0.5;
/// The least that a plan gains, and the most that a straight move does.
const GAIN_M: [f64; 2] = [1e-4, 0.02];

/// Between the holdings of two drones.
pub(super) fn spacing(radius: f64, other: f64) -> f64 {
    radius + other + 2.0 * MARGIN_M
}

/// Rule 1: the share of a line that a front can go before another. One that is too near already may lead away.
pub(super) fn share_before(line: &Segment, other: &Segment, spacing_m: f64) -> f64 {
    let nearest = other.nearest(line.from);
    let normal = (nearest - line.from).try_normalize(1e-9);
    normal.map_or(0.0, |normal| {
        let offset = normal.dot(&nearest) - spacing_m;
        line.share_before(&HalfSpace { normal, offset })
    })
}

/// Rule 2: the first place from `from_m` on that a point is not past, or infinity. Inside a corner, it is past
/// once it is nearer to the next line. It must come up to the front and to a sharp corner, as far as `error_m` can tell.
pub(super) fn abreast(holding: &Path, from_m: f64, point: Vec3, error_m: f64) -> f64 {
    let mut start_m = 0.0;
    for (line, next) in holding.lines().zip(2..) {
        let length = line.length();
        let direction = line.along() / length;
        let left_m = direction.dot(&(line.to - point));
        let aside = point - line.to + direction * left_m;
        let onward = holding
            .points()
            .get(next)
            .map(|to| (to - line.to).normalize());
        let cut_m = match onward.filter(|onward| onward.dot(&direction) > SHARP) {
            Some(onward) => onward.dot(&aside).max(0.0),
            None => error_m,
        };
        if start_m + length > from_m && left_m > NEAR_M + cut_m {
            return from_m.max(start_m + (length - left_m).max(0.0));
        }
        start_m += length;
    }
    f64::INFINITY
}

/// The place that a point is abreast of, and how far it is from that.
pub(crate) fn place_of(holding: &Path, point: Vec3) -> (f64, f64) {
    let place_m = abreast(holding, 0.0, point, 0.0).min(holding.length());
    (place_m, (point - holding.at(place_m)).norm())
}

/// Where a holding first turns back, or infinity. No plan ends past that, where a point could be abreast of two places.
pub(super) fn turning_place(holding: &Path) -> f64 {
    let mut place_m = 0.0;
    for (count, line) in holding.lines().enumerate() {
        let is_against = |earlier: Segment| {
            earlier.along().dot(&line.along()) <= SHARP * earlier.length() * line.length()
        };
        if holding.lines().take(count).any(is_against) {
            return place_m;
        }
        place_m += line.length();
    }
    f64::INFINITY
}

/// Rule 3, for a plan through these points. A drone that is astray after a dodge cannot keep it, and must only get no further off.
pub(crate) fn is_kept(holding: &Path, points: &[Vec3], old_end: Vec3) -> bool {
    let (length_m, mut rear_m, mut off_m) = (holding.length(), 0.0, 0.0);
    let stays_behind_the_front = points.iter().all(|&point| {
        rear_m = abreast(holding, rear_m, point, 0.0).min(length_m);
        off_m = (point - holding.at(rear_m)).norm();
        // The holding may yet turn there, and a point beside it would then be past that corner.
        off_m <= TIP_M || off_m + NEAR_M < length_m - rear_m
    });
    let [old_m, new_m] = [old_end, points[points.len() - 1]].map(|end| place_of(holding, end).1);
    let way_onto = Segment::new(old_end, holding.at(place_of(holding, old_end).0));
    (stays_behind_the_front && off_m.max(new_m) <= DELTA_M)
        || points
            .iter()
            .all(|&point| way_onto.distance_to_point(point) < GUARD_M / 10.0)
        || (old_m > RESTING_M && new_m <= old_m)
}

/// Rule 4.
pub(crate) fn gains(holding: &Path, points: &[Vec3], old_end: Vec3) -> bool {
    let progress_m = |end| {
        let (place_m, off_m) = place_of(holding, end);
        place_m - off_m
    };
    let is_there = |point: &Vec3| (point - holding.front()).norm() <= TIP_M;
    progress_m(points[points.len() - 1]) >= progress_m(old_end) + GAIN_M[0]
        || (holding.points().len() == 1 && points.iter().all(is_there))
}

/// Rule 5: the ways that a drone at rest tries in turn, each half the last. They lead along the holding, and then onto it.
pub(crate) fn straight_move(holding: &Path, position: Vec3) -> impl Iterator<Item = Vec3> {
    let place_m = place_of(holding, position).0;
    let ends = holding
        .beyond(place_m)
        .first()
        .copied()
        .into_iter()
        .chain([holding.at(place_m)]);
    let ways = ends.map(move |end| (end - position).cap_magnitude(GAIN_M[1]));
    ways.flat_map(|way| (0..8).map(move |halvings| way / f64::from(1 << halvings)))
}
