//! The last resort: new routes for everybody, by the searches that make the first plan. Paused
//! agents become obstacles, and lose their routes.

use std::sync::Arc;

use super::aim::Aims;
use super::duty::{Errand, Search};
use super::sequencer::can_be_flown;
use super::standstill::Standstill;
use super::{Dispatcher, PAUSE_PATIENCE, Scene};
use crate::params::{Micros, Params};
use crate::planning::route_in_flight;
use crate::routes::free::LoneWays;

use crate::routes::leg::{Leg, Step, StepId};
use crate::routes::pace::Pace;

use crate::world::geometry::Vec3;
use crate::world::mission::Task;

/// An agent has gone this long without a route, or has been blocked this long.
const PATIENCE: Micros = 1_000_000;

const RETRY: Micros = 1_000_000;
/// For one agent and goal, until who is paused changes. New routes can begin by leading away from
/// the goals, so a swarm that kept getting them would never arrive.
const OVERHAULS_MAX: u8 = 3;

impl Dispatcher {
    /// Returns whether the routes have changed. `unsettled` lack a route or may be late.
    pub(super) fn overhaul(&mut self, scene: &mut Scene, unsettled: &[usize]) -> bool {
        let has_lasted =
            |since: Option<Micros>| since.is_some_and(|since| scene.time - since >= PATIENCE);
        let has_waited = |agent: &usize| {
            let duty = &self.duties[*agent];
            let has_failed = has_lasted(duty.search.first_failed_at) && unsettled.contains(agent);
            (duty.overhauls < OVERHAULS_MAX || duty.is_astray)
                && (has_failed || has_lasted(duty.blocked_since))
        };
        let waiting: Vec<_> = (0..self.duties.len()).filter(has_waited).collect();
        let is_pause_short = scene.time - self.paused_at < PAUSE_PATIENCE
            && self.duties.iter().any(|duty| duty.is_paused());
        if waiting.is_empty() || is_pause_short || scene.time < self.overhauls.retry_at {
            return false;
        }
        self.overhauls.fail(scene.time, RETRY);
        self.searches += 1;
        let standstill = Standstill::new(scene, &self.duties, &self.parked);
        let params = Params {
            seed: self.searches,
            ..scene.itinerary.params.in_flight()
        };
        self.note_who_is_cut_off(&standstill, &params);
        self.move_landings(scene, &standstill);
        let Some(leg) = self
            .route_past_tight_gaps(scene, &standstill, &params)
            .or_else(|| {
                // One that is barred must still get out of the others' way.
                let is_past_help =
                    |&agent: &usize| self.duties[agent].is_cut_off && !self.duties[agent].is_barred;
                if waiting.iter().all(is_past_help) {
                    return None;
                }
                self.route_all(scene, &standstill, &params)
            })
        else {
            return false;
        };
        for ((subgoal, start), duty) in scene
            .subgoals
            .all
            .iter_mut()
            .zip(standstill.places)
            .zip(&mut self.duties)
        {
            subgoal.point = start;
            duty.search = if duty.is_cut_off {
                Search::hopeless(scene.time)
            } else {
                Search::default()
            };
            duty.blocked_since = None;
            duty.strays = (start, scene.time);
            duty.may_be_late &= duty.is_paused();
        }
        for agent in waiting {
            self.duties[agent].overhauls = self.duties[agent].overhauls.saturating_add(1);
        }
        self.overhauls = Search::default();
        self.begin(scene, leg);
        true
    }

    /// An agent with no way even in the bare world has come by a gap that only the lattice passes. The
    /// lattice gets a try before such agents count as cut off.
    fn route_past_tight_gaps(
        &mut self,
        scene: &Scene,
        standstill: &Standstill,
        params: &Params,
    ) -> Option<Arc<Leg>> {
        let mut lone = LoneWays::new(&scene.itinerary.mission, params);
        let mut needs_the_lattice = |&agent: &usize| {
            let duty = &self.duties[agent];
            duty.is_cut_off
                && !standstill.is_fixed[agent]
                && lone
                    .check(agent, &duty.trip_from(standstill.places[agent]), 1)
                    .is_err()
        };
        let squeezed: Vec<_> = (0..self.duties.len())
            .filter(&mut needs_the_lattice)
            .collect();
        if squeezed.is_empty() {
            return None;
        }
        for &agent in &squeezed {
            self.duties[agent].is_cut_off = false;
        }
        let leg = self.route_all(scene, standstill, params);
        for &agent in &squeezed {
            self.duties[agent].is_cut_off = leg.is_none();
        }
        leg
    }

