//! The paper's grid, on which the waypoints of modes `n` and `c` lie.

use std::collections::VecDeque;

use crate::basics::Ranking;
use crate::params::{GRID_SIZE_M, Mode, Params};
use crate::refusal::Refusal;
use crate::world::geometry::{Aabb, Vec3};
use crate::world::mission::Mission;

pub(crate) type Vertex = u32;
/// Twice the axis, plus one for the negative way. `direction ^ 1` is the opposite.
pub(crate) type Direction = usize;
pub(crate) const DIRECTIONS: usize = 6;
pub(crate) const NOWHERE: u32 = u32::MAX;

const VERTICES_MAX: f64 = 1e6;
/// Among obstacles, the distances to each goal take a search of the whole grid.
const AGENTS_TIMES_VERTICES_MAX: f64 = 1e9;
/// What a vertex or an edge keeps clear beyond the radius.
pub(crate) const PLAY_M: f64 = 1e-4;
/// A point this close to a vertex is on it.
pub(crate) const SNAP_M: f64 = 1e-6;
const FREE: u8 = 1 << DIRECTIONS;

#[derive(Debug)]
pub(crate) struct Grid {
    origin: Vec3,
    pub spacing: Vec3,
    size: [u32; 3],
    strides: [u32; DIRECTIONS],
    /// Per vertex: a bit for each open direction, and `FREE`.
    flags: Vec<u8>,
    is_open: bool,
}

impl Grid {
    /// The lattice through `anchor`. An edge is open only if all of it is clear.
    pub fn new(mission: &Mission, params: &Params, anchor: Vec3) -> Result<Self, Refusal> {
        let spacing = Self::spacing(mission, params);
        let (origin, counts) = lattice_within(&flight_bounds(mission, params), anchor, spacing);
        let searchable = (AGENTS_TIMES_VERTICES_MAX / mission.tasks.len() as f64).floor();
        let what = "the number of grid vertices (set by the bounds and the grid size)";
        Refusal::unless_within(what, counts.product(), 1.0, VERTICES_MAX.min(searchable))?;

        let mut grid = Self::closed(origin, spacing, counts.map(|count| count as u32).into());
        let clearance = mission.vehicle.radius + PLAY_M;
        let is_clear = |a, b| mission.world.box_is_clear(&Aabb::spanning(a, b), clearance);
        grid.open_where(is_clear);
        Ok(grid)
    }

    /// On a finer grid, agents on neighbouring edges could block each other for good. Mode `ordered` widens the default.
    pub fn check_size(mission: &Mission, params: &Params) -> Result<(), Refusal> {
        let (size, radius) = (params.grid_size, mission.largest_radius());
        let least = 2.0 * std::f64::consts::SQRT_2 * (radius + params.margin());
        if size <= least && (params.mode != Mode::Ordered || size != GRID_SIZE_M) {
            return Err(Refusal::GridTooFine {
                size,
                radius,
                least,
            });
        }
        Ok(())
    }

    pub fn spacing(mission: &Mission, params: &Params) -> Vec3 {
        Vec3::new(1.0, 1.0, mission.vehicle.downwash) * params.grid_size
    }

    fn closed(origin: Vec3, spacing: Vec3, size: [u32; 3]) -> Self {
        let steps = [1, size[0], size[0] * size[1]];
        let strides = std::array::from_fn(|d| [steps[d / 2], steps[d / 2].wrapping_neg()][d % 2]);
        Self {
            origin,
            spacing,
            size,
            strides,
            flags: vec![0; (steps[2] * size[2]) as usize],
            is_open: true,
        }
    }

    fn open_where(&mut self, is_clear: impl Fn(Vec3, Vec3) -> bool) {
        for vertex in self.vertices() {
            let here = self.position(vertex);
            if !is_clear(here, here) {
                self.is_open = false;
                continue;
            }
            self.flags[vertex as usize] |= FREE;
            for (axis, index) in self.indices(vertex).into_iter().enumerate() {
                let back = 2 * axis + 1;
                let previous = self.step(vertex, back);
                if index > 0 && self.is_free(previous) && is_clear(here, self.position(previous)) {
                    self.flags[vertex as usize] |= 1 << back;
                    self.flags[previous as usize] |= 1 << (back ^ 1);
                } else if index > 0 {
                    self.is_open = false;
                }
            }
        }
    }

    /// A flat grid from rows of text, with `#` for a wall.
    #[cfg(test)]
    pub fn drawn(rows: &[&str]) -> Self {
        let size = [rows[0].len() as u32, rows.len() as u32, 1];
        let mut grid = Self::closed(Vec3::zeros(), Vec3::repeat(1.0), size);
        grid.open_where(|p, _| rows[p.y as usize].as_bytes()[p.x as usize] != b'#');
        grid
    }

    pub fn len(&self) -> usize {
        self.flags.len()
    }

    pub fn vertices(&self) -> std::ops::Range<Vertex> {
        0..self.len() as Vertex
    }

