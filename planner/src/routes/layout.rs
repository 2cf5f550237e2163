//! Finds a grid on which the mission can be flown at all.

use super::anchoring::{Anchoring, Formation};
use super::grid::{Grid, flight_bounds};
use super::mapf::{self, Configuration};
use crate::params::Params;
use crate::refusal::Refusal;
use crate::world::geometry::Vec3;
use crate::world::mission::Mission;

/// Shifts are tried until their grids add up to this many vertices, each agent counting for 1% more.
const SHIFTED_VERTICES_MAX: usize = 3_000_000;

/// A grid, and some way to fly the mission on it.
#[derive(Debug)]
pub(crate) struct Layout {
    pub grid: Grid,
    pub formations: Vec<Formation>,
    pub legs: Vec<Vec<Configuration>>,
}

impl Layout {
    /// In s, if all took each step of the plan together.
    pub fn flight_time(&self, mission: &Mission) -> f64 {
        let steps: usize = self.legs.iter().map(|steps| steps.len() - 1).sum();
        steps as f64 * mission.vehicle.travel_time(Vec3::x() * self.grid.spacing.x)
    }

    fn new(
        mission: &Mission,
        params: &Params,
        grid: Grid,
        budget: &mut u64,
    ) -> Result<Self, Refusal> {
        let regions = grid.regions();
        let anchoring = Anchoring {
            mission,
            params,
            grid: &grid,
            regions: &regions,
        };
        let formations = anchoring.formations()?;
        let mut legs = Vec::new();
        for (ends, stop) in formations.windows(2).zip(1..) {
            let ends = [&ends[0].anchors[..], &ends[1].anchors];
            let steps = mapf::solve(&grid, ends, &regions, params, budget)
                .map_err(|(setback, agents)| setback.refusal(agents, stop))?;
            mapf::validate(&grid, ends, &steps)
                .map_err(|flaw| Refusal::InvalidPlan(flaw.to_string()))?;
            legs.push(steps);
        }
        Ok(Self {
            grid,
            formations,
            legs,
        })
    }
}

/// Tries the lattice that most stops lie on, then shifted ones, since a shift can open a gap or a
/// lane to pass in. If none will do, the first one's refusal stands.
pub(crate) fn lay_out(mission: &Mission, params: &Params) -> Result<Layout, Refusal> {
    let spacing = Grid::spacing(mission, params);
    let popular = popular_anchor(mission, params, spacing);
    let grid = Grid::new(mission, params, popular)?;
    let attempts = SHIFTED_VERTICES_MAX / (grid.len() + grid.len() * mission.tasks.len() / 100);
    let mut budget = mapf::search_budget(params);
    let refusal = match Layout::new(mission, params, grid, &mut budget) {
        Err(
            refusal @ (Refusal::OffGrid { .. }
            | Refusal::Unreachable { .. }
            | Refusal::Unsolvable { .. }),
        ) => refusal,
        settled => return settled,
    };
    for shift in shifts(params).into_iter().take(attempts) {
        let anchor = Vec3::z() * popular.z + shift.component_mul(&spacing);
        let laid_out = Grid::new(mission, params, anchor)
            .and_then(|grid| Layout::new(mission, params, grid, &mut budget));
        if laid_out.is_ok() {
            return laid_out;
        }
    }
    Err(refusal)
}

/// Shifts by quarter steps, the halves first.
fn shifts(params: &Params) -> Vec<Vec3> {
    const QUARTERS: [f64; 4] = [0.0, 0.5, 0.25, 0.75];
    let count = if params.plane.is_some() { 16 } else { 64 };
    let shift = |k: usize| Vec3::new(QUARTERS[k % 4], QUARTERS[k / 4 % 4], QUARTERS[k / 16]);
    let mut shifts: Vec<_> = (0..count).map(shift).collect();
    let is_quarter = |share: &&f64| QUARTERS[2..].contains(share);
    shifts.sort_by_key(|shift| shift.iter().filter(is_quarter).count());
    shifts
}

/// A point of the lattice with this spacing that holds the most stops.
pub(crate) fn popular_anchor(mission: &Mission, params: &Params, spacing: Vec3) -> Vec3 {
    Vec3::from_fn(|axis, _| popular_coordinate(mission, params, axis, spacing[axis]))
}

/// A coordinate that the most stops share, modulo the spacing. Ties go to the roundest.
fn popular_coordinate(mission: &Mission, params: &Params, axis: usize, spacing: f64) -> f64 {
    let bounds = flight_bounds(mission, params);
    let tasks = mission.tasks.iter();
    let stops = tasks.flat_map(|task| task.goals.iter().chain([&task.start]));
    let phase = |x: f64| ((x * 1e6).round() as i64).rem_euclid((spacing * 1e6).round() as i64);
    let mut found: Vec<_> = stops.map(|&stop| bounds.nearest(stop)[axis]).collect();
    found.sort_by_key(|&x| phase(x));
    let runs = found.chunk_by(|&a, &b| phase(a) == phase(b)).rev();
    runs.max_by_key(|run| run.len()).map_or(0.0, |run| run[0])
}
