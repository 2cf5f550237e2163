//! A graph as one agent's search sees it: with ways onto it and off it, and the time that is left from each vertex.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::atlas::Atlas;
use super::intervals::{Exit, Ways};
use crate::basics::Ranking;
use crate::routes::graph::{Edge, Graph, Kind};
use crate::routes::trip::Trip;
use crate::world::geometry::{Segment, Vec3, lines};

/// A trip with more would take too many tables.
const STOPS_MAX: usize = 24;
const EDGES_PER_WORK: usize = 8;
/// Of its depth, how far an agent that leaves a corridor flies on into the open.
const LANE_SHARE: f64 = 0.4;
/// What any turn costs, so that a line beats a staircase.
const TURN_S: f64 = 0.02;

pub(super) struct Chart<'a> {
    kind: Kind,
    graph: Graph<'a>,
    /// By the bits of their places.
    stops: BTreeMap<[u64; 3], Rc<Stop>>,
    /// Per vertex, the length to the nearest junction.
    depths: Vec<u32>,
}

struct Stop {
    /// From the vertices that they name.
    arrivals: Vec<Edge>,
    /// From each vertex.
    lengths: Vec<u32>,
}

/// The graph once for each part of a trip. A part's first node is the point that it begins at.
pub(super) struct Passage<'c> {
    graph: &'c Graph<'c>,
    points: Vec<Vec3>,
    parts: Vec<Part>,
    per_length_s: f64,
}

struct Part {
    entrances: Vec<Edge>,
    stop: Rc<Stop>,
    /// From its first point to the end of the trip, and from its stop.
    lengths: [f64; 2],
}

impl<'a> Atlas<'a> {
    /// Its index. It is laid when it is first needed.
    pub(super) fn chart(&mut self, kind: Kind, agent: usize) -> usize {
        let radius = self.solo.finder(agent).radius;
        let fits = |chart: &Chart| chart.kind == kind && chart.graph.space.vehicle.radius == radius;
        self.charts.iter().position(fits).unwrap_or_else(|| {
            let graph = self.lay(kind, self.space(radius, [radius; 2], Vec::new()));
            let junctions = (0..).zip(&graph.edges).filter(|(_, edges)| edges.len() > 2);
            self.charts.push(Chart {
                kind,
                depths: graph.lengths_to(radius, junctions.map(|(vertex, _)| (0, vertex))),
                graph,
                stops: BTreeMap::new(),
            });
            self.charts.len() - 1
        })
    }

    fn stop(&mut self, chart: usize, agent: usize, place: Vec3) -> Rc<Stop> {
        let Chart { graph, stops, .. } = &mut self.charts[chart];
        let stop = stops.entry(place.map(f64::to_bits).into());
        let stop = stop.or_insert_with(|| {
            let (space, finder) = (&graph.space, self.solo.finder(agent));
            let entrances = graph.entrances(finder, place);
            let arrivals = Vec::from_iter(entrances.iter().map(|way| way.reversed(way.to)));
            let lengths = if space.world.obstacles().is_empty() && space.zones.is_empty() {
                self.graph_work += graph.places.len() as u64 / 8;
                let direct = |&from: &Vec3| space.length(&[from, place]);
                graph.places.iter().map(direct).collect()
            } else {
                let work = |edges: &Vec<Edge>| 1 + edges.len() / EDGES_PER_WORK;
                self.graph_work += graph.edges.iter().map(work).sum::<usize>() as u64;
                let targets = arrivals.iter().map(|way| (way.length, way.to));
                graph.lengths_to(finder.radius, targets)
            };
            Rc::new(Stop { arrivals, lengths })
        });
        stop.clone()
    }

