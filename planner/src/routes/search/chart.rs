//! A graph as one agent's search sees it: with ways onto it and off it, and the time that is left from each vertex.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::atlas::Atlas;
use super::intervals::{Exit, Ways};
use crate::routes::graph::{Edge, Graph, Kind};
use crate::routes::grid::Vertex;
use crate::routes::trip::Trip;
use crate::world::geometry::Vec3;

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
            let graph = self.lay(kind, self.space(radius, [radius; 2], std::iter::empty()));
            let junctions = (0..).zip(&graph.edges).filter(|(_, edges)| edges.len() > 2);
            let depths = graph.lengths_to(radius, junctions.map(|(vertex, _)| (0, vertex)));
            self.charts.push(Chart {
                kind,
                graph,
                stops: BTreeMap::new(),
                depths,
            });
            self.charts.len() - 1
        })
    }

    /// `None` if the chart does not join the trip's points.
    pub(super) fn passage(
        &mut self,
        chart: usize,
        agent: usize,
        trip: &Trip,
        speed: f64,
    ) -> Option<Passage<'_>> {
        let (Chart { graph, stops, .. }, finder) =
            (&mut self.charts[chart], self.solo.finder(agent));
        let points: Vec<_> = trip.points().collect();
        let mut parts: Vec<Part> = Vec::new();
        for ends in points
            .windows(2)
            .rev()
            .filter(|_| points.len() <= STOPS_MAX)
        {
            let stop = stops
                .entry(ends[1].map(f64::to_bits).into())
                .or_insert_with(|| {
                    let entrances = graph.entrances(finder, ends[1]);
                    let arrivals: Vec<_> = entrances
                        .iter()
                        .map(|edge| edge.reversed(edge.to))
                        .collect();
                    let direct = |&place: &Vec3| graph.space.length(&[place, ends[1]]);
                    if graph.space.world.obstacles().is_empty() && graph.space.zones.is_empty() {
                        self.graph_work += graph.places.len() as u64 / 8;
                        return Rc::new(Stop {
                            arrivals,
                            lengths: graph.places.iter().map(direct).collect(),
                        });
                    }
                    let lengths = graph.lengths_to(
                        finder.radius,
                        arrivals.iter().map(|edge| (edge.length, edge.to)),
                    );
                    self.graph_work += graph
                        .edges
                        .iter()
                        .map(|edges| 1 + edges.len() / EDGES_PER_WORK)
                        .sum::<usize>() as u64;
                    Rc::new(Stop { arrivals, lengths })
                });
            let entrances = graph.entrances(finder, ends[0]);
            let by = |edge: &Edge| stop.lengths[edge.to as usize].checked_add(edge.length + 1);
            let length = entrances.iter().filter_map(by).min()?;
            let beyond = parts.last().map_or(0.0, |next| next.lengths[0]);
            let lengths = [
                beyond
                    + if ends[0] == ends[1] {
                        0.0
                    } else {
                        length.into()
                    },
                beyond,
            ];
            parts.push(Part {
                entrances,
                stop: stop.clone(),
                lengths,
            });
        }
        parts.reverse();
        (!parts.is_empty()).then_some(Passage {
            graph,
            points,
            parts,
            per_length_s: 1e-3 / speed,
        })
    }

    /// How far a point is from the nearest junction, if it is in a corridor. With that comes the way to the junction,
    /// and on into the open by some of that, where a file that leaves the corridor needs room.
    pub(super) fn way_out(&mut self, chart: usize, agent: usize, point: Vec3) -> (f64, Vec<Vec3>) {
        let Chart { graph, depths, .. } = &self.charts[chart];
        let (depth, place) = (
            |edge: &Edge| depths[edge.to as usize],
            |vertex: Vertex| graph.places[vertex as usize],
        );
        let through = |edge: &&Edge| depth(edge).saturating_add(edge.length);
        let entrances = graph.entrances(self.solo.finder(agent), point);
        let is_deep = entrances
            .first()
            .is_some_and(|nearest| (1..u32::MAX).contains(&depth(nearest)));
        let Some(mut edge) = entrances.iter().min_by_key(through).filter(|_| is_deep) else {
            return (0.0, Vec::new());
        };
        let (depth_m, mut way) = (1e-3 * f64::from(through(&edge)), graph.path(point, edge));
        while depth(edge) > 0 {
            edge = graph.edges[edge.to as usize]
                .iter()
                .min_by_key(through)
                .expect("a junction is in reach");
            way.extend(&graph.path(point, edge)[1..]);
        }
        let (mouth, outward) = (place(edge.to), place(edge.to) - way[way.len() - 2]);
        let bearing = |edge: &Edge| (place(edge.to) - mouth).normalize().dot(&outward);
        while (place(edge.to) - mouth).norm() < LANE_SHARE * depth_m {
            let onward = graph.edges[edge.to as usize].iter().filter(|next| {
                depth(next) == 0 && (place(next.to) - place(edge.to)).dot(&outward) > 0.0
            });
            let Some(next) = onward.max_by(|a, b| bearing(a).total_cmp(&bearing(b))) else {
                break;
            };
            way.extend(&graph.path(point, next)[1..]);
            edge = next;
        }
        (depth_m, way.split_off(1))
    }
}

