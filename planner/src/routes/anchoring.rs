//! Ties the agents' starts and goals to the grid.
//!
//! A formation is the swarm at its starts, or at its k-th goals. Each agent off the grid gets a
//! vertex of its own and a straight hop to it. Hops are ordered so that each is clear when its turn
//! comes; leaving the grid runs the same order backwards.

use crate::basics::Ranking;
use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::grid::{Grid, NOWHERE, SNAP_M, Vertex};
use crate::routes::stops::passing_room;
use crate::world::geometry::{Segment, Vec3};
use crate::world::mission::Mission;

/// A hop spans at most this many grid steps per axis.
const HOP_CELLS: f64 = 2.0;

#[derive(Debug)]
pub(crate) struct Formation {
    pub points: Vec<Vec3>,
    pub anchors: Vec<Vertex>,
    /// Pairs of agents whose hops cross: the first enters the grid before the second.
    pub hop_order: Vec<(usize, usize)>,
}

pub(crate) struct Anchoring<'a> {
    pub mission: &'a Mission,
    pub params: &'a Params,
    pub grid: &'a Grid,
    pub regions: &'a [u32],
}

impl Anchoring<'_> {
    /// The formations of the whole mission, the starts first.
    pub fn formations(&self) -> Result<Vec<Formation>, Refusal> {
        let stops = 0..=self.mission.legs();

        let homes = (0..self.mission.tasks.len()).map(|agent| self.home_region(agent));
        let homes = homes.collect::<Result<Vec<_>, _>>()?;
        stops.map(|stop| self.formation(stop, &homes)).collect()
    }

    fn passing_distance(&self) -> f64 {
        2.0 * passing_room(self.mission.vehicle.radius, self.params)
    }

    fn hop(&self, from: Vec3, to: Vec3) -> Segment {
        self.mission.vehicle.squash_line(Segment::new(from, to))
    }

    fn apart(&self, a: Vec3, b: Vec3) -> f64 {
        self.mission.vehicle.squash(a - b).norm()
    }

    /// The vertex nearest to a stop that is free of the others and joined to the rest of the task.
    fn nearest_usable(&self, agent: usize, stop: usize) -> Option<Vec3> {
        let task = &self.mission.tasks[agent];
        let at = task.stop(stop);
        let region = self.regions_seen(task.stop(usize::from(stop == 0))).min();
        let in_region = |&vertex: &Vertex| self.regions[vertex as usize] == region.unwrap_or(0);
        let vertices = self.grid.vertices().filter(in_region);
        let places = vertices.map(|vertex| self.grid.position(vertex));
        let mut others = self.mission.stops(stop);
        others.remove(agent);
        let is_free = |&place: &Vec3| {
            let is_apart = |&other: &Vec3| self.apart(other, place) >= self.passing_distance();
            others.iter().all(is_apart)
        };
        let places = places.ranked_by(|place| (place - at).norm_squared());
        places.into_iter().find(is_free)
    }

    fn off_grid(&self, agent: usize, stop: usize) -> Refusal {
        Refusal::OffGrid {
            agent,
            stop,
            at: self.mission.tasks[agent].stop(stop),
            nearest: self.nearest_usable(agent, stop),
        }
    }

    /// The vertices that a hop from the point can reach, nearest first.
    fn visible(&self, point: Vec3) -> impl Iterator<Item = Vertex> {
        let (world, radius) = (&self.mission.world, self.mission.vehicle.radius);
        let near = self.grid.around(point, HOP_CELLS).into_iter();
        near.filter(move |&to| world.is_clear_between(point, self.grid.position(to), radius))
    }

    fn regions_seen(&self, point: Vec3) -> impl Iterator<Item = u32> {
        self.visible(point).map(|to| self.regions[to as usize])
    }

    /// The largest region of the grid that all of an agent's stops can hop to.
    fn home_region(&self, agent: usize) -> Result<u32, Refusal> {
        let task = &self.mission.tasks[agent];
        let mut common: Vec<u32> = Vec::new();
        for stop in 0..=task.goals.len() {
            let at = task.stop(stop);
            let mut seen: Vec<_> = self.regions_seen(at).collect();
            if seen.is_empty() {
                return Err(self.off_grid(agent, stop));
            }
            seen.retain(|region| stop == 0 || common.contains(region));
            common = seen;
            common.sort_unstable();
            common.dedup();
            if common.is_empty() {
                return Err(Refusal::Unreachable {
                    agent,
                    stop,
                    at,
                    nearest: self.nearest_usable(agent, stop),
                });
            }
        }
        Ok(common[0])
    }

    fn formation(&self, stop: usize, homes: &[u32]) -> Result<Formation, Refusal> {
        let mut points = self.mission.stops(stop);
        let mut anchors = vec![NOWHERE; points.len()];
        let options = |agent: usize, at| {
            let is_at_home = move |&vertex: &Vertex| self.regions[vertex as usize] == homes[agent];
            self.visible(at).filter(is_at_home)
        };
        let mut pending = Vec::new();
        for (agent, point) in points.iter_mut().enumerate() {
            match options(agent, *point).next() {
                Some(vertex) if (self.grid.position(vertex) - *point).amax() <= SNAP_M => {
                    anchors[agent] = vertex;
                    *point = self.grid.position(vertex);
                }
                _ => pending.push(agent),
            }
        }

        let mut standing = points.clone();
        let mut hopped: Vec<usize> = Vec::new();
        let mut hop_order = Vec::new();
        while !pending.is_empty() {
            let before = pending.len();
            pending.retain(|&agent| {
                let is_clear = |&vertex: &Vertex| {
                    self.hop_is_clear(agent, self.grid.position(vertex), &standing)
                };
                let Some(vertex) = options(agent, points[agent]).find(is_clear) else {
                    return true;
                };
                anchors[agent] = vertex;
                standing[agent] = self.grid.position(vertex);
                let hop = |agent: usize| self.hop(points[agent], standing[agent]);
                let crosses = |other: &&usize| {
                    hop(agent).distance_to_segment(&hop(**other)) < self.passing_distance()
                };
                hop_order.extend(hopped.iter().filter(crosses).map(|&other| (other, agent)));
                hopped.push(agent);
                false
            });
            if pending.len() == before {
                return Err(self.off_grid(pending[0], stop));
            }
        }
        Ok(Formation {
            points,
            anchors,
            hop_order,
        })
    }

    /// Whether the hop passes every other agent, or leads away from one that starts close.
    fn hop_is_clear(&self, agent: usize, to: Vec3, standing: &[Vec3]) -> bool {
        let (hop, passing_m) = (self.hop(standing[agent], to), self.passing_distance());
        let passes = |other: usize| {
            let place = self.mission.vehicle.squash(standing[other]);
            let leads_away = hop.along().dot(&(place - hop.from)) < 0.0;
            hop.distance_to_point(place) >= passing_m
                || (leads_away && self.apart(to, standing[other]) >= passing_m)
        };
        (0..standing.len()).all(|other| other == agent || passes(other))
    }
}
