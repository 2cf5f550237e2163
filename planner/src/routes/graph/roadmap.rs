//! Lays a graph that fits the world.
//!
//! The places with most room are chosen first, which are the junctions and the middles of gaps. Each node of the
//! raster belongs to the vertex that is nearest by the way, and two vertices whose regions touch get an edge. So the
//! roadmap joins all that the raster joins.

use std::collections::{BTreeMap, VecDeque};

use super::raster::{FINEST_M, KEEP_M, Node, Raster};
use super::{Graph, Space};
use crate::routes::grid::{NOWHERE, Vertex};
use crate::routes::mapf::DEGREE_MAX;
use crate::world::geometry::{Aabb, Vec3};

/// In passing distances. Edges that meet at 57° or more then pass each other's far ends.
const SPACING: f64 = 1.2;
const WORK_PER_EDGE: usize = 15;

struct Regions<'r> {
    raster: &'r Raster<'r>,
    /// Per node, its vertex and the next node toward that.
    homes: Vec<(Vertex, u32)>,
}

impl<'a> Graph<'a> {
    pub fn roadmap(space: Space<'a>, raster_m: f64, is_packed: bool) -> Self {
        let room_max = if is_packed {
            FINEST_M - KEEP_M
        } else {
            SPACING * space.passing_m / 2.0
        };
        let raster = Raster::new(&space, raster_m, room_max);
        let mut seeds = choose_places(&space, &raster);
        let mut work = raster.room.len();
        loop {
            let places = seeds.iter().map(|&node| raster.position(node)).collect();
            let mut graph = Self::without_edges(space.clone(), places);
            let regions = Regions::round(&raster, &seeds);
            let borders = regions.borders();
            work += raster.room.len() / 2 + WORK_PER_EDGE * borders.len();
            let ways = borders
                .into_iter()
                .map(|(ends, nodes)| (ends, regions.way_across(nodes)));
            let in_the_way = graph.connect(ways);
            if in_the_way.is_empty() {
                graph.work += work as u64;
                return graph;
            }
            let kept = (0..)
                .zip(seeds)
                .filter(|(vertex, _)| !in_the_way.contains(vertex));
            seeds = kept.map(|(_, node)| node).collect();
        }
    }

    /// Adds the edges that pass all other vertices. Returns the vertices that stand in the way of
    /// the only edge between two parts.
    fn connect(&mut self, ways: impl Iterator<Item = ([Vertex; 2], Vec<Vec3>)>) -> Vec<Vertex> {
        let mut parts = Parts((0..self.places.len() as Vertex).collect());
        let mut blocked = Vec::new();
        for (ends, way) in ways {
            let path = self
                .space
                .pulled_taut(self.space.vehicle.radius + KEEP_M / 2.0, &way);
            let mut blockers = self.vertices_beside(&path);
            blockers.retain(|vertex| !ends.contains(vertex));
            if !blockers.is_empty() {
                blocked.push((ends, blockers));
            } else if ends
                .iter()
                .all(|&end| self.edges[end as usize].len() < DEGREE_MAX)
            {
                parts.join(ends);
                self.join(ends, &path);
            }
        }
        blocked.sort_by_key(|(_, blockers)| blockers.len());
        blocked.retain(|&(ends, _)| parts.join(ends));
        blocked
            .into_iter()
            .flat_map(|(_, blockers)| blockers)
            .collect()
    }
}

impl<'r> Regions<'r> {
    fn round(raster: &'r Raster, seeds: &[Node]) -> Self {
        let mut homes = vec![(NOWHERE, 0); raster.room.len()];
        for (vertex, &node) in (0..).zip(seeds) {
            homes[node] = (vertex, node as u32);
        }
        let mut queue = VecDeque::from(seeds.to_vec());
        while let Some(node) = queue.pop_front() {
            for next in raster.adjacent(node) {
                if homes[next].0 == NOWHERE && raster.are_joined(node, next) {
                    homes[next] = (homes[node].0, node as u32);
                    queue.push_back(next);
                }
            }
        }
        Self { raster, homes }
    }

    /// For each two regions that touch, the nodes on either side of the widest place to cross.
    fn borders(&self) -> BTreeMap<[Vertex; 2], [Node; 2]> {
        let room = |nodes: [Node; 2]| self.raster.room[nodes[0]] + self.raster.room[nodes[1]];
        let mut borders = BTreeMap::new();
        for (node, &(own, _)) in self.homes.iter().enumerate() {
            for next in self.raster.adjacent(node) {
                let theirs = self.homes[next].0;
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

    /// From one vertex to the other.
    fn way_across(&self, border: [Node; 2]) -> Vec<Vec3> {
        let onward = |&node: &Node| Some(self.homes[node].1 as Node).filter(|&next| next != node);
        let way_home =
            |node| std::iter::successors(Some(node), onward).map(|node| self.raster.position(node));
        let mut way: Vec<_> = way_home(border[0]).collect();
        way.reverse();
        way.extend(way_home(border[1]));
        way
    }
}

/// Per vertex, a lower one that it is joined to, or itself.
struct Parts(Vec<Vertex>);

impl Parts {
    fn root(&mut self, mut vertex: Vertex) -> Vertex {
        while self.0[vertex as usize] != vertex {
            self.0[vertex as usize] = self.0[self.0[vertex as usize] as usize];
            vertex = self.0[vertex as usize];
        }
        vertex
    }

    /// Returns whether they were apart.
    fn join(&mut self, ends: [Vertex; 2]) -> bool {
        let [a, b] = ends.map(|end| self.root(end));
        self.0[a.max(b) as usize] = a.min(b);
        a != b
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
