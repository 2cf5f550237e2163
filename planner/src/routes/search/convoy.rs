//! The order in which a crowd should take a bottleneck. Rerouting a few drones never changes which side goes first.

use std::rc::Rc;

use super::swarm::Swarm;
use crate::routes::reservations::ALWAYS;
use crate::routes::ways::{Track, Way};
use crate::world::geometry::{Segment, Vec3};

/// So many places on the pivot's way are looked at, each against so many of the group.
const PLACES: u32 = 24;
const WITNESSES_MAX: usize = 64;

/// The line of a way that comes nearest to a point, with how far along the way that is.
fn nearest_line(way: &Way, point: Vec3) -> (Segment, f64) {
    let lines = way.lines().zip(way.places());
    let nearest = lines.min_by(|a, b| {
        a.0.distance_to_point(point)
            .total_cmp(&b.0.distance_to_point(point))
    });
    let (line, place) = nearest.expect("a way has a line");
    (line, place + (point - line.from).norm().min(line.length()))
}

impl Swarm<'_, '_> {
    /// The group, and whoever starts between one of its starts or goals and the open.
    fn with_their_corridors(&mut self, mut group: Vec<usize>) -> Vec<usize> {
        for agent in group.clone() {
            for end in [self.trips[agent].from, self.trips[agent].to] {
                let chart = self.chart_for(agent);
                let (table, mut from) = (&self.table.reservations, end);
                for to in self.atlas.way_out(chart, agent, end).1 {
                    table.for_each_conflict(
                        agent,
                        &table.squashed(from, to),
                        ALWAYS,
                        |entry, _| group.extend((entry.steps == 0).then_some(entry.agent)),
                    );
                    from = to;
                }
            }
        }
        group.sort_unstable();
        group.dedup();
        group
    }

    /// The busiest place on the pivot's way, a narrow one if it has any. It also tells whether most of the group must squeeze through there.
    pub fn bottleneck(&mut self, pivot: usize, group: &[usize]) -> (Vec3, bool) {
        let (own, room_m) = (self.lone(pivot), self.table.reservations.room(pivot));
        let witnesses: Vec<_> = group
            .iter()
            .take(WITNESSES_MAX)
            .map(|&agent| self.lone(agent))
            .collect();
        let traffic = |place: Vec3| {
            let passes = |track: &&Rc<Track>| {
                track
                    .way
                    .lines()
                    .any(|line| line.distance_to_point(place) < room_m)
            };
            (
                !self
                    .atlas
                    .solo
                    .mission
                    .world
                    .point_is_clear(place, 2.0 * room_m),
                witnesses.iter().filter(passes).count(),
            )
        };
        let places = (0..PLACES).map(|k| {
            own.way
                .at(own.length_m * (f64::from(k) + 0.5) / f64::from(PLACES))
        });
        let busiest = places
            .max_by_key(|&place| traffic(place))
            .expect("there are places");
        let (is_narrow, count) = traffic(busiest);
        self.intervals.work += u64::from(PLACES) * witnesses.len() as u64;
        (
            busiest,
            is_narrow && count > 2 && 2 * count > witnesses.len(),
        )
    }

    /// At the bottleneck, one direction goes before the other. Whoever must get deepest into a corridor, or furthest
    /// past that place, goes first, so that nobody stops in the way of those behind.
    pub fn convoy(&mut self, pivot: usize, group: Vec<usize>) -> Vec<usize> {
        let ((bottleneck, _), own) = (self.bottleneck(pivot, &group), self.lone(pivot));
        let group = self.with_their_corridors(group);
        let Segment { from, to } = nearest_line(&own.way, bottleneck).0;
        let first = if self.random.chance(0.5) {
            to - from
        } else {
            from - to
        };
        // How much it counts to be near the bottleneck already.
        let eagerness = self.random.between(0.0, 1.4);

        let mut ranked = Vec::new();
        for agent in group {
            let track = self.lone(agent);
            let (line, before_m) = nearest_line(&track.way, bottleneck);
            let chart = self.chart_for(agent);
            let (depth_m, _) = self.atlas.way_out(chart, agent, self.trips[agent].to);
            let side = if (line.to - line.from).dot(&first) < 0.0 {
                1.0
            } else {
                0.0
            };
            let rank = eagerness * before_m - (track.length_m - before_m);
            ranked.push((
                [self.travellers[agent].slowness, -depth_m, side, rank],
                agent,
            ));
        }
        ranked.sort_by(|a, b| a.0.partial_cmp(&b.0).expect("they are finite"));
        ranked.into_iter().map(|(_, agent)| agent).collect()
    }
}
