//! Finds a short way between two points for an agent that is alone: A* over free cells, pulled taut.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cells::{CellId, Cells, KEEP_M};
use crate::basics::Ranking;
use crate::world::geometry::{Aabb, Segment, Vec3, cut_short, lines};
use crate::world::obstacles::World;

/// An end may lie nearer to an obstacle than any cell. It is joined to those within this.
const ENTRANCE_M: f64 = 0.12;
/// A corner is moved this far out if there is room, so that the subgoal can round it early.
const SWINGS_M: [f64; 3] = [0.08, 0.04, 0.02];
/// A guess that is a little high keeps the search narrow.
const GUESS_WEIGHT: f64 = 1.1;

/// With the nearest point to the goal that can be reached.
#[derive(Clone, Copy)]
pub(crate) struct NoWay(pub Option<Vec3>);

struct Node {
    cell: CellId,
    at: Vec3,
    length: f64,
    parent: Option<usize>,
}

pub(crate) struct Finder<'a> {
    world: &'a World,
    pub bounds: Aabb,
    pub radius: f64,
    cells: Cells<'a>,
    neighbours: Vec<Option<Vec<CellId>>>,
    /// Per cell, the number of the last search that has left it.
    closed_in: Vec<u32>,
    searches: u32,
    /// In the units of a search for routes.
    pub work: u64,
}

impl<'a> Finder<'a> {
    pub fn new(world: &'a World, bounds: Aabb, radius: f64) -> Self {
        Self {
            world,
            bounds,
            radius,
            cells: Cells::new(bounds, world.obstacles(), radius),
            neighbours: Vec::new(),
            closed_in: Vec::new(),
            searches: 0,
            work: 0,
        }
    }

    pub fn has_given_up(&self) -> bool {
        self.cells.is_full()
    }

    pub fn has_room_at(&self, point: Vec3) -> bool {
        self.world.point_is_clear(point, self.radius + KEEP_M)
    }

    /// Whether the line keeps the usual distance from each obstacle, or as much as its ends do.
    pub fn is_clear(&mut self, from: Vec3, to: Vec3) -> bool {
        let line = Segment::new(from, to);
        let keep = self.radius + KEEP_M;
        self.work += 2;
        self.world.all_within(&line.bounds().grown(keep), |solid| {
            let gap = line.distance_to_box(solid) + 1e-9;
            gap >= keep
                || [from, to]
                    .iter()
                    .any(|&end| gap >= solid.distance_to_point(end))
        })
    }

    /// The corners from `from` to `to`, both included.
    pub fn find(&mut self, from: Vec3, to: Vec3) -> Result<Vec<Vec3>, NoWay> {
        if self.is_clear(from, to) {
            return Ok(vec![from, to]);
        }
        let mut points = self.search(from, to)?;
        // Each pass can begin a short cut in the middle of one that the last has made.
        for _ in 0..2 {
            points = cut_short(&points, |from, to| self.is_clear(from, to));
            points = halved(&halved(&points));
            points.reverse();
        }
        points = cut_short(&points, |from, to| self.is_clear(from, to));
        self.swing_out(&mut points);
        Ok(points)
    }

    /// The cells that a straight line joins the point to, each with where it enters.
    fn entrances(&mut self, point: Vec3) -> Vec<(CellId, Vec3)> {
        let mut found = Vec::new();
        let region = Segment::point(point).bounds().grown(ENTRANCE_M);
        for cell in self.cells.free_ones_touching(&region) {
            let entry = self.cells.bounds(cell).nearest(point);
            if self.world.is_clear_between(point, entry, self.radius) {
                found.push((cell, entry));
            }
        }
        found
    }

    fn search(&mut self, from: Vec3, to: Vec3) -> Result<Vec<Vec3>, NoWay> {
        self.searches += 1;
        let exits = self.entrances(to);
        let mut nodes = Vec::new();
        let mut open = BinaryHeap::new();
        // The bits of numbers that are not negative have their order.
        let rank = |node: &Node| (node.length + GUESS_WEIGHT * (to - node.at).norm()).to_bits();
        for (cell, at) in self.entrances(from) {
            let node = Node {
                cell,
                at,
                length: (at - from).norm(),
                parent: None,
            };
            open.push(Reverse((rank(&node), nodes.len())));
            nodes.push(node);
        }
        while let Some(Reverse((_, index))) = open.pop() {
            let Node {
                cell, at, length, ..
            } = nodes[index];
            if let Some(&(_, exit)) = exits.iter().find(|exit| exit.0 == cell) {
                let back = std::iter::successors(Some(index), |&node| nodes[node].parent);
                let mut points = vec![to, exit];
                points.extend(back.map(|node| nodes[node].at).chain([from]));
                points.reverse();
                return Ok(points);
            }
            if !self.close(cell) {
                continue;
            }
            let here = self.cells.bounds(cell);
            for &next in self.neighbours[cell].iter().flatten() {
                if self.closed_in[next] == self.searches {
                    continue;
                }
                let there = self.cells.bounds(next);
                let portal = Aabb {
                    min: here.min.sup(&there.min),
                    max: here.max.inf(&there.max),
                };
                let entry = portal.nearest(Segment::new(at, to).closest_to_box(&portal));
                let length = length + (entry - at).norm();
                let node = Node {
                    cell: next,
                    at: entry,
                    length,
                    parent: Some(index),
                };
                open.push(Reverse((rank(&node), nodes.len())));
                nodes.push(node);
            }
            self.work += 12;
        }
        let nearest = |node: &Node| self.cells.bounds(node.cell).nearest(to);
        let reached = nodes.iter().map(nearest);
        Err(NoWay(reached.least_by(|point| (point - to).norm())))
    }

