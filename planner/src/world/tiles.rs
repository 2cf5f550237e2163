//! Square tiles over the floor, for finding what is near a place.

use std::ops::RangeInclusive;

use super::geometry::{Aabb, Vec3};

/// They are numbered row by row. What lies outside the bounds falls into the nearest one.
pub(crate) struct Tiles {
    origin: Vec3,
    per_metre: f64,
    size: [usize; 2],
}

impl Tiles {
    /// About `most` of them, unless they would then be narrower than `least_m`.
    pub fn over(bounds: &Aabb, most: usize, least_m: f64) -> Self {
        let extent = (bounds.max - bounds.min).add_scalar(0.1);
        let width_m = (extent.x * extent.y / most as f64).sqrt().max(least_m);
        Self {
            origin: bounds.min,
            per_metre: 1.0 / width_m,
            size: [extent.x, extent.y].map(|edge| (edge / width_m) as usize + 1),
        }
    }

    pub fn count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    pub fn holding(&self, point: Vec3) -> usize {
        let [x, y] = self.place(point);
        y * self.size[0] + x
    }

    /// Those that the region touches, a row at a time.
    pub fn rows_within(&self, region: &Aabb) -> impl Iterator<Item = RangeInclusive<usize>> {
        let low = self.place(region.min);
        let high = self.place(region.max);
        let width = self.size[0];
        (low[1]..high[1] + 1).map(move |y| y * width + low[0]..=y * width + high[0])
    }

    fn place(&self, point: Vec3) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((point[axis] - self.origin[axis]) * self.per_metre) as usize).min(self.size[axis] - 1)
        })
    }
}
