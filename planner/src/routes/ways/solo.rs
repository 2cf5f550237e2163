//! Each agent's way if it were alone, or the reason why it has none.

use std::collections::BTreeMap;

use super::cells::GAP_SPARE_M;
use super::finder::{Finder, NoWay};
use super::track::Track;

use crate::basics::Ranking;
use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::grid::flight_bounds;
use crate::routes::pace::Pace;
use crate::routes::trip::Trip;
use crate::world::geometry::{Aabb, Segment, Vec3, lines};
use crate::world::mission::Mission;
use crate::world::path::Path;
use crate::world::vehicle::Vehicle;

/// To find the gap that is in the way, an agent is shrunk to these shares of its radius.
const SHRUNK: [f64; 4] = [0.8, 0.5, 0.25, 0.0];

pub(crate) struct SoloPaths<'a> {
    pub mission: &'a Mission,
    pub params: &'a Params,
    pub bounds: Aabb,
    /// By the bits of the radius.
    finders: BTreeMap<u64, Finder<'a>>,
    /// By the bits of the ends and the radius.
    known: BTreeMap<[[u64; 3]; 3], Result<Vec<Vec3>, NoWay>>,
}

impl<'a> SoloPaths<'a> {
    pub fn new(mission: &'a Mission, params: &'a Params) -> Self {
        Self {
            mission,
            params,
            bounds: flight_bounds(mission, params),
            finders: BTreeMap::new(),
            known: BTreeMap::new(),
        }
    }

    /// The slowest agent's: leg by leg under `sync`, and else over all its laps.
    pub fn flight_time(&mut self, pace: &Pace, time_of: impl Fn(&Vehicle, &Track) -> f64) -> f64 {
        let mut totals_s = vec![0.0; pace.vehicles.len()];
        for leg in 0..self.mission.legs() {
            for (agent, vehicle) in pace.vehicles.iter().enumerate() {
                let trip = Trip::of_leg(self.mission, agent, leg);
                // Only a graph passes a gap that is hardly wider than the agent.
                let straight = |_| Path(trip.points().collect());
                let way = self.way_of(agent, &trip).unwrap_or_else(straight);
                let track = Track::new(vehicle, way, &trip.via, self.finder(agent));
                totals_s[agent] += time_of(vehicle, &track);
            }
            if self.params.sync {
                let slowest_s = totals_s.iter().largest();
                totals_s.fill(slowest_s);
            }
        }
        totals_s.iter().largest() * f64::from(self.params.laps)
    }

    /// Of all searches so far.
    pub fn work(&self) -> u64 {
        self.finders.values().map(|finder| finder.work).sum()
    }

    pub fn finder(&mut self, agent: usize) -> &mut Finder<'a> {
        let radius = self.mission.vehicle_of(agent).radius;
        let (world, bounds) = (&self.mission.world, self.bounds);
        let finder = self.finders.entry(radius.to_bits());
        finder.or_insert_with(|| Finder::new(world, bounds, radius))
    }

    /// A refusal names the trip's end as this stop.
    pub fn check(&mut self, agent: usize, trip: &Trip, stop: usize) -> Result<Path, Refusal> {
        self.way_of(agent, trip)
            .map_err(|(part, NoWay(nearest))| self.refusal(agent, stop, part, nearest))
    }

    /// The error has the part of the trip that has none.
    pub fn way_of(&mut self, agent: usize, trip: &Trip) -> Result<Path, (Segment, NoWay)> {
        let mut corners = vec![trip.from];
        for to in trip.points().skip(1) {
            let from = corners[corners.len() - 1];
            let radius = Vec3::repeat(self.finder(agent).radius);
            let key = [from, to, radius].map(|point| point.map(f64::to_bits).into());
            if !self.known.contains_key(&key) {
                let found = self.finder(agent).find(from, to);
                self.known.insert(key, found);
            }
            let found = self.known[&key].as_ref();
            corners.extend(&found.map_err(|&no_way| (Segment::new(from, to), no_way))?[1..]);
        }
        Ok(Path(corners))
    }

    fn refusal(
        &mut self,
        agent: usize,
        stop: usize,
        trip: Segment,
        nearest: Option<Vec3>,
    ) -> Refusal {
        let finder = self.finder(agent);
        if finder.has_given_up() {
            return Refusal::WorldTooIntricate { agent, stop };
        }
        let (bounds, radius) = (finder.bounds, finder.radius);
        let world = &self.mission.world;
        // Naming the gap takes more searches than a flight has time for.
        let shares = SHRUNK.iter().filter(|_| !self.params.is_in_flight);
        let mut finders = shares.map(|share| Finder::new(world, bounds, radius * share));
        let squeezed = finders.find_map(|mut finder| finder.find(trip.from, trip.to).ok());
        let squeezed = squeezed.unwrap_or_default();
        let gaps =
            lines(&squeezed).filter_map(|line| world.narrowest_gap_along(&line, &bounds, radius));
        match gaps.least_by(|&(_, width)| width) {
            Some((gap, width)) => Refusal::TooNarrow {
                agent,
                stop,
                gap,
                width,
                needed: 2.0 * radius + GAP_SPARE_M,
            },
            None => Refusal::Unreachable {
                agent,
                stop,
                at: trip.to,
                nearest,
            },
        }
    }
}
