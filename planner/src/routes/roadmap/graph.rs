//! The roadmap itself. Its vertices are places to stand, far enough apart that an agent on an edge
//! passes all but the edge's own two. So an agent may take any edge to a vertex that is free.
//!
//! The places with most room are chosen first, which are the junctions and the middles of gaps.
//! Each node of the raster belongs to the vertex that is nearest by the way, and two vertices
//! whose regions touch get an edge. So the roadmap joins all that the raster joins. It is laid for
//! one radius, and a larger agent keeps to the edges that are wide enough for it.

use std::collections::{BTreeMap, VecDeque};

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::raster::{KEEP_M, Node, Raster};
use super::space::{Budget, Space, Spent};
use crate::routes::grid::{NOWHERE, Vertex};
use crate::routes::mapf::DEGREE_MAX;
use crate::world::geometry::{Aabb, Vec3};

/// In passing distances. Edges that meet at 57° or more then pass each other's far ends.
pub(super) const SPACING: f64 = 1.2;
/// A point may enter the roadmap at this many vertices near it.
const ENTRANCES_MAX: usize = 12;
const NODES_PER_WORK: usize = 8;
const WORK_PER_EDGE: usize = 2;

/// A way to a vertex, with both its ends.
#[derive(Clone)]
pub(super) struct Edge {
    pub to: Vertex,
    pub path: Vec<Vec3>,
    /// No larger agent may take it.
    pub radius: f64,
}

pub(super) struct Roadmap<'a> {
    pub space: &'a Space<'a>,
    raster: &'a Raster<'a>,
    pub places: Vec<Vec3>,
    pub edges: Vec<Vec<Edge>>,
    /// Per vertex, the lowest one that it is joined to.
    pub components: Vec<Vertex>,
    /// Per node, its vertex and the next node toward that.
    regions: Vec<(Vertex, u32)>,
    /// Of the squashed places.
    index: RTree<GeomWithData<[f64; 3], Vertex>>,
}

impl<'a> Roadmap<'a> {
    pub fn new(space: &'a Space, raster: &'a Raster, budget: &mut Budget) -> Result<Self, Spent> {
        budget.spend(raster.room.len() / NODES_PER_WORK)?;
        let mut seeds = choose_places(space, raster);
        loop {
            budget.spend(raster.room.len() / NODES_PER_WORK)?;
            let mut roadmap = Self::without_edges(space, raster, &seeds);
            let in_the_way = roadmap.connect(budget)?;
            if in_the_way.is_empty() {
                return Ok(roadmap);
            }
            let kept = (0..)
                .zip(seeds)
                .filter(|(vertex, _)| !in_the_way.contains(vertex));
            seeds = kept.map(|(_, node)| node).collect();
        }
    }

    fn without_edges(space: &'a Space, raster: &'a Raster, seeds: &[Node]) -> Self {
        let mut regions = vec![(NOWHERE, 0); raster.room.len()];
        for (vertex, &node) in (0..).zip(seeds) {
            regions[node] = (vertex, node as u32);
        }
        let mut queue = VecDeque::from(seeds.to_vec());
        while let Some(node) = queue.pop_front() {
            for next in raster.adjacent(node) {
                if regions[next].0 == NOWHERE && raster.are_joined(node, next) {
                    regions[next] = (regions[node].0, node as u32);
                    queue.push_back(next);
                }
            }
        }
        let places: Vec<_> = seeds.iter().map(|&node| raster.position(node)).collect();
        let indexed =
            |(vertex, &place)| GeomWithData::new(space.vehicle.squash(place).into(), vertex);
        Self {
            space,
            raster,
            edges: vec![Vec::new(); seeds.len()],
            components: (0..seeds.len() as Vertex).collect(),
            index: RTree::bulk_load((0..).zip(&places).map(indexed).collect()),
            places,
            regions,
        }
    }

