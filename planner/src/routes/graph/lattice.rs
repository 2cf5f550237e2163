//! Lays a graph on a lattice. That is quick, and suits the worlds that people draw on squared paper.

use std::f64::consts::SQRT_2;

use super::{Graph, Space};
use crate::params::MARGIN_M;
use crate::routes::grid::{NOWHERE, PLAY_M, Vertex, lattice_within};
use crate::world::geometry::Vec3;

/// Half of a vertex's neighbours. The first three lie along the axes.
const OFFSETS: [[i32; 3]; 9] = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
    [1, 1, 0],
    [1, -1, 0],
    [1, 0, 1],
    [1, 0, -1],
    [0, 1, 1],
    [0, 1, -1],
];

impl<'a> Graph<'a> {
    /// Through the anchor. The spacing is doubled until there are few enough vertices.
    pub fn lattice(space: Space<'a>, anchor: Vec3, spacing: Vec3, vertices_max: usize) -> Self {
        let window = space.window;
        let (origin, counts) = lattice_within(&window, anchor, spacing);
        if counts.product() > vertices_max as f64 {
            return Self::lattice(space, anchor, spacing * 2.0, vertices_max);
        }
        let [width, depth, height] = <[f64; 3]>::from(counts).map(|count| count as i32);
        let indices = |cell: i32| [cell % width, cell / width % depth, cell / (width * depth)];
        let radius = space.vehicle.radius + PLAY_M;
        let (mut places, mut vertices) = (Vec::new(), vec![NOWHERE; counts.product() as usize]);
        for (cell, vertex) in (0..).zip(&mut vertices) {
            let offset = Vec3::from(indices(cell).map(f64::from)).component_mul(&spacing);
            let place = window.nearest(origin + offset);
            if space.has_room_at(radius, place) {
                *vertex = places.len() as Vertex;
                places.push(place);
            }
        }
        let has_diagonals = space.vehicle.squash(spacing).min() >= SQRT_2 * space.passing_m;
        let offsets = &OFFSETS[..if has_diagonals { OFFSETS.len() } else { 3 }];
        let mut graph = Self::without_edges(space, places);
        for (cell, &from) in (0..).zip(&vertices).filter(|(_, at)| **at != NOWHERE) {
            for (number, offset) in offsets.iter().enumerate() {
                let [x, y, z] = std::array::from_fn(|axis| indices(cell)[axis] + offset[axis]);
                if x >= width || !(0..depth).contains(&y) || !(0..height).contains(&z) {
                    continue;
                }
                let to = vertices[(x + width * (y + depth * z)) as usize];
                let Some(&end) = graph.places.get(to as usize) else {
                    continue;
                };
                // A diagonal is only a short cut, so it may as well leave some room.
                let radius = radius + if number < 3 { 0.0 } else { MARGIN_M };
                let start = graph.places[from as usize];
                graph.work += 2;
                if graph.space.is_clear(radius, start, end) {
                    graph.join([from, to], &[start, end]);
                }
            }
        }
        graph
    }
}
