//! Cuts the space that an agent's centre may be in into boxes, only as finely and as far as a
//! search needs. So a gap is found at any offset or slant, in a world of any size.

use crate::basics::Ranking;
use crate::world::geometry::{Aabb, Vec3};

/// A free cell keeps this much more than the radius from every obstacle.
pub(super) const KEEP_M: f64 = 0.021;
/// A cell is given up once all of it is nearer than this. The middle of a gap that is 10 cm wider
/// than the agent has 5 cm, so it is never given up.
const GIVE_UP_M: f64 = 0.049;
/// What a gap needs beyond the agent's diameter to be sure to be found.
pub(crate) const GAP_SPARE_M: f64 = 0.1;
const CELLS_MAX: usize = 2_000_000;

pub(super) type CellId = usize;

enum Content {
    /// With the obstacles that may be near it.
    Unexplored(Vec<u32>),
    Split([CellId; 2]),
    Free,
    Blocked,
}

struct Cell {
    bounds: Aabb,
    content: Content,
}

pub(super) struct Cells<'a> {
    obstacles: &'a [Aabb],
    radius: f64,
    /// A tree, whose root comes first.
    cells: Vec<Cell>,
}

impl<'a> Cells<'a> {
    pub fn new(bounds: Aabb, obstacles: &'a [Aabb], radius: f64) -> Self {
        let content = Content::Unexplored((0..obstacles.len() as u32).collect());
        Self {
            obstacles,
            radius,
            cells: vec![Cell { bounds, content }],
        }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// From then on, what is unexplored counts as blocked.
    pub fn is_full(&self) -> bool {
        self.cells.len() >= CELLS_MAX
    }

    pub fn bounds(&self, cell: CellId) -> &Aabb {
        &self.cells[cell].bounds
    }

    pub fn free_ones_touching(&mut self, region: &Aabb) -> Vec<CellId> {
        let mut found = Vec::new();
        let mut pending = vec![0];
        while let Some(cell) = pending.pop() {
            if !self.cells[cell].bounds.overlaps(region) {
                continue;
            }
            self.explore(cell);
            match self.cells[cell].content {
                Content::Split(halves) => pending.extend(halves),
                Content::Free => found.push(cell),
                Content::Blocked | Content::Unexplored(_) => {}
            }
        }
        found
    }

    fn explore(&mut self, cell: CellId) {
        let is_full = self.is_full();
        let Cell { bounds, content } = &mut self.cells[cell];
        let bounds = *bounds;
        let mut near = match content {
            Content::Unexplored(near) if !is_full => std::mem::take(near),
            _ => return,
        };
        let keep = self.radius + KEEP_M;
        // A cut at `keep` from a face must leave its far side free, in spite of rounding.
        near.retain(|&index| self.obstacles[index as usize].distance_to_box(&bounds) < keep - 1e-9);
        let obstacles = near.iter().map(|&index| &self.obstacles[index as usize]);
        let covers = |obstacle| farthest_gaps(&bounds, obstacle).norm() < self.radius + GIVE_UP_M;
        let centre = (bounds.min + bounds.max) / 2.0;
        let off_centre = |obstacle: &&Aabb| obstacle.distance_to_point(centre);
        let central = obstacles.clone().least_by(off_centre);
        self.cells[cell].content = match central {
            None => Content::Free,
            Some(_) if obstacles.clone().any(covers) => Content::Blocked,
            Some(obstacle) => {
                let (axis, place) = cut(&bounds, obstacle, keep);
                let mut halves = [bounds; 2];
                halves[0].max[axis] = place;
                halves[1].min[axis] = place;
                Content::Split(halves.map(|bounds| {
                    let content = Content::Unexplored(near.clone());
                    self.cells.push(Cell { bounds, content });
                    self.cells.len() - 1
                }))
            }
        };
    }
}

/// Per axis, the furthest that a point of the cell is from the obstacle.
fn farthest_gaps(cell: &Aabb, obstacle: &Aabb) -> Vec3 {
    (obstacle.min - cell.min)
        .sup(&(cell.max - obstacle.max))
        .sup(&Vec3::zeros())
}

/// An axis and a place on it. Flat faces are cut off exactly, and rounded edges by halving.
fn cut(cell: &Aabb, obstacle: &Aabb, keep: f64) -> (usize, f64) {
    let face_within = |solid: &Aabb, axis: usize| {
        let is_within =
            |place: &f64| cell.min[axis] + 1e-6 < *place && *place < cell.max[axis] - 1e-6;
        let faces = [solid.min[axis], solid.max[axis]];
        faces.into_iter().find(is_within)
    };
    let size = cell.max - cell.min;
    let grown = obstacle.grown(keep);
    let flat = (0..3).filter_map(|axis| Some((axis, face_within(&grown, axis)?)));
    flat.most_by(|cut| size[cut.0]).unwrap_or_else(|| {
        let nearest_gaps = (obstacle.min - cell.max)
            .sup(&(cell.min - obstacle.max))
            .sup(&Vec3::zeros());
        let axis = (farthest_gaps(cell, obstacle) - nearest_gaps).imax();
        let middle = (cell.min[axis] + cell.max[axis]) / 2.0;
        (axis, face_within(obstacle, axis).unwrap_or(middle))
    })
}
