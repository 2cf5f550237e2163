//! Finds the gaps between obstacles that no agent fits through.

use super::geometry::{Aabb, Vec3};
use super::mission::Mission;

const TOUCHING_M: f64 = 1e-6;

impl Mission {
    /// The centres and widths of up to `limit` gaps between two obstacles that are too narrow for an
    /// agent. With `plane`, only those at that height.
    pub fn closed_gaps(&self, plane: Option<f64>, limit: usize) -> Vec<(Vec3, f64)> {
        let mut gaps: Vec<(Vec3, f64)> = Vec::new();
        if self.validate().is_err() {
            return gaps;
        }
        let radius = self.vehicle.radius;
        for first in self.world.obstacles() {
            if gaps.len() == limit {
                break;
            }
            self.world
                .for_each_within(&first.grown(2.0 * radius), |second| {
                    if let Some((centre, width)) = self.closed_gap(first, second, plane)
                        && gaps.len() < limit
                        && gaps
                            .iter()
                            .all(|(known, _)| (known - centre).norm() > radius)
                    {
                        gaps.push((centre, width));
                    }
                });
        }
        gaps
    }

    fn closed_gap(&self, first: &Aabb, second: &Aabb, plane: Option<f64>) -> Option<(Vec3, f64)> {
        let width = first.distance_to_box(second);
        if width <= TOUCHING_M || width > 2.0 * self.vehicle.radius {
            return None;
        }
        let gap = Aabb::spanning(first.min.sup(&second.min), first.max.inf(&second.max));
        let centre = (gap.min + gap.max) / 2.0;
        let is_in_the_way = gap.overlaps(&self.world.bounds())
            && plane.is_none_or(|z| (gap.min.z..=gap.max.z).contains(&z));
        // A third obstacle may fill it.
        if is_in_the_way && self.world.point_is_clear(centre, width / 2.01) {
            Some((centre, width))
        } else {
            None
        }
    }
}