    pub fn is_free(&self, vertex: Vertex) -> bool {
        self.flags[vertex as usize] & FREE != 0
    }

    /// Whether no obstacle closes a vertex or an edge.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn indices(&self, vertex: Vertex) -> [u32; 3] {
        let [width, depth, _] = self.size;
        [
            vertex % width,
            vertex / width % depth,
            vertex / (width * depth),
        ]
    }

    pub fn position(&self, vertex: Vertex) -> Vec3 {
        self.origin + Vec3::from(self.indices(vertex).map(f64::from)).component_mul(&self.spacing)
    }

    pub fn step(&self, vertex: Vertex, direction: Direction) -> Vertex {
        vertex.wrapping_add(self.strides[direction])
    }

    pub fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        let flags = self.flags[vertex as usize];
        let open = (0..DIRECTIONS).filter(move |d| flags >> d & 1 != 0);
        open.map(move |d| self.step(vertex, d))
    }

    /// The free vertices within `cells` steps per axis of the point, nearest first.
    pub fn around(&self, point: Vec3, cells: f64) -> Vec<Vertex> {
        let centre = (point - self.origin).component_div(&self.spacing);
        let span = |axis: usize| {
            (centre[axis] - cells).ceil() as u32
                ..((centre[axis] + cells + 1.0) as u32).min(self.size[axis])
        };
        let mut found = Vec::new();
        for z in span(2) {
            for y in span(1) {
                let row = span(0).map(|x| x + y * self.strides[2] + z * self.strides[4]);
                found.extend(row.filter(|&vertex| self.is_free(vertex)));
            }
        }
        let distance = |vertex: &Vertex| (self.position(*vertex) - point).norm_squared();
        found.into_iter().ranked_by(distance)
    }

    /// Visits each vertex that `start` leads to, breadth first. `enter` gets it and the vertex
    /// before it, and says whether it is new.
    pub fn flood(&self, start: Vertex, mut enter: impl FnMut(Vertex, Vertex) -> bool) {
        let mut queue = VecDeque::from([start]);
        while let Some(vertex) = queue.pop_front() {
            queue.extend(self.neighbours(vertex).filter(|&next| enter(next, vertex)));
        }
    }

    /// Labels each free vertex with its connected region. Larger regions get lower labels.
    pub fn regions(&self) -> Vec<u32> {
        let mut seeds = vec![NOWHERE; self.len()];
        let mut found = Vec::new();
        for seed in self.vertices().filter(|&vertex| self.is_free(vertex)) {
            if seeds[seed as usize] == NOWHERE {
                seeds[seed as usize] = seed;
                let mut size = 1u32;
                self.flood(seed, |vertex, _| {
                    let is_new = std::mem::replace(&mut seeds[vertex as usize], seed) == NOWHERE;
                    size += u32::from(is_new);
                    is_new
                });
                found.push((std::cmp::Reverse(size), seed));
            }
        }
        found.sort_unstable();
        let mut labels = vec![NOWHERE; self.len()];
        for (label, &(_, seed)) in found.iter().enumerate() {
            labels[seed as usize] = label as u32;
        }
        let label = |seed| labels.get(seed as usize).copied().unwrap_or(NOWHERE);
        seeds.into_iter().map(label).collect()
    }
}

/// The first point in a box of the lattice through `anchor`, and the number of points per axis.
pub(crate) fn lattice_within(bounds: &Aabb, anchor: Vec3, spacing: Vec3) -> (Vec3, Vec3) {
    let steps_in =
        |span: Vec3| span.zip_map(&spacing, |span, step| ((span + SNAP_M) / step).floor());
    let origin = anchor - steps_in(anchor - bounds.min).component_mul(&spacing);
    (origin, steps_in(bounds.max - origin).add_scalar(1.0))
}

/// The world's bounds, flattened to the flight plane if there is one.
pub(crate) fn flight_bounds(mission: &Mission, params: &Params) -> Aabb {
    let mut bounds = mission.world.bounds();
    if let Some(height) = params.plane {
        bounds.min.z = height;
        bounds.max.z = height;
    }
    bounds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Task, Vehicle, World};

    #[test]
    fn a_thin_wall_between_two_free_vertices_closes_their_edge() {
        let wall = Aabb::centred(Vec3::new(0.75, 0.0, 0.0), Vec3::new(0.02, 1.0, 1.0));
        let world = World::new(Aabb::spanning(Vec3::zeros(), Vec3::x() * 1.5), vec![wall]);
        let task = Task {
            start: Vec3::zeros(),
            goals: vec![Vec3::x()],
        };
        let mission = Mission::new(world, Vehicle::default(), vec![task]);
        let grid = Grid::new(&mission, &Params::default(), Vec3::zeros()).unwrap();
        assert!(grid.vertices().all(|vertex| grid.is_free(vertex)));
        assert_eq!(grid.regions(), [0, 0, 1, 1]);
    }
}
