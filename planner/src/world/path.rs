//! A line with corners: an agent's way through space, or the part of that which it holds.

use serde::{Deserialize, Serialize};

use super::geometry::{Aabb, Segment, Vec3, lines};
use super::vehicle::Vehicle;

/// Two points that are nearer are one.
const SAME_M: f64 = 1e-9;

/// Its points, from the rear to the front. A *place* on it is the distance from the rear.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Path(pub Vec<Vec3>);

impl Path {
    /// With no corner where it goes straight on, but at the via points. It has a line, if only one of no length.
    pub fn through(points: &[Vec3], via: &[Vec3]) -> Self {
        let mut path = Self(vec![points[0]]);
        for &to in &points[1..] {
            match via.contains(&path.front()) {
                true => path.0.push(to),
                false => path.extend(to),
            }
        }
        path.0.resize(path.0.len().max(2), points[0]);
        path
    }

    /// Leaves only this point, and keeps its memory.
    pub fn reset(&mut self, point: Vec3) {
        const POINTS_USUAL: usize = 16;
        self.0.clear();
        self.0.reserve(POINTS_USUAL);
        self.0.push(point);
    }

    /// Becomes the part of another up to a place.
    pub fn copy(&mut self, other: &Self, until_m: f64) {
        self.reset(Vec3::zeros());
        self.0.clone_from(&other.0);
        if until_m.is_finite() {
            let (end, count) = other.locate(until_m);
            self.0.truncate(count);
            self.extend(end);
        }
    }

    pub fn points(&self) -> &[Vec3] {
        &self.0
    }

    pub fn rear(&self) -> Vec3 {
        self.0[0]
    }

    pub fn front(&self) -> Vec3 {
        self.0[self.0.len() - 1]
    }

    pub fn lines(&self) -> impl Iterator<Item = Segment> + Clone {
        lines(&self.0)
    }

    pub fn length(&self) -> f64 {
        self.lines().map(|line| line.length()).sum()
    }

    /// Those of its points.
    pub fn places(&self) -> impl Iterator<Item = f64> {
        let ends = self.lines().scan(0.0, |place_m, line| {
            *place_m += line.length();
            Some(*place_m)
        });
        [0.0].into_iter().chain(ends)
    }

    /// Of itself and of these two points.
    pub fn bounds_with(&self, first: Vec3, second: Vec3) -> Aabb {
        let bounds = Aabb::spanning(first, second);
        self.0.iter().fold(bounds, |all, &at| all.including(at))
    }

    /// The point at a place, and how many of its own lie up to there.
    pub fn locate(&self, mut place_m: f64) -> (Vec3, usize) {
        for (line, count) in self.lines().zip(1..) {
            let length = line.length();
            if place_m < length {
                return (line.at(place_m / length), count);
            }
            place_m -= length;
        }
        (self.front(), self.0.len())
    }

    pub fn at(&self, place_m: f64) -> Vec3 {
        self.locate(place_m).0
    }

    /// Its points past a place.
    pub fn beyond(&self, place_m: f64) -> &[Vec3] {
        &self.0[self.locate(place_m).1..]
    }

    /// The place that a vehicle gets to in this time at its speed limits. Past the front it is infinite.
    pub fn place_after(&self, vehicle: &Vehicle, mut time_s: f64) -> f64 {
        let mut place_m = 0.0;
        for line in self.lines() {
            let line_s = vehicle.travel_time(line.along());
            if time_s < line_s {
                return place_m + line.length() * time_s / line_s;
            }
            place_m += line.length();
            time_s -= line_s;
        }
        f64::INFINITY
    }

    /// Moves the front on.
    pub fn extend(&mut self, to: Vec3) {
        if let [.., before, front] = self.0[..]
            && Segment::new(before, to).distance_to_point(front) < SAME_M
        {
            self.0.pop();
        }
        self.0.pop_if(|front| (to - *front).norm() < SAME_M);
        self.0.push(to);
    }

    /// Moves the rear on.
    pub fn begin_at(&mut self, place_m: f64) {
        let (rear, count) = self.locate(place_m);
        self.0.drain(..count - 1);
        self.0[0] = rear;
    }

    /// Goes straight from one place to a later one.
    pub fn cut(&mut self, from_m: f64, to_m: f64) {
        let ((from, kept), (to, passed)) = (self.locate(from_m), self.locate(to_m));
        self.0.splice(kept..passed, [from, to]);
        // Of two that are one the later stays, so that the front keeps its bits.
        self.0.reverse();
        self.0.dedup_by(|a, b| (*a - *b).norm() < SAME_M);
        self.0.reverse();
    }
}
