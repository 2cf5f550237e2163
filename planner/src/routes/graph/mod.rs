//! The graph that routes are sought on where bending a way will not do. A lattice and a roadmap are two ways to lay it.
//!
//! Its vertices are places to stand, far enough apart that an agent on an edge passes all but the edge's own two.
//! So an agent may take any edge to a vertex that is free. It is laid for one radius, and a larger agent keeps to
//! the edges that are wide enough for it.

mod lattice;
mod raster;
mod roadmap;
mod space;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

pub(crate) use self::raster::{FINEST_M, Raster};
pub(crate) use self::space::Space;
use super::grid::Vertex;
use super::ways::Finder;
use crate::world::geometry::{Aabb, Vec3, lines};

/// A point may enter the graph at this many vertices near it.
const ENTRANCES_MAX: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Of the grid size, with diagonals, through as many stops as can be.
    Lattice,
    /// With its vertices in the middles, which suits narrow ways.
    Roadmap,
    /// Packed vertices find the second lane of a wider way.
    PackedRoadmap,
    /// As many vertices as fit, from bound to bound.
    TightLattice,
}

/// A way to a vertex.
#[derive(Clone)]
pub(crate) struct Edge {
    pub to: Vertex,
    /// By [`Space::length`].
    pub length: u32,
    pub bends: Vec<Vec3>,
    /// No larger agent may take it.
    pub radius: f64,
}

pub(crate) struct Graph<'a> {
    pub space: Space<'a>,
    pub places: Vec<Vec3>,
    pub edges: Vec<Vec<Edge>>,
    /// Of the squashed places.
    index: RTree<GeomWithData<[f64; 3], Vertex>>,
    /// What laying it took, in the units of a search.
    pub work: u64,
}

impl<'a> Graph<'a> {
    fn without_edges(space: Space<'a>, places: Vec<Vec3>) -> Self {
        let indexed =
            |(vertex, &place)| GeomWithData::new(space.vehicle.squash(place).into(), vertex);
        Self {
            index: RTree::bulk_load((0..).zip(&places).map(indexed).collect()),
            edges: vec![Vec::new(); places.len()],
            work: 4 * places.len() as u64,
            space,
            places,
        }
    }

    /// The path has both its ends.
    fn edge(&self, to: Vertex, path: &[Vec3], radius: f64) -> Edge {
        let (length, bends) = (self.space.length(path), path[1..path.len() - 1].to_vec());
        Edge {
            to,
            length,
            bends,
            radius,
        }
    }

    fn join(&mut self, [from, to]: [Vertex; 2], path: &[Vec3]) {
        let edge = self.edge(to, path, self.space.largest_on(path));
        self.edges[to as usize].push(edge.reversed(from));
        self.edges[from as usize].push(edge);
    }

    /// With both its ends.
    pub fn path(&self, from: Vec3, edge: &Edge) -> Vec<Vec3> {
        [&[from], &edge.bends[..], &[self.places[edge.to as usize]]].concat()
    }

    /// Between two vertices that have an edge.
    pub fn path_between(&self, from: Vertex, to: Vertex) -> Vec<Vec3> {
        let edge = self.edges[from as usize].iter().find(|edge| edge.to == to);
        let edge = edge.expect("they are neighbours");
        self.path(self.places[from as usize], edge)
    }

    /// Those on which an agent would be in the way of one on this path, in order.
    pub fn vertices_beside(&self, path: &[Vec3]) -> Vec<Vertex> {
        let (mut found, passing_m) = (Vec::new(), self.space.passing_m);
        for line in self.space.lines_of(path) {
            let Aabb { min, max } = line.bounds().grown(passing_m);
            let region = AABB::from_corners(min.into(), max.into());
            let near = self.index.locate_in_envelope(&region);
            let beside =
                near.filter(|place| line.distance_to_point((*place.geom()).into()) < passing_m);
            found.extend(beside.map(|place| place.data));
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The ways by which the finder's agent gets from a point to the graph, the shortest first.
    pub fn entrances(&self, finder: &mut Finder, point: Vec3) -> Vec<Edge> {
        let (radius, squashed) = (finder.radius, self.space.vehicle.squash(point).into());
        let near = self.index.nearest_neighbor_iter(&squashed);
        let near: Vec<_> = near.take(ENTRANCES_MAX).map(|place| place.data).collect();
        let entrance = |to: Vertex, path: &[Vec3]| {
            let is_clear = lines(path).all(|line| self.space.is_clear(radius, line.from, line.to));
            is_clear.then(|| self.edge(to, path, radius))
        };
        finder.work += 5 * ENTRANCES_MAX as u64;
        let in_sight = |&to: &Vertex| entrance(to, &[point, self.places[to as usize]]);
        let mut found: Vec<_> = near.iter().filter_map(in_sight).collect();
        if found.is_empty() && self.space.window.distance_to_point(point) < FINEST_M {
            found.extend(near.into_iter().filter_map(|to| {
                entrance(to, &finder.find(point, self.places[to as usize]).ok()?)
            }));
            found.sort_by_key(|edge| edge.length);
        }
        found
    }

    /// Those from a vertex that an agent of this radius may take.
    pub fn edges_for(&self, radius: f64, vertex: Vertex) -> impl Iterator<Item = &Edge> {
        let edges = self.edges[vertex as usize].iter();
        edges.filter(move |edge| radius <= edge.radius)
    }

    /// Per vertex, the length to the nearest target. Each target comes with a length of its own.
    pub fn lengths_to(
        &self,
        radius: f64,
        targets: impl Iterator<Item = (u32, Vertex)>,
    ) -> Vec<u32> {
        let mut lengths = vec![u32::MAX; self.places.len()];
        let mut open: BinaryHeap<_> = targets.map(Reverse).collect();
        open.iter()
            .for_each(|&Reverse((length, vertex))| lengths[vertex as usize] = length);
        while let Some(Reverse((length, vertex))) = open.pop() {
            if length > lengths[vertex as usize] {
                continue;
            }
            for edge in self.edges_for(radius, vertex) {
                if length + edge.length < lengths[edge.to as usize] {
                    lengths[edge.to as usize] = length + edge.length;
                    open.push(Reverse((length + edge.length, edge.to)));
                }
            }
        }
        lengths
    }
}

impl Edge {
    /// The way back, to the vertex that it comes from.
    pub fn reversed(&self, to: Vertex) -> Self {
        let bends = self.bends.iter().rev().copied().collect();
        Self { to, bends, ..*self }
    }
}
