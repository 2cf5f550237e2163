//! Finds the gaps between obstacles that no agent fits through.

use super::geometry::{Aabb, Segment, Vec3};
use super::mission::Mission;
use super::obstacles::World;

const TOUCHING_M: f64 = 1e-6;

impl Mission {
    /// The centres and widths of up to `limit` gaps between two obstacles that are too narrow for the
    /// largest agent. With `plane`, only those at that height.
    pub fn closed_gaps(&self, plane: Option<f64>, limit: usize) -> Vec<(Vec3, f64)> {
        let mut gaps: Vec<(Vec3, f64)> = Vec::new();
        if self.validate().is_err() {
            return gaps;
        }
        let radius = self.largest_radius();
        for first in self.world.obstacles() {
            if gaps.len() == limit {
                break;
            }
            self.world
                .for_each_within(&first.grown(2.0 * radius), |second| {
                    if let Some((centre, width)) = self.closed_gap(first, second, plane, radius)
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

    fn closed_gap(
        &self,
        first: &Aabb,
        second: &Aabb,
        plane: Option<f64>,
        radius: f64,
    ) -> Option<(Vec3, f64)> {
        let width = first.distance_to_box(second);
        if width <= TOUCHING_M || width > 2.0 * radius {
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

impl World {
    /// The centre and width of the tightest place on a line. A centre may go up to the bounds, so
    /// those count as a wall that is a radius further out.
    pub(crate) fn narrowest_gap_along(
        &self,
        line: &Segment,
        bounds: &Aabb,
        radius: f64,
    ) -> Option<(Vec3, f64)> {
        const SAMPLE_M: f64 = 0.02;
        let reach = 2.5 * radius + 0.1;
        let samples = (line.length() / SAMPLE_M) as usize + 1;
        let gaps = (0..=samples).filter_map(|sample| {
            let point = line.at(sample as f64 / samples as f64);
            let mut walls = Vec::new();
            self.for_each_within(&Aabb::spanning(point, point).grown(reach), |obstacle| {
                walls.push(obstacle.nearest(point))
            });
            let nearness = |wall: &Vec3| (wall - point).norm();
            let nearest = walls
                .iter()
                .copied()
                .min_by(|a, b| nearness(a).total_cmp(&nearness(b)))?;
            walls.extend(
                bounds
                    .grown(radius)
                    .faces()
                    .filter(|face| face.normal.abs().dot(&(bounds.max - bounds.min)) > 0.0)
                    .map(|face| point + face.normal * face.slack(point)),
            );
            let is_across = |wall: &Vec3| {
                (wall - point).dot(&(nearest - point)) < -0.9 * nearness(wall) * nearness(&nearest)
            };
            let across = walls
                .into_iter()
                .filter(is_across)
                .min_by(|a, b| nearness(a).total_cmp(&nearness(b)))?;
            Some(((nearest + across) / 2.0, (nearest - across).norm()))
        });
        gaps.filter(|gap| gap.1 < reach)
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }
}
