//! Points, boxes, half-spaces and segments.

use serde::{Deserialize, Serialize};

/// A point or direction in the world frame.
pub type Vec3 = nalgebra::Vector3<f64>;

/// An axis-aligned box. It may be flat.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Aabb {
    /// The corner with the least coordinates.
    pub min: Vec3,
    /// The corner with the greatest coordinates.
    pub max: Vec3,
}

impl Aabb {
    /// The least box that holds both points.
    pub fn spanning(a: Vec3, b: Vec3) -> Self {
        Self {
            min: a.inf(&b),
            max: a.sup(&b),
        }
    }

    /// The box with this centre and these full edge lengths.
    pub fn centred(centre: Vec3, size: Vec3) -> Self {
        Self {
            min: centre - size / 2.0,
            max: centre + size / 2.0,
        }
    }

    pub(crate) fn including(&self, point: Vec3) -> Self {
        Self {
            min: self.min.inf(&point),
            max: self.max.sup(&point),
        }
    }

    pub(crate) fn grown(&self, by: f64) -> Self {
        Self {
            min: self.min.add_scalar(-by),
            max: self.max.add_scalar(by),
        }
    }

    pub(crate) fn nearest(&self, point: Vec3) -> Vec3 {
        point.sup(&self.min).inf(&self.max)
    }

    pub(crate) fn distance_to_point(&self, point: Vec3) -> f64 {
        (point - self.nearest(point)).norm()
    }

    pub(crate) fn distance_to_box(&self, other: &Self) -> f64 {
        let gaps = (self.min - other.max).sup(&(other.min - self.max));
        gaps.sup(&Vec3::zeros()).norm()
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.min[axis] <= other.max[axis] && other.min[axis] <= self.max[axis])
    }

    /// The least value of `direction · x` in the box.
    pub(crate) fn lowest_along(&self, direction: Vec3) -> f64 {
        let [a, b] = [self.min, self.max].map(|corner| direction.component_mul(&corner));
        a.inf(&b).sum()
    }

    pub(crate) fn is_inside(&self, plane: &HalfSpace) -> bool {
        self.lowest_along(-plane.normal) >= -plane.offset
    }

    pub(crate) fn faces(&self) -> impl Iterator<Item = HalfSpace> {
        (0..3).flat_map(|axis| {
            let face = |side: f64, corner: Vec3| HalfSpace {
                normal: Vec3::ith(axis, 1.0) * side,
                offset: side * corner[axis],
            };
            [face(1.0, self.max), face(-1.0, self.min)]
        })
    }
}

/// The points with `normal · x <= offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HalfSpace {
    /// Points out of the allowed side. Between agents its z part is divided by the downwash factor.
    pub normal: Vec3,
    /// See the type.
    pub offset: f64,
}

impl HalfSpace {
    /// How far inside the point is; negative outside.
    pub fn slack(&self, point: Vec3) -> f64 {
        self.offset - self.normal.dot(&point)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub from: Vec3,
    pub to: Vec3,
}

impl Segment {
    pub fn new(from: Vec3, to: Vec3) -> Self {
        Self { from, to }
    }

    pub fn point(at: Vec3) -> Self {
        Self::new(at, at)
    }

    pub fn along(&self) -> Vec3 {
        self.to - self.from
    }

    pub fn at(&self, share: f64) -> Vec3 {
        self.from + (self.to - self.from) * share
    }

    pub fn length(&self) -> f64 {
        (self.to - self.from).norm()
    }

    pub fn nearest(&self, point: Vec3) -> Vec3 {
        let along = self.to - self.from;
        let share = along.dot(&(point - self.from)) / along.norm_squared().max(1e-18);
        self.at(share.clamp(0.0, 1.0))
    }

    pub fn distance_to_point(&self, point: Vec3) -> f64 {
        (point - self.nearest(point)).norm()
    }

    /// Like [`at`](Self::at), but it stops on the very end.
    pub fn up_to(&self, share: f64) -> Vec3 {
        if share >= 1.0 - 1e-9 {
            self.to
        } else {
            self.at(share)
        }
    }

    pub fn shortened(&self, share: f64) -> Self {
        Self::new(self.from, self.at(share))
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::spanning(self.from, self.to)
    }

    /// The share of it that can be gone before it would rise past the plane. It may exceed 1.
    pub fn share_before(&self, plane: &HalfSpace) -> f64 {
        let rise = plane.normal.dot(&(self.to - self.from));
        if rise > 1e-12 {
            (plane.slack(self.from) / rise).max(0.0)
        } else {
            1.0
        }
    }

    /// The share of it that can be gone before it would leave the box.
    pub fn share_within(&self, aabb: &Aabb) -> f64 {
        aabb.faces()
            .map(|face| self.share_before(&face))
            .fold(1.0, f64::min)
    }

