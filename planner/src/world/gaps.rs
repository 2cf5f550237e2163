//! Finds the gaps between obstacles that no agent fits through.

use std::ops::Range;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::geometry::{Aabb, Segment, Vec3};
use super::mission::Mission;
use super::obstacles::World;
use crate::basics::Ranking;

const TOUCHING_M: f64 = 1e-6;
/// Each side of an obstacle is held against this many that face it. More lie there only where boxes
/// overlap in heaps, or along a large one, which those find from their side.
const FACING_MAX: usize = 12;

/// What lies this far out from one side of a box, and as far beyond its edges.
fn side_of(solid: &Aabb, axis: usize, is_upper: bool, out_m: Range<f64>) -> AABB<[f64; 3]> {
    let mut side = solid.grown(out_m.end);
    match is_upper {
        true => side.min[axis] = solid.max[axis] + out_m.start,
        false => side.max[axis] = solid.min[axis] - out_m.start,
    }
    AABB::from_corners(side.min.into(), side.max.into())
}

impl Mission {
    /// The centres and widths of up to `limit` gaps between two obstacles that are too narrow for the
    /// largest agent. With `plane`, only those at that height.
    pub fn closed_gaps(&self, plane: Option<f64>, limit: usize) -> Vec<(Vec3, f64)> {
        let mut gaps: Vec<(Vec3, f64)> = Vec::new();
        if self.validate().is_err() {
            return gaps;
        }
        let radius = self.largest_radius();
        let obstacles = self.world.obstacles();
        for (axis, is_upper) in (0..3).flat_map(|axis| [(axis, true), (axis, false)]) {
            // Only the sides that look back are indexed, so that overlapping boxes are never met.
            let index = |(number, obstacle): (usize, &Aabb)| {
                let side = side_of(obstacle, axis, !is_upper, 0.0..0.0);
                GeomWithData::new(Rectangle::from_aabb(side), number)
            };
            let sides = RTree::bulk_load(obstacles.iter().enumerate().map(index).collect());
            for first in obstacles {
                let before = side_of(first, axis, is_upper, TOUCHING_M..2.0 * radius);
                for side in sides
                    .locate_in_envelope_intersecting(&before)
                    .take(FACING_MAX)
                {
                    if gaps.len() == limit {
                        return gaps;
                    }
                    let gap = self.closed_gap(first, &obstacles[side.data], plane, radius);
                    gaps.extend(gap.filter(|(centre, _)| {
                        gaps.iter()
                            .all(|(known, _)| (known - centre).norm() > radius)
                    }));
                }
            }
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
            let nearest = walls.iter().copied().least_by(nearness)?;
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
            let across = walls.into_iter().filter(is_across).least_by(nearness)?;
            Some(((nearest + across) / 2.0, (nearest - across).norm()))
        });
        gaps.filter(|gap| gap.1 < reach).least_by(|gap| gap.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;
    use crate::params::Mode;
    use crate::testing::{at, itinerary};

    #[test]
    fn a_gap_is_found_beside_a_heap_of_boxes_that_all_overlap() {
        let mut random = Random::keyed(&[1]);
        let mut near = |centre: Vec3| centre + Vec3::from_fn(|_, _| random.between(-0.4, 0.4));
        let mut boxes: Vec<_> = (0..20_000)
            .map(|_| Aabb::centred(near(at(5.0, 5.0)), Vec3::repeat(1.0)))
            .collect();
        boxes.extend([2.0, 2.6].map(|x| Aabb::centred(at(x, 2.0), Vec3::repeat(0.4))));
        let mut mission = itinerary(Mode::Ordered, at(9.0, 9.0), &[], &[&[at(0.0, 0.0); 2]])
            .mission
            .clone();
        mission.world = World::new(mission.world.bounds(), boxes).into();
        let gaps = mission.closed_gaps(None, 5);
        assert!(
            matches!(gaps[..], [(centre, width)] if (centre - at(2.3, 2.0)).norm() + (width - 0.2).abs() < 1e-9)
        );
    }
}
