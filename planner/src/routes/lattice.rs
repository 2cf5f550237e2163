//! Routes for mode `ordered` from a plan on the lattice. LaCAM is complete there, and finds its way
//! through crowds and mazes in which the search in free space fails.

use std::collections::BTreeMap;

use super::action_graph::{ActionGraph, Routing, StepId, TimedRoutes, TimedStep};
use super::anchoring::Formation;
use super::grid::{Grid, Vertex};
use super::layout::{Layout, lay_out};
use super::mapf::{self, Problem, Routes, Timing, Visit};
use super::pace::Pace;
use super::reservations::ReservationTable;
use super::stops;
use crate::params::Params;
use crate::refusal::Refusal;
use crate::world::mission::Mission;
use crate::world::vehicle::Vehicle;

pub(crate) struct Lattice {
    /// With one vehicle for all, as large as the largest.
    mission: Mission,
    /// With the grid size in force.
    params: Params,
    layout: Layout,
}

impl Lattice {
    pub fn lay_out(mission: &Mission, params: &Params) -> Result<Self, Refusal> {
        let mut mission = mission.clone();
        mission.vehicle.radius = mission.largest_radius();
        mission.individuals.clear();
        let mut params = params.clone();
        params.grid_size = Grid::fitted_size(&mission, &params);
        stops::check(&mission, &params)?;
        let layout = lay_out(&mission, &params)?;
        Ok(Self {
            mission,
            params,
            layout,
        })
    }

    /// Shortens the first plan for this pace. The same routes come with about the times that they
    /// would be flown at.
    pub fn routing(&self, pace: &Pace, seed: u64) -> Result<(Routing, Vec<TimedRoutes>), Refusal> {
        let Layout {
            grid,
            formations,
            legs,
        } = &self.layout;
        let mut mission = self.mission.clone();
        let slowest = pace.vehicles.iter().map(|vehicle| vehicle.max_vel);
        mission.vehicle.max_vel = slowest.reduce(|a, b| a.inf(&b)).unwrap_or_default();
        let timing = Timing::new(grid, &mission, &self.params, pace.lease);
        let mut routing = Routing {
            legs: Vec::new(),
            expected_s: 0.0,
        };
        let mut sketches = Vec::new();
        for (first_plan, ends) in legs.iter().zip(formations.windows(2)) {
            let problem = Problem::new(grid, &ends[0].anchors, &ends[1].anchors);
            let routes = mapf::refine(&problem, &timing, first_plan.clone(), &self.params, seed);
            mapf::validate(grid, problem.starts, problem.goals, &routes)
                .map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?;
            routing.expected_s += timing.makespan_s(&routes);
            let [entering_s, leaving_s] = [&ends[0], &ends[1]].map(|formation| {
                let hops = formation.hopping.iter().map(|&agent| {
                    let hop = grid.position(formation.anchors[agent]) - formation.points[agent];
                    mission.vehicle.travel_time(hop)
                });
                hops.fold(0.0, f64::max)
            });
            // A drone cuts the corners that these make.
            routing.expected_s += (entering_s + leaving_s) / 2.0;
            routing
                .legs
                .push(self.leg(&ends[0], &routes, &ends[1]).into());
            sketches.push(self.sketch(&ends[0], &routes, &ends[1], &mission.vehicle));
        }
        Ok((routing, sketches))
    }

    /// The first and the last move go straight from the start and to the goal, if they can.
    fn sketch(
        &self,
        starts: &Formation,
        routes: &Routes,
        goals: &Formation,
        vehicle: &Vehicle,
    ) -> TimedRoutes {
        let grid = &self.layout.grid;
        let is_clear = |from, to| {
            self.mission
                .world
                .is_clear_between(from, to, vehicle.radius)
        };
        let step = |to, time_s| TimedStep { to, time_s };
        let sketch = |(agent, route): (usize, &Vec<Visit>)| {
            let (start, goal) = (starts.points[agent], goals.points[agent]);
            let visits = route
                .iter()
                .map(|visit| step(grid.position(visit.vertex), f64::from(visit.time) / 1e3));
            let mut steps: Vec<_> = visits.collect();
            let last = steps[steps.len() - 1];
            let before_last = steps
                .len()
                .checked_sub(2)
                .map_or(start, |index| steps[index].to);
            if is_clear(before_last, goal) {
                steps.pop();
                steps.push(step(goal, last.time_s));
            } else {
                steps.push(step(
                    goal,
                    last.time_s + vehicle.travel_time(last.to - before_last),
                ));
            }
            if steps
                .get(1)
                .map_or(steps[0].to == start, |next| is_clear(start, next.to))
            {
                steps.remove(0);
            }
            steps
        };
        routes.iter().enumerate().map(sketch).collect()
    }

    /// The way to the lattice and from it are steps like any other: only those within their reach
    /// wait for them.
    fn leg(&self, starts: &Formation, routes: &Routes, goals: &Formation) -> ActionGraph {
        let grid = &self.layout.grid;
        let step = |to, time_s| TimedStep { to, time_s };
        let mut timed = vec![Vec::new(); routes.len()];
        for (rank, &agent) in starts.hopping.iter().enumerate() {
            let time_s = rank as f64 - routes.len() as f64;
            timed[agent].push(step(grid.position(starts.anchors[agent]), time_s));
        }
        let first_moves: Vec<_> = timed.iter().map(|steps| steps.len() as u32).collect();
        for (steps, route) in timed.iter_mut().zip(routes) {
            let moves = route[1..].iter();
            steps.extend(moves.map(|visit| step(grid.position(visit.vertex), visit.time.into())));
        }
        for (rank, &agent) in goals.hopping.iter().rev().enumerate() {
            timed[agent].push(step(goals.points[agent], f64::from(u32::MAX) + rank as f64));
        }

        let leaders = leaders_at_vertices(routes, &first_moves);
        let follows = |own: StepId, theirs: StepId| leaders.get(&own) == Some(&theirs);
        let mut leg = ReservationTable::graph_of(
            &self.mission,
            &self.params,
            &starts.points,
            &timed,
            follows,
        );
        for (own, leader) in leaders {
            leg[own.agent as usize][own.step as usize].follows = Some(leader);
        }
        leg
    }
}

/// A move onto a vertex follows the move with which its last visitor leaves it.
fn leaders_at_vertices(routes: &Routes, first_moves: &[u32]) -> BTreeMap<StepId, StepId> {
    let mut visits: Vec<(Vertex, u32, StepId)> = Vec::new();
    for (route, agent) in routes.iter().zip(0..) {
        let leaving = (first_moves[agent as usize]..).map(|step| StepId { agent, step });
        visits.extend(
            route
                .iter()
                .zip(leaving)
                .map(|(visit, id)| (visit.vertex, visit.time, id)),
        );
    }
    visits.sort_unstable_by_key(|&(vertex, time, _)| (vertex, time));
    let mut leaders = BTreeMap::new();
    for pair in visits.windows(2) {
        let [(vertex, _, earlier), (same, _, later)] = [pair[0], pair[1]];
        if vertex == same && earlier.agent != later.agent {
            let step = later.step - 1;
            leaders.insert(StepId { step, ..later }, earlier);
        }
    }
    leaders
}