    /// Returns whether the cell was open. Its neighbours are then known.
    fn close(&mut self, cell: CellId) -> bool {
        self.neighbours.resize(self.cells.len(), None);
        if self.neighbours[cell].is_none() {
            let bounds = *self.cells.bounds(cell);
            self.neighbours[cell] = Some(self.cells.free_ones_touching(&bounds));
        }
        self.closed_in.resize(self.cells.len(), 0);
        std::mem::replace(&mut self.closed_in[cell], self.searches) != self.searches
    }

    fn swing_out(&mut self, points: &mut [Vec3]) {
        for index in 1..points.len() - 1 {
            let [before, corner, after] = [points[index - 1], points[index], points[index + 1]];
            let inward = (before - corner).normalize() + (after - corner).normalize();
            let Some(inward) = inward.try_normalize(1e-6) else {
                continue;
            };
            for swing in SWINGS_M {
                let moved = self.bounds.nearest(corner - inward * swing);
                let room = self.radius + KEEP_M + swing / 2.0;
                if self.world.point_is_clear(moved, room)
                    && self.is_clear(before, moved)
                    && self.is_clear(moved, after)
                {
                    points[index] = moved;
                    break;
                }
            }
        }
    }
}

/// With a point in the middle of each line.
fn halved(points: &[Vec3]) -> Vec<Vec3> {
    let halves = lines(points).flat_map(|line| [(line.from + line.to) / 2.0, line.to]);
    points[..1].iter().copied().chain(halves).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;

    const RADIUS_M: f64 = 0.15;

    fn way_through(walls: Vec<Aabb>) -> Option<Vec<Vec3>> {
        let bounds = Aabb::centred(Vec3::zeros(), Vec3::repeat(4.0));
        let world = World::new(bounds, walls);
        let points = Finder::new(&world, bounds, RADIUS_M)
            .find(Vec3::x() * -1.9, Vec3::x() * 1.9)
            .ok()?;
        assert!(
            points
                .windows(2)
                .all(|pair| world.is_clear_between(pair[0], pair[1], RADIUS_M))
        );
        Some(points)
    }

    #[test]
    fn a_window_with_10_cm_to_spare_is_found_anywhere_and_a_tight_one_is_not() {
        let mut random = Random::keyed(&[1]);
        for _ in 0..20 {
            let centre = Vec3::from_fn(|_, _| random.between(-1.4, 1.4));
            let wall = |width: f64| {
                let sides = [Vec3::y(), -Vec3::y(), Vec3::z(), -Vec3::z()];
                let part = |side| {
                    Aabb::centred(
                        centre + side * (5.0 + width / 2.0),
                        Vec3::new(0.1, 10.0, 10.0),
                    )
                };
                sides.map(part).to_vec()
            };
            assert!(way_through(wall(0.4)).is_some());
            assert!(way_through(wall(0.299)).is_none());
        }
    }

    #[test]
    fn so_is_a_gap_between_two_edges_at_any_slant() {
        let mut random = Random::keyed(&[2]);
        for _ in 0..40 {
            let across =
                Vec3::new(random.between(0.0, 1.0), random.between(0.05, 1.0), 0.0).normalize();
            let centre = Vec3::new(random.between(-0.5, 0.5), random.between(-1.0, 1.0), 0.0);
            let walls = |width: f64| {
                [1.0, -1.0].map(|side| {
                    let edge = centre + across * side * width / 2.0 - Vec3::z() * 9.0;
                    Aabb::spanning(edge, edge + Vec3::new(0.3 * side, 9.0 * side, 18.0))
                })
            };
            assert!(way_through(walls(0.4).into()).is_some());
            assert!(way_through(walls(0.299).into()).is_none());
        }
    }
}
