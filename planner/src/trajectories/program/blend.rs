//! Weighted sums of control points.

use crate::trajectories::trajectory::PIECES;

pub(crate) const FREE_MAX: usize = PIECES - 1;

/// `free · (the variables) + glide · v dt / 2 + bend · a dt²`, with `v` and `a` at the plan's start.
#[derive(Clone, Copy, Default)]
pub(crate) struct Blend {
    pub(super) free: [f64; FREE_MAX],
    pub(super) glide: f64,
    pub(super) bend: f64,
}

impl Blend {
    pub(super) fn free_point(index: usize) -> Self {
        let mut blend = Self::default();
        blend.free[index] = 1.0;
        blend
    }

    pub(super) fn add(&mut self, other: &Self, weight: f64) {
        for (own, theirs) in self.free.iter_mut().zip(other.free) {
            *own += theirs * weight;
        }
        self.glide += other.glide * weight;
        self.bend += other.bend * weight;
    }

    /// The free points that it depends on, with their weights.
    pub(super) fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.free
            .into_iter()
            .enumerate()
            .filter(|&(_, weight)| weight != 0.0)
    }
}