    /// The closest pair of points, ours first.
    pub fn closest_to_segment(&self, other: &Self) -> (Vec3, Vec3) {
        const DEGENERATE: f64 = 1e-18;
        let ours = self.to - self.from;
        let theirs = other.to - other.from;
        let apart = self.from - other.from;
        let oo = ours.norm_squared();
        let tt = theirs.norm_squared();
        let ot = ours.dot(&theirs);
        let oa = ours.dot(&apart);
        let ta = theirs.dot(&apart);
        let share = |along: f64, of: f64| {
            if of > DEGENERATE {
                (along / of).clamp(0.0, 1.0)
            } else {
                0.0
            }
        };
        // Start from the lines' closest point, then project back and forth once: that is exact.
        let first = share(ot * ta - oa * tt, oo * tt - ot * ot);
        let on_theirs = share(ot * first + ta, tt);
        let on_ours = share(ot * on_theirs - oa, oo);
        (self.at(on_ours), other.at(on_theirs))
    }

    pub fn distance_to_segment(&self, other: &Self) -> f64 {
        let (ours, theirs) = self.closest_to_segment(other);
        (ours - theirs).norm()
    }

    /// Our point that is closest to the box.
    ///
    /// The squared distance has a rising, piecewise linear slope with a kink at each face. Narrow
    /// the bracket around its zero to one piece, then interpolate.
    pub fn closest_to_box(&self, aabb: &Aabb) -> Vec3 {
        let direction = self.to - self.from;
        let probe = |share: f64| {
            let point = self.at(share);
            (share, direction.dot(&(point - aabb.nearest(point))))
        };
        let mut low = probe(0.0);
        let mut high = probe(1.0);
        if low.1 >= 0.0 {
            return self.from;
        }
        if high.1 <= 0.0 {
            return self.to;
        }
        for axis in (0..3).filter(|&axis| direction[axis] != 0.0) {
            for face in [aabb.min[axis], aabb.max[axis]] {
                let kink = (face - self.from[axis]) / direction[axis];
                if low.0 < kink && kink < high.0 {
                    let sample = probe(kink);
                    if sample.1 < 0.0 {
                        low = sample
                    } else {
                        high = sample
                    }
                }
            }
        }
        self.at(low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1))
    }

    pub fn distance_to_box(&self, aabb: &Aabb) -> f64 {
        aabb.distance_to_point(self.closest_to_box(aabb))
    }
}

/// From each point to the next.
pub(crate) fn lines(path: &[Vec3]) -> impl DoubleEndedIterator<Item = Segment> + Clone {
    path.windows(2).map(|ends| Segment::new(ends[0], ends[1]))
}

/// The path with each corner left out that a clear line from the last one passes by.
pub(crate) fn cut_short(path: &[Vec3], mut is_clear: impl FnMut(Vec3, Vec3) -> bool) -> Vec<Vec3> {
    let mut corners = vec![path[0]];
    for line in lines(&path[1..]) {
        if !is_clear(corners[corners.len() - 1], line.to) {
            corners.push(line.from);
        }
    }
    corners.push(path[path.len() - 1]);
    corners.dedup();
    corners
}

/// The largest share in `0..=1` found to pass, by halving. Zero is assumed to pass.
pub(crate) fn largest_share(halvings: u32, mut passes: impl FnMut(f64) -> bool) -> f64 {
    if passes(1.0) {
        return 1.0;
    }
    let mut good = 0.0;
    let mut bad = 1.0;
    for _ in 0..halvings {
        let middle = (good + bad) / 2.0;
        if passes(middle) {
            good = middle
        } else {
            bad = middle
        }
    }
    good
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    /// Half the coordinates are round, to get parallel, touching and zero-length cases.
    fn point(random: &mut Random) -> Vec3 {
        let round = random.chance(0.5);
        Vec3::from_fn(|_, _| {
            if round {
                random.below(2) as f64
            } else {
                random.between(-1.0, 2.0)
            }
        })
    }

    fn samples(segment: Segment) -> impl Iterator<Item = Vec3> {
        (0..=60).map(move |k| segment.at(f64::from(k) / 60.0))
    }

    #[test]
    fn no_sampled_pair_is_closer_than_the_closest_points() {
        let mut random = Random::keyed(&[1]);
        for _ in 0..2000 {
            let [a, b] = [(); 2].map(|()| Segment::new(point(&mut random), point(&mut random)));
            let pairs = samples(a).flat_map(|p| samples(b).map(move |q| (p - q).norm()));
            let sampled = pairs.fold(f64::MAX, f64::min);
            let exact = a.distance_to_segment(&b);
            assert!(
                exact <= sampled + 1e-9 && sampled < exact + 0.09,
                "{a:?} {b:?}"
            );

            let sampled = samples(a)
                .map(|p| b.bounds().distance_to_point(p))
                .fold(f64::MAX, f64::min);
            let exact = a.distance_to_box(&b.bounds());
            assert!(
                exact <= sampled + 1e-9 && sampled < exact + 0.05,
                "{a:?} {b:?}"
            );
        }
    }
}
