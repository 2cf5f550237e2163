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

/// A grid, and some way to fly the mission on it.
struct Layout {
    grid: Grid,
    formations: Vec<Formation>,
    legs: Vec<Routes>,
}

impl Layout {
    fn new(
        mission: &Mission,
        params: &Params,
        grid: Grid,
        budget: &mut u64,
    ) -> Result<Self, Refusal> {
        let regions = grid.regions();
        let formations = Anchoring::new(mission, params, &grid, &regions).formations()?;
        let solve = |(ends, stop): (&[Formation], usize)| {
            let problem = Problem::new(&grid, &ends[0].anchors, &ends[1].anchors);
            mapf::solve(&problem, &regions, params, budget).map_err(|failure| match failure {
                Failure::Unsolvable(agents) => Refusal::Unsolvable { agents, stop },
                Failure::BudgetSpent(agents) => Refusal::BudgetSpent { agents, stop },
            })
        };
        let legs = formations
            .windows(2)
            .zip(1..)
            .map(solve)
            .collect::<Result<_, _>>()?;
        Ok(Self {
            grid,
            formations,
            legs,
        })
    }
}

/// Tries the lattice that most stops lie on, then shifted ones, since a shift can open a gap or a
/// lane to pass in. If none will do, the first one's refusal stands.
fn lay_out(mission: &Mission, params: &Params) -> Result<Layout, Refusal> {
    /// Shifts are tried until their grids add up to this many vertices, each agent counting for 1% more.
    const SHIFTED_VERTICES_MAX: usize = 3_000_000;
    let spacing = Grid::spacing(mission, params);
    let popular = Vec3::from_fn(|axis, _| popular_coordinate(mission, params, axis, spacing[axis]));
    let grid = Grid::new(mission, params, popular)?;
    let mut budget = mapf::search_budget(params);
    let attempts = SHIFTED_VERTICES_MAX / (grid.len() + grid.len() * mission.tasks.len() / 100);
    Layout::new(mission, params, grid, &mut budget).or_else(|refusal| {
        if !matches!(
            refusal,
            Refusal::OffGrid { .. } | Refusal::Unreachable { .. } | Refusal::Unsolvable { .. }
        ) {
            return Err(refusal);
        }
        let quarters = [0.0, 0.5, 0.25, 0.75];
        let shift = |k: usize| Vec3::new(quarters[k % 4], quarters[k / 4 % 4], quarters[k / 16]);
        let mut shifts: Vec<_> = (0..if params.axes() == 2 { 16 } else { 64 })
            .map(shift)
            .collect();
        shifts.sort_by_key(|shift| {
            shift
                .iter()
                .filter(|&&share| share == 0.25 || share == 0.75)
                .count()
        });
        let anchors = shifts
            .iter()
            .take(attempts)
            .map(|shift| Vec3::z() * popular.z + shift.component_mul(&spacing));
        let mut grids = anchors.filter_map(|anchor| Grid::new(mission, params, anchor).ok());
        grids
            .find_map(|grid| Layout::new(mission, params, grid, &mut budget).ok())
            .ok_or(refusal)
    })
}

/// A coordinate that the most stops share, modulo the spacing. Ties go to the roundest.
fn popular_coordinate(mission: &Mission, params: &Params, axis: usize, spacing: f64) -> f64 {
    let bounds = flight_bounds(mission, params);
    let stops = mission
        .tasks
        .iter()
        .flat_map(|task| task.goals.iter().chain([&task.start]));
    let phase = |x: f64| ((x * 1e6).round() as i64).rem_euclid((spacing * 1e6).round() as i64);
    let mut found: Vec<_> = stops
        .map(|&p| bounds.nearest(p)[axis])
        .map(|x| (phase(x), x))
        .collect();
    found.sort_by_key(|&(phase, _)| phase);
    let runs = found.chunk_by(|a, b| a.0 == b.0);
    runs.rev()
        .max_by_key(|run| run.len())
        .map_or(0.0, |run| run[0].1)
}
