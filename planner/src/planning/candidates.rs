//! Asks the search for routes for the whole mission, leg by leg, and has them validated.

use std::sync::Arc;

use crate::basics::Ranking;
use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::action_graph::Routing;
use crate::routes::pace::Pace;
use crate::routes::reservations::ReservationTable;
use crate::routes::search::{self, Atlas, LAST_ROUND, Plan, Setback, Style, Traveller};
use crate::routes::trip::Trip;
use crate::routes::validator::{Flaw, Promise, Routes, Validator};
use crate::world::geometry::{Segment, lines};
use crate::world::mission::Mission;

/// Nobody waits in the air for a first plan, so it skips the rounds before this one.
const FIRST_ROUND: u32 = 3;
/// A drone flies about straight from the end of one step to that of the fifth after it.
const STEPS_PER_CHORD: usize = 5;

#[derive(Clone, Default)]
pub(super) struct Candidate {
    pub routing: Arc<Routing>,
    /// By leg, with their routes. A search can go on from those.
    travellers: Vec<Vec<Traveller>>,
    /// How often an agent moves in a leg that would have it stay where it is.
    pub disturbances: usize,
    pub work: u64,
}

pub(super) struct Candidates<'a> {
    atlas: Atlas<'a>,
    /// By leg and agent.
    trips: Vec<Vec<Trip>>,
}

impl<'a> Candidates<'a> {
    pub fn new(mission: &'a Mission, params: &'a Params) -> Self {
        let trip = |agent, leg| match params.sync {
            true => Trip::of_leg(mission, agent, leg),
            false => Trip::of_errands(mission, params, agent, 0),
        };
        let of_leg = |leg| Vec::from_iter((0..mission.tasks.len()).map(|agent| trip(agent, leg)));
        let legs = if params.sync { mission.legs() } else { 1 };
        let trips: Vec<_> = (0..legs).map(of_leg).collect();
        let routes = trips[0].iter().map(|trip| 1 + trip.via.len()).sum();
        let round = search::first_round(routes).clamp(FIRST_ROUND, LAST_ROUND - 2);
        let mut atlas = Atlas::new(mission, params, &[]);
        atlas.focus(round, trips.iter().flatten().flat_map(Trip::points));
        Self { atlas, trips }
    }

    /// Of the slowest agent on its lone way, at full speed throughout, and with its corners cut.
    pub fn least_time(&mut self, pace: &Pace) -> f64 {
        self.atlas.solo.flight_time(pace, |vehicle, track| {
            let points = track.points.iter().copied().step_by(STEPS_PER_CHORD);
            let points: Vec<_> = points.chain([track.end()]).collect();
            let time_s = |chord: Segment| vehicle.travel_time(chord.along());
            lines(&points).map(time_s).sum()
        })
    }

    /// Whether most lone ways are one clear line.
    pub fn are_mostly_straight(&self) -> bool {
        let Mission { world, vehicle, .. } = self.atlas.solo.mission;
        let trips = self.trips.iter().flatten();
        let is_straight = |trip: &&Trip| {
            trip.via.is_empty() && world.is_clear_between(trip.from, trip.to, vehicle.radius)
        };
        2 * trips.clone().filter(is_straight).count() > trips.count()
    }

    /// It goes on from `earlier`, if that is given. Where it must, it takes round after round.
    pub fn ask(
        &mut self,
        pace: &Pace,
        style: Style,
        earlier: Option<&Candidate>,
        must: bool,
    ) -> Result<Candidate, Refusal> {
        let (mut candidate, mut routing) = (Candidate::default(), Routing::default());
        for leg in 0..self.trips.len() {
            let mut travellers = match earlier {
                Some(earlier) => earlier.travellers[leg].clone(),
                None => Vec::from_iter(self.trips[leg].iter().cloned().map(Traveller::from)),
            };
            let plan = loop {
                let plan = search::search(&mut self.atlas, pace, &travellers, style);
                candidate.work += plan.work;
                if plan.setbacks.iter().all(Option::is_none) {
                    break plan;
                } else if !must || plan.is_final {
                    return Err(self.refusal(&plan, leg, must));
                }
                let points = self.trips.iter().flatten().flat_map(Trip::points);
                self.atlas.focus(self.atlas.round + 1, points);
            };
            let routes = self.validated(&plan, leg);
            let routes = routes.map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?;
            routing.legs.push(routes.graph);
            routing.expected_s += plan.arrivals_s.iter().largest();
            if !self.atlas.solo.params.sync {
                // The later goals are taken to meet as much traffic as the first few.
                let stretch = routing.expected_s / plan.alone_s.iter().largest().max(1e-9);
                let alone_s = self.atlas.solo.flight_time(pace, |_, way| way.left_s[0]);
                routing.expected_s = stretch * alone_s;
            }
            for (traveller, steps) in travellers.iter_mut().zip(plan.steps) {
                candidate.disturbances +=
                    usize::from(traveller.trip.is_over() && !steps.is_empty());
                traveller.steps = steps;
            }
            candidate.travellers.push(travellers);
        }
        candidate.routing = routing.into();
        Ok(candidate)
    }

    fn validated(&self, plan: &Plan, leg: usize) -> Result<Routes, Flaw> {
        let (solo, trips) = (&self.atlas.solo, &self.trips[leg]);
        let none = Routes::resting(trips.iter().map(|trip| trip.from).collect(), Vec::new());
        let (mut routes, table) = (
            none.clone(),
            ReservationTable::new(solo.mission, solo.params),
        );
        routes.graph = table.into_graph(&none.starts, &plan.steps).into();
        let promise = |trip: &Trip| Promise {
            stops: trip.points().collect(),
            flies_on: false,
        };
        let validator = Validator {
            mission: solo.mission,
            params: solo.params,
            promises: trips.iter().map(promise).collect(),
        };
        let works = validator.check(&none, &vec![0; trips.len()], &routes)?;
        let stranded = works.iter().position(|works| !works);
        stranded.map_or(Ok(routes), |agent| Err(Flaw::Stranded(agent)))
    }

    fn refusal(&mut self, plan: &Plan, leg: usize, names_the_gap: bool) -> Refusal {
        let solo = &mut self.atlas.solo;
        let has_none = |&agent: &usize| plan.setbacks[agent].is_some();
        let agents: Vec<_> = (0..plan.setbacks.len()).filter(has_none).collect();
        let stop = match solo.params.sync {
            true => leg + 1,
            false => solo.mission.legs(),
        };
        for leg in (leg..stop).filter(|_| names_the_gap) {
            for &agent in &agents {
                let trip = Trip::of_leg(solo.mission, agent, leg);
                if let Err(refusal) = solo.check(agent, &trip, leg + 1) {
                    return refusal;
                }
            }
        }
        match plan.setbacks.contains(&Some(Setback::BudgetSpent)) {
            true => Setback::BudgetSpent.refusal(agents, stop),
            false => Setback::Jam.refusal(agents, stop),
        }
    }
}
