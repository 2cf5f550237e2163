//! Asks the search for routes for the whole mission, leg by leg, and has them validated.

use std::sync::Arc;

use crate::params::Params;
use crate::refusal::Refusal;
use crate::routes::action_graph::Routing;
use crate::routes::pace::Pace;
use crate::routes::reservations::ReservationTable;
use crate::routes::search::{self, Atlas, LAST_ROUND, Outset, Plan, Setback, Style, Traveller};
use crate::routes::trip::Trip;
use crate::routes::validator::{Flaw, Promise, Routes, Validator};
use crate::world::mission::Mission;

/// Nobody waits in the air for a first plan, so it skips the rounds before this one.
const FIRST_ROUND: u32 = 3;
/// A drone flies about straight from the end of one step to that of the fifth after it.
const STEPS_PER_CHORD: usize = 5;

#[derive(Clone)]
pub(super) struct Candidate {
    pub routing: Arc<Routing>,
    /// By leg, with their routes. A search can go on from those.
    travellers: Vec<Vec<Traveller>>,
    /// How often an agent moves in a leg that would have it stay where it is.
    pub disturbances: usize,
    pub work: u64,
}

pub(super) struct Candidates<'a> {
    mission: &'a Mission,
    params: &'a Params,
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
        let (agents, legs) = (
            mission.tasks.len(),
            if params.sync { mission.legs() } else { 1 },
        );
        let trips = (0..legs).map(|leg| (0..agents).map(|agent| trip(agent, leg)).collect());
        let trips: Vec<Vec<_>> = trips.collect();
        let routes = trips[0].iter().map(|trip| 1 + trip.via.len()).sum();
        let mut candidates = Self {
            mission,
            params,
            atlas: Atlas::new(mission, params, &[]),
            trips,
        };
        candidates.focus(search::first_round(routes).clamp(FIRST_ROUND, LAST_ROUND - 2));
        candidates
    }

    fn focus(&mut self, round: u32) {
        self.atlas
            .focus(round, self.trips.iter().flatten().flat_map(Trip::points));
    }

    /// Of the slowest agent on its lone way, at full speed throughout, and with its corners cut.
    pub fn least_time(&mut self, pace: &Pace) -> f64 {
        self.atlas.solo.flight_time(pace, |vehicle, track| {
            let points = track
                .points
                .iter()
                .step_by(STEPS_PER_CHORD)
                .chain(track.points.last());
            points
                .clone()
                .zip(points.skip(1))
                .map(|(from, to)| vehicle.travel_time(to - from))
                .sum()
        })
    }

    /// Whether most lone ways are one clear line.
    pub fn are_mostly_straight(&self) -> bool {
        let trips = self.trips.iter().flatten();
        let is_straight = |trip: &&Trip| {
            trip.via.is_empty()
                && self.mission.world.is_clear_between(
                    trip.from,
                    trip.to,
                    self.mission.vehicle.radius,
                )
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
        let mut routing = Routing {
            legs: Vec::new(),
            expected_s: 0.0,
        };
        let (mut all, mut disturbances, mut work) = (Vec::new(), 0, 0);
        for leg in 0..self.trips.len() {
            let afresh = |trip: &Trip| Traveller::new(trip.from, trip.via.clone(), Some(trip.to));
            let mut travellers = match earlier {
                Some(earlier) => earlier.travellers[leg].clone(),
                None => self.trips[leg].iter().map(afresh).collect(),
            };
            let plan = loop {
                let plan = search::search(&mut self.atlas, pace, &travellers, style);
                work += plan.work;
                match plan.setbacks.iter().any(Option::is_some) {
                    false => break plan,
                    true if must && style.outset == Outset::Afresh && !plan.is_final => {
                        self.focus(self.atlas.round + 1)
                    }
                    true => return Err(self.refusal(&plan, leg, must)),
                }
            };
            routing.legs.push(
                self.validated(&plan, leg)
                    .map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?
                    .graph,
            );
            routing.expected_s += match self.params.sync {
                true => plan.expected_s,
                // The later goals are taken to meet as much traffic as the first few.
                false => {
                    plan.expected_s / plan.alone_s.max(1e-9)
                        * self
                            .atlas
                            .solo
                            .flight_time(pace, |_, track| track.left_s[0])
                }
            };
            for ((traveller, steps), trip) in
                travellers.iter_mut().zip(plan.steps).zip(&self.trips[leg])
            {
                disturbances += usize::from(trip.is_over() && !steps.is_empty());
                traveller.steps = steps;
            }
            all.push(travellers);
        }
        Ok(Candidate {
            routing: routing.into(),
            travellers: all,
            disturbances,
            work,
        })
    }

    fn validated(&self, plan: &Plan, leg: usize) -> Result<Routes, Flaw> {
        let (mission, params, trips) = (self.mission, self.params, &self.trips[leg]);
        let starts: Vec<_> = trips.iter().map(|trip| trip.from).collect();
        let graph = ReservationTable::graph_of(mission, params, &starts, &plan.steps).into();
        let routes = Routes {
            starts,
            zones: Vec::new(),
            graph,
        };
        let none = Routes {
            graph: vec![Vec::new(); trips.len()].into(),
            ..routes.clone()
        };
        let promise = |trip: &Trip| Promise {
            stops: trip.points().collect(),
            flies_on: false,
        };
        let validator = Validator {
            mission,
            params,
            promises: trips.iter().map(promise).collect(),
        };
        let works = validator.check(&none, &vec![0; trips.len()], &routes)?;
        works
            .iter()
            .position(|works| !works)
            .map_or(Ok(routes), |agent| Err(Flaw::Stranded(agent)))
    }

    fn refusal(&mut self, plan: &Plan, leg: usize, names_the_gap: bool) -> Refusal {
        let agents: Vec<_> = (0..plan.setbacks.len())
            .filter(|&agent| plan.setbacks[agent].is_some())
            .collect();
        let legs = if self.params.sync {
            leg..leg + 1
        } else {
            0..self.mission.legs()
        };
        let stop = legs.end;
        for (leg, &agent) in legs
            .flat_map(|leg| agents.iter().map(move |agent| (leg, agent)))
            .filter(|_| names_the_gap)
        {
            if let Err(refusal) =
                self.atlas
                    .solo
                    .check(agent, &Trip::of_leg(self.mission, agent, leg), leg + 1)
            {
                return refusal;
            }
        }
        match plan.setbacks.contains(&Some(Setback::BudgetSpent)) {
            true => Refusal::BudgetSpent { agents, stop },
            false => Refusal::Unsolvable { agents, stop },
        }
    }
}