    /// `None` if the chart does not join the trip's points.
    pub(super) fn passage(
        &mut self,
        chart: usize,
        agent: usize,
        trip: &Trip,
        speed: f64,
    ) -> Option<Passage<'_>> {
        let points = Some(Vec::from_iter(trip.points())).filter(|all| all.len() <= STOPS_MAX)?;
        let mut parts: Vec<Part> = Vec::new();
        for Segment { from, to } in lines(&points).rev() {
            let stop = self.stop(chart, agent, to);
            let graph = &self.charts[chart].graph;
            let entrances = graph.entrances(self.solo.finder(agent), from);
            let by = |edge: &Edge| stop.lengths[edge.to as usize].checked_add(edge.length + 1);
            let length = entrances.iter().filter_map(by).min()? * u32::from(from != to);
            let beyond = parts.last().map_or(0.0, |next| next.lengths[0]);
            parts.push(Part {
                entrances,
                stop,
                lengths: [beyond + f64::from(length), beyond],
            });
        }
        parts.reverse();
        Some(Passage {
            graph: &self.charts[chart].graph,
            points,
            parts,
            per_length_s: 1e-3 / speed,
        })
    }

    /// How far a point is from the nearest junction, if it is in a corridor. With that comes the way to the junction,
    /// and on into the open by some of that, where a file that leaves the corridor needs room.
    pub(super) fn way_out(&mut self, chart: usize, agent: usize, point: Vec3) -> (f64, Vec<Vec3>) {
        let Chart { graph, depths, .. } = &self.charts[chart];
        let depth = |edge: &Edge| depths[edge.to as usize];
        let end = |edge: &Edge| graph.places[edge.to as usize];
        let onward = |edge: &Edge| graph.edges[edge.to as usize].iter();
        let through = |edge: &&Edge| depth(edge).saturating_add(edge.length);
        let entrances = graph.entrances(self.solo.finder(agent), point);
        let is_deep = (1..u32::MAX).contains(&entrances.first().map_or(0, depth));
        let Some(mut edge) = entrances.iter().min_by_key(through).filter(|_| is_deep) else {
            return (0.0, vec![point]);
        };
        let (depth_m, mut way) = (1e-3 * f64::from(through(&edge)), graph.path(point, edge));
        while let Some(next) = onward(edge).min_by_key(through).filter(|_| depth(edge) > 0) {
            way.extend(&graph.path(point, next)[1..]);
            edge = next;
        }
        let (mouth, outward) = (end(edge), end(edge) - way[way.len() - 2]);
        let bearing = |edge: &&Edge| (end(edge) - mouth).normalize().dot(&outward);
        let leads_on = |from, to| depth(to) == 0 && (end(to) - end(from)).dot(&outward) > 0.0;
        while (end(edge) - mouth).norm() < LANE_SHARE * depth_m
            && let Some(next) = onward(edge)
                .filter(|to| leads_on(edge, to))
                .most_by(bearing)
        {
            way.extend(&graph.path(point, next)[1..]);
            edge = next;
        }
        (depth_m, way)
    }
}

impl Passage<'_> {
    /// The first node of a part.
    fn first(&self, part: usize) -> usize {
        part * (self.graph.places.len() + 1)
    }

    /// Its part, and its vertex unless it is that part's first point.
    fn split(&self, node: usize) -> (usize, Option<usize>) {
        (node / self.first(1), (node % self.first(1)).checked_sub(1))
    }
}

impl Ways for Passage<'_> {
    fn end(&self) -> usize {
        self.first(self.parts.len())
    }

    fn place(&self, node: usize) -> Vec3 {
        let (part, vertex) = self.split(node);
        vertex.map_or(self.points[part], |vertex| self.graph.places[vertex])
    }

    fn left_s(&self, node: usize) -> f64 {
        let (part, vertex) = self.split(node);
        let length = |part: &Part| match vertex {
            Some(vertex) => f64::from(part.stop.lengths[vertex]) + part.lengths[1],
            None => part.lengths[0],
        };
        self.per_length_s * self.parts.get(part).map_or(0.0, length)
    }

    fn exits(&self, node: usize, before: Vec3) -> impl Iterator<Item = Exit<'_>> {
        let (number, vertex) = self.split(node);
        let (part, here) = (&self.parts[number], self.place(node));
        let (first, stop) = (self.first(number), self.first(number + 1));
        let edges = vertex
            .map_or(&part.entrances, |vertex| &self.graph.edges[vertex])
            .iter();
        let onward = edges.map(move |edge| (first + 1 + edge.to as usize, edge));
        let arrivals = part.stop.arrivals.iter();
        let arrivals = arrivals.filter(move |edge| Some(edge.to as usize) == vertex);
        let links = onward.chain(arrivals.map(move |edge| (stop, edge)));
        let exits = links.map(move |(to, edge)| {
            let turn = (self.place(to) - here).cross(&(here - before));
            let turn_s = TURN_S * f64::from(turn.norm_squared() > 1e-9);
            let duration_s = self.per_length_s * f64::from(edge.length) + turn_s;
            (to, &edge.bends[..], duration_s)
        });
        let stays = vertex.is_none() && here == self.place(stop);
        exits.chain(stays.then_some((stop, &[][..], 0.0)))
    }
}
