//! One agent's line through space, without times.

use crate::world::geometry::{Segment, Vec3};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Corner {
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
pub(crate) struct Way(pub Vec<Corner>);

impl Way {
    /// With no corner where it goes straight on, but at the via points.
    pub fn through(points: &[Vec3], via: &[Vec3]) -> Self {
        let start = points[0];
        let mut via = via.iter().skip_while(|&&via| via == start).peekable();
        let mut corners = vec![Corner::from(start)];
        for &at in &points[1..] {
            if let [.., before, last] = corners[..]
                && !last.is_via
                && Segment::new(before.at, at).distance_to_point(last.at) < 1e-9
            {
                corners.pop();
            }
            let is_via = std::iter::from_fn(|| via.next_if_eq(&&at)).count() > 0;
            corners.push(Corner { at, is_via });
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
        let pairs = self.0.windows(2);
        pairs.map(|pair| Segment::new(pair[0].at, pair[1].at))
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
        let last = places.len() - 1;
        let kept_before = places.partition_point(|&at| at <= from).clamp(1, last);
        let kept_from = places
            .partition_point(|&at| at < to)
            .clamp(kept_before, last);
        let mut corners = self.0[..kept_before].to_vec();
        let is_at = |corner: &Corner, point: Vec3| (corner.at - point).amax() <= 1e-6;
        for &point in [self.at(from)].iter().chain(between).chain(&[self.at(to)]) {
            if !is_at(&corners[corners.len() - 1], point) {
                corners.push(point.into());
            }
        }
        if corners.len() > kept_before {
            corners.pop_if(|last| is_at(last, self.0[kept_from].at));
        }
        corners.extend(&self.0[kept_from..]);
        Self(corners)
    }
}
