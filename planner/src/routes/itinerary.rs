//! The first plan: a grid, and every agent's route on it.

use crate::params::{Mode, Params};
use crate::refusal::Refusal;
use crate::routes::formation::Formation;
use crate::routes::grid::Grid;
use crate::routes::layout::{Layout, lay_out};
use crate::routes::mapf::{self, Problem, Routes, Timing};
use crate::world::mission::Mission;

/// A mission that is known to be solvable, with its routes. It is a pure function of its inputs.
#[derive(Debug)]
pub struct Itinerary {
    pub(crate) mission: Mission,
    pub(crate) params: Params,
    pub(crate) grid: Grid,
    pub(crate) formations: Vec<Formation>,
    /// `legs[k]` leads from formation `k` to formation `k + 1`.
    pub(crate) legs: Vec<Routes>,
    expected_s: f64,
}

impl Itinerary {
    /// Checks the mission and routes it, in a bounded number of iterations.
    pub fn plan(mission: Mission, params: Params) -> Result<Self, Refusal> {
        mission.validate()?;
        params.validate(&mission.vehicle)?;
        Grid::check_size(&mission, &params)?;
        if let Some(height) = params.plane {
            let bounds = mission.world.bounds();
            Refusal::unless_within(
                "the flight plane's height",
                height,
                bounds.min.z,
                bounds.max.z,
            )?;
        }
        let Layout {
            grid,
            formations,
            mut legs,
        } = lay_out(&mission, &params)?;
        let timing = Timing::new(&grid, &mission, &params);
        for (routes, ends) in legs.iter_mut().zip(formations.windows(2)) {
            let starts = &ends[0].anchors;
            let goals = &ends[1].anchors;
            if params.mode == Mode::Ordered {
                *routes = mapf::refine(
                    &Problem::new(&grid, starts, goals),
                    &timing,
                    std::mem::take(routes),
                    &params,
                );
            }
            mapf::validate(&grid, starts, goals, routes)
                .map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?;
        }
        let expected_s = legs.iter().map(|routes| timing.makespan_s(routes)).sum();
        Ok(Self {
            mission,
            params,
            grid,
            formations,
            legs,
            expected_s,
        })
    }

    /// The mission that was planned.
    pub fn mission(&self) -> &Mission {
        &self.mission
    }

    /// The parameters that it was planned with.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The flight time in s that the plan's cost model predicts for mode `ordered` without faults.
    pub fn expected_flight_time(&self) -> f64 {
        self.expected_s
    }

    /// The flight time in s of the slowest agent, by the same model, if it flew alone.
    pub fn lone_flight_time(&self) -> f64 {
        /// An exact time needs a search of the whole grid, so only the likeliest agents get one.
        const CANDIDATES: usize = 20;
        let timing = Timing::new(&self.grid, &self.mission, &self.params);
        let slowest = |ends: &[Formation]| {
            let problem = Problem::new(&self.grid, &ends[0].anchors, &ends[1].anchors);
            let mut agents: Vec<_> = (0..problem.starts.len()).collect();
            agents.sort_by_key(|&agent| problem.rough_time(&timing, agent, problem.starts[agent]));
            let alone =
                |&agent: &usize| timing.alone_s(problem.starts[agent], problem.goals[agent]);
            agents
                .iter()
                .rev()
                .take(CANDIDATES)
                .map(alone)
                .fold(0.0, f64::max)
        };
        self.formations.windows(2).map(slowest).sum()
    }
}
