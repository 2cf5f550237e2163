//! Each agent's way if it were alone, or the reason why it has none.

use super::cells::GAP_SPARE_M;
use super::finder::{Finder, NoWay};
use super::travel_time::{least_time, strides};
use super::way::{Corner, Way};
use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::grid::flight_bounds;
use crate::routes::pace::Pace;
use crate::world::geometry::{Segment, Vec3};
use crate::world::mission::Mission;

/// To find the gap that is in the way, an agent is shrunk to these shares of its radius.
const SHRUNK: [f64; 4] = [0.8, 0.5, 0.25, 0.0];

#[derive(Clone)]
pub(crate) struct Trip {
    pub from: Vec3,
    pub via: Vec<Vec3>,
    pub to: Vec3,
}

pub(crate) struct SoloPaths<'a> {
    pub(super) mission: &'a Mission,
    pub(super) params: &'a Params,
    /// One for each radius.
    finders: Vec<Finder<'a>>,
    /// By leg and agent.
    pub(super) ways: Vec<Vec<Way>>,
}

impl<'a> SoloPaths<'a> {
    /// With no way yet.
    pub fn new(mission: &'a Mission, params: &'a Params) -> Self {
        Self {
            mission,
            params,
            finders: Vec::new(),
            ways: Vec::new(),
        }
    }

    pub fn find(mission: &'a Mission, params: &'a Params) -> Result<Self, Refusal> {
        let mut lone = Self::new(mission, params);
        for leg in 0..mission.legs() {
            let ways = (0..mission.tasks.len()).map(|agent| lone.way(agent, leg));
            let ways = ways.collect::<Result<_, _>>()?;
            lone.ways.push(ways);
        }
        Ok(lone)
    }

    /// The slowest agent's time: leg by leg under `sync`, and else over all its laps.
    pub fn flight_time(&mut self, pace: &Pace) -> f64 {
        let mut totals_s = vec![0.0; pace.vehicles.len()];
        for ways in self.ways.clone() {
            for (agent, way) in ways.iter().enumerate() {
                let strides = strides(&pace.vehicles[agent], way, self.finder(agent));
                totals_s[agent] += strides.iter().map(|stride| stride.duration_s).sum::<f64>();
            }
            if self.params.sync {
                let slowest_s = totals_s.iter().copied().fold(0.0, f64::max);
                totals_s.fill(slowest_s);
            }
        }
        totals_s.into_iter().fold(0.0, f64::max) * f64::from(self.params.laps)
    }

    /// The same under `sync`, at full speed throughout.
    pub fn least_time(&self, pace: &Pace) -> f64 {
        let slowest = |ways: &Vec<Way>| {
            let times = pace
                .vehicles
                .iter()
                .zip(ways)
                .map(|(vehicle, way)| least_time(vehicle, way));
            times.fold(0.0, f64::max)
        };
        self.ways.iter().map(slowest).sum()
    }

    /// Whether most ways are one clear line.
    pub fn are_mostly_straight(&self) -> bool {
        let ways = self.ways.iter().flatten();
        2 * ways.clone().filter(|way| way.0.len() == 2).count() > ways.count()
    }

    pub(super) fn finder(&mut self, agent: usize) -> &mut Finder<'a> {
        let radius = self.mission.vehicle_of(agent).radius;
        let known = self
            .finders
            .iter()
            .position(|finder| finder.radius == radius);
        let index = known.unwrap_or_else(|| {
            let bounds = flight_bounds(self.mission, self.params);
            self.finders
                .push(Finder::new(&self.mission.world, bounds, radius));
            self.finders.len() - 1
        });
        &mut self.finders[index]
    }

    fn way(&mut self, agent: usize, leg: usize) -> Result<Way, Refusal> {
        let task = &self.mission.tasks[agent];
        let trip = Trip {
            from: task.stop(leg),
            via: self.mission.via(agent, leg).to_vec(),
            to: task.stop(leg + 1),
        };
        self.way_of(agent, &trip, leg + 1)
    }

    /// A refusal names the trip's end as this stop.
    pub fn check(&mut self, agent: usize, trip: &Trip, stop: usize) -> Result<(), Refusal> {
        self.way_of(agent, trip, stop).map(drop)
    }

    pub(super) fn way_of(
        &mut self,
        agent: usize,
        trip: &Trip,
        stop: usize,
    ) -> Result<Way, Refusal> {
        let mut corners = vec![Corner::from(trip.from)];
        let via = trip.via.iter().map(|&at| Corner { at, is_via: true });
        for end in via.chain([trip.to.into()]) {
            let from = corners[corners.len() - 1].at;
            match self.finder(agent).find(from, end.at) {
                Ok(points) => corners.extend(
                    points[1..points.len() - 1]
                        .iter()
                        .copied()
                        .map(Corner::from),
                ),
                Err(NoWay(nearest)) => {
                    return Err(self.refusal(agent, stop, Segment::new(from, end.at), nearest));
                }
            }
            corners.push(end);
        }
        Ok(Way(corners))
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
        let shares = if self.params.is_in_flight {
            &[]
        } else {
            &SHRUNK[..]
        };
        let squeezed = shares.iter().find_map(|share| {
            Finder::new(world, bounds, radius * share)
                .find(trip.from, trip.to)
                .ok()
        });
        let gaps = squeezed
            .iter()
            .flat_map(|points| points.windows(2))
            .filter_map(|pair| {
                world.narrowest_gap_along(&Segment::new(pair[0], pair[1]), &bounds, radius)
            });
        match gaps.min_by(|a, b| a.1.total_cmp(&b.1)) {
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
