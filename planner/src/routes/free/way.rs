//! One agent's line through space, without times.

use crate::world::geometry::{Segment, Vec3};

#[derive(Clone, Copy, Debug)]
pub(super) struct Corner {
    pub at: Vec3,
    pub is_via: bool,
}

impl From<Vec3> for Corner {
    fn from(at: Vec3) -> Self {
        Self { at, is_via: false }
    }
}

/// The start, the corners and the goal, so two points at least. A place on it is the distance from
/// its start.
#[derive(Clone, Debug)]
pub(super) struct Way(pub Vec<Corner>);

impl Way {
    /// With no corner where it goes straight on.
    pub fn through(start: Vec3, points: impl Iterator<Item = Vec3>) -> Self {
        let mut corners = vec![Corner::from(start)];
        for point in points {
            if let [.., before, last] = corners[..]
                && Segment::new(before.at, point).distance_to_point(last.at) < 1e-9
            {
                corners.pop();
            }
            corners.push(point.into());
        }
        if corners.len() == 1 {
            corners.push(start.into());
        }
        Self(corners)
    }

    pub fn start(&self) -> Vec3 {
        self.0[0].at
    }

    pub fn lines(&self) -> impl Iterator<Item = Segment> {
        self.0
            .windows(2)
            .map(|pair| Segment::new(pair[0].at, pair[1].at))
    }

    pub fn length(&self) -> f64 {
        self.lines().map(|line| line.length()).sum()
    }

    /// Those of all its points.
    pub fn places(&self) -> Vec<f64> {
        let mut places = vec![0.0];
        for line in self.lines() {
            places.push(places[places.len() - 1] + line.length());
        }
        places
    }

    pub fn at(&self, mut place: f64) -> Vec3 {
        for line in self.lines() {
            let length = line.length();
            if place < length {
                return line.at(place.max(0.0) / length.max(1e-12));
            }
            place -= length;
        }
        self.0[self.0.len() - 1].at
    }

    /// With the part between two places replaced by lines through `between`.
    pub fn spliced(&self, [from, to]: [f64; 2], between: &[Vec3]) -> Self {
        let places = self.places();
        let kept_before = places
            .partition_point(|&place| place <= from)
            .clamp(1, places.len() - 1);
        let kept_from = places
            .partition_point(|&place| place < to)
            .clamp(kept_before, places.len() - 1);
        let mut corners = self.0[..kept_before].to_vec();
        let next = self.0[kept_from];
        for &point in [self.at(from)].iter().chain(between).chain(&[self.at(to)]) {
            let is_new = |corner: Corner| (corner.at - point).amax() > 1e-6;
            if is_new(corners[corners.len() - 1]) && is_new(next) {
                corners.push(point.into());
            }
        }
        corners.extend(&self.0[kept_from..]);
        Self(corners)
    }
}
