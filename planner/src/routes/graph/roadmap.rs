//! Lays a graph that fits the world.
//!
//! The places with most room are chosen first, which are the junctions and the middles of gaps. Each node of the
//! raster belongs to the vertex that is nearest by the way, and two vertices whose regions touch get an edge. So the
//! roadmap joins all that the raster joins.

use std::collections::{BTreeMap, VecDeque};

use petgraph::unionfind::UnionFind;

use super::raster::{FINEST_M, KEEP_M, Node, Raster};
use super::{Graph, Space};
use crate::routes::grid::{NOWHERE, Vertex};
use crate::routes::mapf::DEGREE_MAX;
use crate::world::geometry::{Aabb, Vec3, cut_short};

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
            let way = |(ends, nodes)| (ends, regions.way_across(nodes));
            let in_the_way = graph.connect(borders.into_iter().map(way));
            if in_the_way.is_empty() {
                graph.work += work as u64;
                return graph;
            }
            let kept = (0..).zip(seeds).filter(|(at, _)| !in_the_way.contains(at));
            seeds = kept.map(|(_, node)| node).collect();
        }
    }

    /// Adds the edges that pass all other vertices. Returns the vertices that stand in the way of
    /// the only edge between two parts.
    fn connect(&mut self, ways: impl Iterator<Item = ([Vertex; 2], Vec<Vec3>)>) -> Vec<Vertex> {
        let mut parts = UnionFind::new(self.places.len());
        let mut blocked = Vec::new();
        let radius = self.space.vehicle.radius + KEEP_M / 2.0;
        for (ends, way) in ways {
            let ends_only = vec![way[0], way[way.len() - 1]];
            let is_clear = |from, to| self.space.is_clear(radius, from, to);
            let path = match is_clear(ends_only[0], ends_only[1]) {
                true => ends_only,
                false => cut_short(&way, is_clear),
            };
            let mut blockers = self.vertices_beside(&path);
            blockers.retain(|vertex| !ends.contains(vertex));
            let degrees = ends.map(|end| self.edges[end as usize].len());
            if !blockers.is_empty() {
                blocked.push((ends, blockers));
            } else if degrees[0].max(degrees[1]) < DEGREE_MAX {
                parts.union(ends[0], ends[1]);
                self.join(ends, &path);
            }
        }
        blocked.sort_by_key(|(_, blockers)| blockers.len());
        blocked.retain(|&(ends, _)| parts.union(ends[0], ends[1]));
        blocked.into_iter().flat_map(|way| way.1).collect()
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

/// Greedily, those with most room first. Nodes with as much room come in order, and so pack tightly.
fn choose_places(space: &Space, raster: &Raster) -> Vec<Node> {
    let spacing_m = SPACING * space.passing_m;
    let mut nodes = Vec::from_iter((0..raster.room.len()).filter(|&node| raster.is_free(node)));
    nodes.sort_by_key(|&node| std::cmp::Reverse((raster.room[node] * 1e3).round() as u32));
    let mut is_covered = vec![false; raster.room.len()];
    nodes.retain(|&node| {
        if is_covered[node] {
            return false;
        }
        let place = raster.position(node);
        let region = Aabb::centred(place, space.vehicle.body(spacing_m));
        raster.for_each_within(&region, |near, point| {
            let apart = space.vehicle.squash(point - place);
            is_covered[near] |= apart.norm_squared() < spacing_m * spacing_m;
        });
        true
    });
    nodes
}
