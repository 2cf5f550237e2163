//! What searches know of the space: the lone ways, and the graphs that have been laid.

use std::f64::consts::SQRT_2;

use super::chart::Chart;
use super::{LAST_ROUND, patience};
use crate::params::Params;
use crate::routes::graph::{FINEST_M, Graph, Kind, Raster, Space};
use crate::routes::grid::flight_bounds;
use crate::routes::layout::popular_anchor;
use crate::routes::stops::passing_room;
use crate::routes::ways::SoloPaths;
use crate::routes::zone::Zone;
use crate::world::geometry::{Aabb, Vec3};
use crate::world::mission::Mission;
use crate::world::vehicle::Vehicle;

/// The window reaches a metre past the stops at first, and this many times as far in each round.
const WINDOW_GROWTH: f64 = 1.5;
/// A round's patience over these gives the most nodes of a raster, and the most vertices of a lattice.
const PATIENCE_PER_NODE: u64 = 5;
const PATIENCE_PER_VERTEX: u64 = 60;
const VERTICES_MAX: u64 = 200_000;

pub(crate) struct Atlas<'a> {
    pub solo: SoloPaths<'a>,
    pub zones: &'a [Zone],
    pub round: u32,
    /// The part of the bounds that graphs cover.
    pub(super) window: Aabb,
    pub(super) charts: Vec<Chart<'a>>,
    /// Beside that of the lone ways.
    pub(super) graph_work: u64,
}

impl<'a> Atlas<'a> {
    pub fn new(mission: &'a Mission, params: &'a Params, zones: &'a [Zone]) -> Self {
        Self {
            solo: SoloPaths::new(mission, params),
            zones,
            round: 0,
            window: flight_bounds(mission, params),
            charts: Vec::new(),
            graph_work: 0,
        }
    }

    /// The searches that follow are of this round, and concern these points.
    pub fn focus(&mut self, round: u32, points: impl Iterator<Item = Vec3>) {
        let bounds = self.solo.bounds;
        let boxes = points.map(|point| Aabb::spanning(point, point));
        let span = boxes.reduce(|span, point| span.including(point.min));
        let span = span.filter(|_| round < LAST_ROUND).unwrap_or(bounds);
        let Aabb { min, max } = span.grown((0..round).fold(1.0, |by, _| by * WINDOW_GROWTH));
        self.window = Aabb::spanning(bounds.nearest(min), bounds.nearest(max));
        self.round = round;
        self.charts.clear();
    }

    pub(super) fn work(&self) -> u64 {
        self.solo.work() + self.graph_work
    }

    fn raster_m(&self) -> f64 {
        let nodes_max = (patience(self.round) / PATIENCE_PER_NODE) as usize;
        let mut multiple = 1.0;
        while Raster::nodes_at(&self.window, multiple * FINEST_M) > nodes_max {
            multiple += 1.0;
        }
        multiple * FINEST_M
    }

    /// Whether a later round would lay the same graphs.
    pub(super) fn is_thorough(&self) -> bool {
        self.window == self.solo.bounds && self.raster_m() == FINEST_M
    }

    /// For agents of this radius, of which the two largest that must pass each other have `pair`.
    pub(super) fn space(&self, radius: f64, pair: [f64; 2], more_zones: Vec<Zone>) -> Space<'a> {
        let mut zones = [self.zones, &more_zones].concat();
        zones.retain(|zone| {
            let reach_m = 2.0 * pair[0] + zone.core.length();
            zone.distance_to(self.window.nearest(zone.core.to)) < reach_m
        });
        let rooms = pair.map(|radius| passing_room(radius, self.solo.params));
        Space {
            world: &self.solo.mission.world,
            zones,
            window: self.window,
            vehicle: Vehicle {
                radius,
                ..self.solo.mission.vehicle
            },
            larger: Vec::new(),
            passing_m: rooms[0] + rooms[1],
        }
    }

    pub(super) fn lay(&mut self, kind: Kind, space: Space<'a>) -> Graph<'a> {
        let (mission, params) = (self.solo.mission, self.solo.params);
        let vertices_max = (patience(self.round) / PATIENCE_PER_VERTEX).min(VERTICES_MAX) as usize;
        let cell = |size_m: f64| Vec3::new(1.0, 1.0, mission.vehicle.downwash) * size_m;
        let graph = match kind {
            Kind::Lattice => {
                let spacing = cell(params.grid_size.max(1.01 * SQRT_2 * space.passing_m));
                let anchor = popular_anchor(mission, params, spacing);
                Graph::lattice(space, anchor, spacing, vertices_max)
            }
            Kind::TightLattice => {
                let Aabb { min, max } = self.window;
                let fitted =
                    |span: f64, least: f64| least.max(span / (span / least).floor().max(1.0));
                let spacing = (max - min).zip_map(&cell(space.passing_m + 1e-4), fitted);
                Graph::lattice(space, min, spacing, vertices_max)
            }
            _ => Graph::roadmap(space, self.raster_m(), kind == Kind::PackedRoadmap),
        };
        self.graph_work += graph.work;
        graph
    }
}