    /// From a node to its vertex.
    fn way_home(&self, node: Node) -> impl Iterator<Item = Vec3> {
        let onward = |&node: &Node| Some(self.regions[node].1 as Node).filter(|&next| next != node);
        std::iter::successors(Some(node), onward).map(|node| self.raster.position(node))
    }

    /// For each two regions that touch, the nodes on either side of the widest place to cross.
    fn borders(&self) -> BTreeMap<[Vertex; 2], [Node; 2]> {
        let room = |nodes: [Node; 2]| self.raster.room[nodes[0]] + self.raster.room[nodes[1]];
        let mut borders = BTreeMap::new();
        for (node, &(own, _)) in self.regions.iter().enumerate() {
            for next in self.raster.adjacent(node) {
                let theirs = self.regions[next].0;
                if own < theirs && theirs != NOWHERE && self.raster.are_joined(node, next) {
                    let widest = borders.entry([own, theirs]).or_insert([node, next]);
                    if room([node, next]) > room(*widest) {
                        *widest = [node, next];
                    }
                }
            }
        }
        borders
    }

    /// Adds the edges that pass all other vertices. Returns the vertices that stand in the way of
    /// the only edge between two parts.
    fn connect(&mut self, budget: &mut Budget) -> Result<Vec<Vertex>, Spent> {
        let borders = self.borders();
        budget.spend(WORK_PER_EDGE * borders.len())?;
        let radius = self.space.vehicle.radius + KEEP_M / 2.0;
        let mut blocked = Vec::new();
        for (ends, [node, next]) in borders {
            let mut way: Vec<_> = self.way_home(node).collect();
            way.reverse();
            way.extend(self.way_home(next));
            let mut path = self.space.pulled_taut(radius, &way);
            let mut blockers = self.vertices_beside(&path);
            blockers.retain(|vertex| !ends.contains(vertex));
            if !blockers.is_empty() {
                blocked.push((ends, blockers));
            } else if ends
                .iter()
                .all(|&end| self.edges[end as usize].len() < DEGREE_MAX)
            {
                self.join(ends);
                let radius = self.space.largest_on(&path);
                for [from, to] in [ends, [ends[1], ends[0]]] {
                    self.edges[from as usize].push(Edge {
                        to,
                        path: path.clone(),
                        radius,
                    });
                    path.reverse();
                }
            }
        }
        blocked.sort_by_key(|(_, blockers)| blockers.len());
        blocked.retain(|&(ends, _)| self.join(ends));
        for vertex in 0..self.places.len() {
            self.components[vertex] = self.root(vertex as Vertex);
        }
        Ok(blocked
            .into_iter()
            .flat_map(|(_, blockers)| blockers)
            .collect())
    }

    fn root(&mut self, mut vertex: Vertex) -> Vertex {
        while self.components[vertex as usize] != vertex {
            let grandparent = self.components[self.components[vertex as usize] as usize];
            self.components[vertex as usize] = grandparent;
            vertex = grandparent;
        }
        vertex
    }

    /// Returns whether they were apart.
    fn join(&mut self, ends: [Vertex; 2]) -> bool {
        let [a, b] = ends.map(|end| self.root(end));
        self.components[a.max(b) as usize] = a.min(b);
        a != b
    }