    /// A paused agent may be on a place to land, or in the way to it. Any other place will do.
    fn move_landings(&mut self, scene: &Scene, standstill: &Standstill) {
        for agent in 0..self.duties.len() {
            let duty = &self.duties[agent];
            if duty.errand == Errand::Landing
                && duty.is_cut_off
                && !standstill.is_fixed[agent]
                && let Ok(places) = self.find_floor(scene, &standstill.mission, &[agent])
            {
                self.duties[agent].goal = places[0].1;
                self.duties[agent].is_cut_off = false;
            }
        }
    }

    fn note_who_is_cut_off(&mut self, standstill: &Standstill, params: &Params) {
        let Standstill {
            mission,
            places: starts,
            is_fixed,
            ..
        } = standstill;
        let mut lone = LoneWays::new(mission, params);
        for (agent, duty) in self
            .duties
            .iter_mut()
            .enumerate()
            .filter(|(_, duty)| !duty.is_paused())
        {
            let trip = duty.trip_from(starts[agent]);
            let has_room = |point: &Vec3| {
                mission
                    .world
                    .point_is_clear(*point, mission.vehicle_of(agent).radius)
            };
            duty.is_cut_off = is_fixed[agent]
                || !trip.via.iter().chain([&trip.to]).all(has_room)
                || lone.check(agent, &trip, 1).is_err();
        }
    }

    fn route_all(
        &self,
        scene: &Scene,
        standstill: &Standstill,
        params: &Params,
    ) -> Option<Arc<Leg>> {
        let mut mission = standstill.mission.clone();
        let starts = &standstill.places;
        let itinerary = scene.itinerary;
        let ends: Vec<_> = (0..starts.len()).map(|agent| self.end(agent)).collect();
        let mut aims = Aims::new(self, itinerary, &ends);
        let mut fliers: Vec<_> = (0..starts.len())
            .filter(|&agent| !standstill.is_fixed[agent])
            .collect();
        // Those that only visit their goals choose first, and those with no way last.
        fliers.sort_by_key(|&agent| (self.duties[agent].is_cut_off, !self.duties[agent].has_more));
        mission.tasks.clear();
        mission.individuals.clear();
        for (number, &agent) in fliers.iter().enumerate() {
            let start = starts[agent];
            let duty = &self.duties[agent];
            let trip = if !duty.is_cut_off && aims.is_free(agent, duty.goal) {
                aims.trip(agent, start)?
            } else {
                aims.trip_aside(agent, start, start, &mission.world)?
            };
            let mut own = itinerary
                .mission
                .individuals
                .get(&agent)
                .cloned()
                .unwrap_or_default();
            own.via = vec![trip.via];
            mission.individuals.insert(number, own);
            mission.tasks.push(Task {
                start,
                goals: vec![trip.to],
            });
        }
        let pace = Pace {
            lease: itinerary.pace.lease,
            vehicles: fliers
                .iter()
                .map(|&agent| itinerary.pace.vehicles[agent])
                .collect(),
        };
        let routes = route_in_flight(&mission, params, pace)?;
        let renamed = |id: &StepId| StepId {
            agent: fliers[id.agent as usize] as u32,
            ..*id
        };
        let mut leg = vec![Vec::new(); starts.len()];
        for (&agent, route) in fliers.iter().zip(routes.iter()) {
            leg[agent].extend(route.iter().map(|step| Step {
                to: step.to,
                after: step.after.iter().map(renamed).collect(),
                follows: step.follows.as_ref().map(renamed),
            }));
        }
        Some(Arc::new(leg)).filter(can_be_flown)
    }
}
