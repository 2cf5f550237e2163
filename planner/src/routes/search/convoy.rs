//! The order in which a crowd should take a bottleneck. Rerouting a few drones never changes which side goes first.

use std::collections::BTreeSet;

use super::swarm::Swarm;
use crate::basics::Ranking;

use crate::world::geometry::{Segment, Vec3, lines};
use crate::world::path::Path;

/// So many places on the pivot's way are looked at, each against so many of the group.
const PLACES: u32 = 24;
const WITNESSES_MAX: usize = 64;

/// The line of a way that comes nearest to a point, with how far along the way that is.
fn nearest_line(way: &Path, point: Vec3) -> (Segment, f64) {
    let lines = way.lines().zip(way.places());
    let nearest = lines.least_by(|(line, _)| line.distance_to_point(point));
    let (line, place) = nearest.expect("a way has a line");
    (line, place + (point - line.from).norm().min(line.length()))
}

impl Swarm<'_, '_> {
    /// The group, and whoever starts between one of its starts or goals and the open.
    fn with_their_corridors(&mut self, group: &[usize]) -> BTreeSet<usize> {
        let mut all = BTreeSet::from_iter(group.iter().copied());
        for &agent in group {
            for end in [self.trips[agent].from, self.trips[agent].to] {
                for line in lines(&self.way_out(agent, end).1) {
                    all.extend(self.table.reservations.who_starts_on(agent, line));
                }
            }
        }
        all
    }

    pub fn way_out(&mut self, agent: usize, point: Vec3) -> (f64, Vec<Vec3>) {
        let chart = self.chart_for(agent);
        self.atlas.way_out(chart, agent, point)
    }

    /// The busiest place on the pivot's way, a narrow one if it has any. It also tells whether most of the group must squeeze through there.
    pub fn bottleneck(&mut self, pivot: usize, group: &[usize]) -> (Vec3, bool) {
        let (own, room_m) = (self.lone(pivot), self.table.reservations.room(pivot));
        let witnesses = group.iter().take(WITNESSES_MAX);
        let tracks: Vec<_> = witnesses.map(|&agent| self.lone(agent)).collect();
        let world = &self.atlas.solo.mission.world;
        let traffic = |&place: &Vec3| {
            let is_near = |line: Segment| line.distance_to_point(place) < room_m;
            let passing = tracks.iter().filter(|track| track.way.lines().any(is_near));
            (!world.point_is_clear(place, 2.0 * room_m), passing.count())
        };
        let place = |k| {
            own.way
                .at(own.length_m * (f64::from(k) + 0.5) / f64::from(PLACES))
        };
        let busiest = (0..PLACES)
            .map(place)
            .max_by_key(traffic)
            .unwrap_or_default();
        let (is_narrow, count) = traffic(&busiest);
        self.spend(PLACES as usize * tracks.len());
        (busiest, is_narrow && count > 2 && 2 * count > tracks.len())
    }

    /// At the bottleneck, one direction goes before the other. Whoever must get deepest into a corridor, or furthest
    /// past that place, goes first, so that nobody stops in the way of those behind.
    pub fn convoy(&mut self, pivot: usize, group: &[usize]) -> Vec<usize> {
        let (bottleneck, _) = self.bottleneck(pivot, group);
        let group = self.with_their_corridors(group);
        let along = nearest_line(&self.lone(pivot).way, bottleneck).0.along();
        let first = if self.random.chance(0.5) {
            along
        } else {
            -along
        };
        // How much it counts to be near the bottleneck already.
        let eagerness = self.random.between(0.0, 1.4);
        let mut ranked = Vec::new();
        for agent in group {
            let track = self.lone(agent);
            let (line, before_m) = nearest_line(&track.way, bottleneck);
            let (depth_m, _) = self.way_out(agent, self.trips[agent].to);
            let side = f64::from(line.along().dot(&first) < 0.0);
            let rank = eagerness * before_m - (track.length_m - before_m);
            ranked.push(([self.asked[agent].slowness, -depth_m, side, rank], agent));
        }
        ranked.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("they are finite"));
        ranked.into_iter().map(|(_, agent)| agent).collect()
    }
}