    /// Those on which an agent would be in the way of one on this path, in order.
    pub fn vertices_beside(&self, path: &[Vec3]) -> Vec<Vertex> {
        let mut found = Vec::new();
        for line in self.space.lines_of(path) {
            let Aabb { min, max } = line.bounds().grown(self.space.passing_m);
            let near = self
                .index
                .locate_in_envelope(&AABB::from_corners(min.into(), max.into()));
            let beside = near.filter(|place| {
                line.distance_to_point((*place.geom()).into()) < self.space.passing_m
            });
            found.extend(beside.map(|place| place.data));
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The ways by which an agent of this radius gets from a point to the roadmap, the shortest first.
    pub fn entrances(&self, radius: f64, point: Vec3) -> Vec<Edge> {
        let squashed = self.space.vehicle.squash(point).into();
        let near = self
            .index
            .nearest_neighbor_iter(&squashed)
            .take(ENTRANCES_MAX);
        let straight = near.map(|place| Edge {
            to: place.data,
            path: vec![point, self.places[place.data as usize]],
            radius,
        });
        let mut found: Vec<_> = straight
            .filter(|edge| self.space.is_clear(radius, point, edge.path[1]))
            .collect();
        found.extend(self.entrance_by_the_raster(radius, point));
        found
    }

    /// For a point from which no vertex is in sight.
    fn entrance_by_the_raster(&self, radius: f64, point: Vec3) -> Option<Edge> {
        let mut near = Vec::new();
        let region = Aabb::spanning(point, point).grown(self.space.vehicle.radius);
        self.raster.for_each_within(&region, |node, place| {
            near.extend((self.regions[node].0 != NOWHERE).then_some((node, place)));
        });
        near.sort_by(|a, b| {
            (a.1 - point)
                .norm_squared()
                .total_cmp(&(b.1 - point).norm_squared())
        });
        let (node, _) = near
            .into_iter()
            .find(|&(_, place)| self.space.is_clear(radius, point, place))?;
        let way: Vec<_> = std::iter::once(point).chain(self.way_home(node)).collect();
        let path = self.space.pulled_taut(radius, &way);
        (radius <= self.space.largest_on(&path)).then_some(Edge {
            to: self.regions[node].0,
            path,
            radius,
        })
    }

    /// Those from a vertex that an agent of this radius may take.
    pub fn edges_for(&self, radius: f64, vertex: Vertex) -> impl Iterator<Item = &Edge> {
        let edges = self.edges[vertex as usize].iter();
        edges.filter(move |edge| radius <= edge.radius)
    }

    /// Which vertices an agent of this radius can get to from one.
    pub fn reach_from(&self, radius: f64, start: Vertex) -> impl Fn(Vertex) -> bool {
        let is_larger = radius > self.space.vehicle.radius;
        let distances = is_larger.then(|| self.distances_to(radius, [start].into_iter()));
        move |vertex| match &distances {
            Some(distances) => distances[vertex as usize] != u32::MAX,
            None => self.components[vertex as usize] == self.components[start as usize],
        }
    }

    /// Per vertex, the number of edges to the nearest of these.
    pub fn distances_to(&self, radius: f64, targets: impl Iterator<Item = Vertex>) -> Vec<u32> {
        let mut distances = vec![u32::MAX; self.places.len()];
        let mut queue: VecDeque<_> = targets.map(|vertex| (vertex, 0)).collect();
        while let Some((vertex, distance)) = queue.pop_front() {
            if distances[vertex as usize] == u32::MAX {
                distances[vertex as usize] = distance;
                let edges = self.edges_for(radius, vertex);
                queue.extend(edges.map(|edge| (edge.to, distance + 1)));
            }
        }
        distances
    }
}

/// Greedily, those with most room first. Nodes with as much room come in order, and so pack tightly.
fn choose_places(space: &Space, raster: &Raster) -> Vec<Node> {
    let spacing_m = SPACING * space.passing_m;
    let mut nodes: Vec<_> = (0..raster.room.len())
        .filter(|&node| raster.is_free(node))
        .collect();
    nodes.sort_by_key(|&node| std::cmp::Reverse((raster.room[node] * 1e3).round() as u32));
    let mut is_covered = vec![false; raster.room.len()];
    nodes.retain(|&node| {
        if is_covered[node] {
            return false;
        }
        let place = raster.position(node);
        raster.for_each_within(
            &Aabb::centred(place, space.vehicle.body(spacing_m)),
            |near, point| {
                is_covered[near] |=
                    space.vehicle.squash(point - place).norm_squared() < spacing_m * spacing_m;
            },
        );
        true
    });
    nodes
}