impl Passage<'_> {
    fn nodes_per_part(&self) -> usize {
        self.graph.places.len() + 1
    }

    /// Its part, and its vertex unless it is that part's first point.
    fn split(&self, node: usize) -> (usize, Option<usize>) {
        (
            node / self.nodes_per_part(),
            (node % self.nodes_per_part()).checked_sub(1),
        )
    }
}

impl Ways for Passage<'_> {
    fn end(&self) -> usize {
        self.parts.len() * self.nodes_per_part()
    }

    fn place(&self, node: usize) -> Vec3 {
        let (part, vertex) = self.split(node);
        vertex.map_or(self.points[part], |vertex| self.graph.places[vertex])
    }

    fn left_s(&self, node: usize) -> f64 {
        let (part, vertex) = self.split(node);
        let length = |part: &Part| {
            vertex.map_or(part.lengths[0], |at| {
                f64::from(part.stop.lengths[at]) + part.lengths[1]
            })
        };
        self.per_length_s * self.parts.get(part).map_or(0.0, length)
    }

    fn exits(&self, node: usize, before: Vec3) -> impl Iterator<Item = Exit<'_>> {
        let (number, vertex) = self.split(node);
        let (part, first, here) = (
            &self.parts[number],
            number * self.nodes_per_part(),
            self.place(node),
        );
        let (edges, stop) = (
            vertex.map_or(&part.entrances, |vertex| &self.graph.edges[vertex]),
            first + self.nodes_per_part(),
        );
        let onward = edges
            .iter()
            .map(move |edge| (first + 1 + edge.to as usize, edge));
        let arrivals = part
            .stop
            .arrivals
            .iter()
            .filter(move |edge| Some(edge.to) == vertex.map(|at| at as Vertex));
        let stay = (vertex.is_none() && here == self.place(stop)).then_some(Exit {
            to: stop,
            bends: &[],
            duration_s: 0.0,
        });

        let exit = move |(to, edge): (usize, &'_ Edge)| {
            let turns = (self.place(to) - here)
                .cross(&(here - before))
                .norm_squared()
                > 1e-9;
            (
                to,
                self.per_length_s * f64::from(edge.length) + if turns { TURN_S } else { 0.0 },
            )
        };
        let all = onward.chain(arrivals.map(move |edge| (stop, edge)));
        all.map(move |link| {
            let (to, duration_s) = exit(link);
            Exit {
                to,
                bends: &link.1.bends,
                duration_s,
            }
        })
        .chain(stay)
    }
}
