//! The first plan: a grid, and every agent's route on it.

use crate::formation::{Anchoring, Formation};
use crate::geometry::Vec3;
use crate::grid::{Grid, flight_bounds};
use crate::mapf::{self, Failure, Problem, Routes, Timing};
use crate::mission::Mission;
use crate::params::{Mode, Params};
use crate::refusal::Refusal;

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
        if let Some(height) = params.plane {
            let bounds = mission.world.bounds();
            Refusal::unless_within("the flight plane's height", height, bounds.min.z, bounds.max.z)?;
        }
        let (grid, regions, formations) = lay_grid(&mission, &params)?;
        let timing = Timing::new(&grid, &mission, &params);
        let mut legs = Vec::new();
        let mut expected_s = 0.0;
        for (leg, ends) in formations.windows(2).enumerate() {
            let (problem, stop) = (Problem::new(&grid, &ends[0].anchors, &ends[1].anchors), leg + 1);
            let mut routes = mapf::solve(&problem, &regions, &params).map_err(|failure| match failure {
                Failure::Unsolvable(agents) => Refusal::Unsolvable { agents, stop },
                Failure::BudgetSpent(agents) => Refusal::BudgetSpent { agents, stop },
            })?;
            if params.mode == Mode::Ordered {
                routes = mapf::refine(&problem, &timing, routes, &params);
            }
            mapf::validate(&grid, problem.starts, problem.goals, &routes)
                .map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?;
            expected_s += timing.makespan_s(&routes);
            legs.push(routes);
        }
        Ok(Self { mission, params, grid, formations, legs, expected_s })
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
            let alone = |&agent: &usize| timing.alone_s(problem.starts[agent], problem.goals[agent]);
            agents.iter().rev().take(CANDIDATES).map(alone).fold(0.0, f64::max)
        };
        self.formations.windows(2).map(slowest).sum()
    }
}

/// Tries the lattice that most stops lie on, then others, since a shift can open or close a gap.
fn lay_grid(mission: &Mission, params: &Params) -> Result<(Grid, Vec<u32>, Vec<Formation>), Refusal> {
    let spacing = Grid::spacing(mission, params);
    let popular = Vec3::from_fn(|axis, _| popular_coordinate(mission, params, axis, spacing[axis]));
    let attempt = |anchor: Vec3| {
        let grid = Grid::new(mission, params, anchor)?;
        let regions = grid.regions();
        let formations = Anchoring::new(mission, params, &grid, &regions).formations()?;
        Ok((grid, regions, formations))
    };
    attempt(popular).or_else(|refusal| {
        if !matches!(refusal, Refusal::OffGrid { .. } | Refusal::Unreachable { .. }) {
            return Err(refusal);
        }
        let shifts = [(0.0, 0.0), (0.5, 0.5), (0.5, 0.0), (0.0, 0.5)];
        let anchors = shifts.map(|(x, y)| Vec3::new(x * spacing.x, y * spacing.y, popular.z));
        anchors.into_iter().find_map(|anchor| attempt(anchor).ok()).ok_or(refusal)
    })
}

/// A coordinate that the most stops share, modulo the spacing. Ties go to the roundest.
fn popular_coordinate(mission: &Mission, params: &Params, axis: usize, spacing: f64) -> f64 {
    let bounds = flight_bounds(mission, params);
    let stops = mission.tasks.iter().flat_map(|task| task.goals.iter().chain([&task.start]));
    let phase = |x: f64| ((x * 1e6).round() as i64).rem_euclid((spacing * 1e6).round() as i64);
    let mut found: Vec<_> = stops.map(|&p| bounds.nearest(p)[axis]).map(|x| (phase(x), x)).collect();
    found.sort_by_key(|&(phase, _)| phase);
    let runs = found.chunk_by(|a, b| a.0 == b.0);
    runs.rev().max_by_key(|run| run.len()).map_or(0.0, |run| run[0].1)
}
