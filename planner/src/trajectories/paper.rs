//! The paper's literal plans, for `--preset paper`. They have no leases and constrain only the knots,
//! so they are not safe.

use super::check::keeps_limits;
use super::extent::POSITION_TOLERANCE_M;
use super::formulation::{Formulation, Solve};
use super::program::stepped::{self, FREE};
use super::program::{Cost, Program};
use super::request::{PlanFailure, Request};
use super::trajectory::Trajectory;
use super::window::Window;
use crate::params::{Micros, Params};
use crate::world::geometry::{Aabb, HalfSpace};

const PIECE: Micros = 200_000;
/// The paper's `w_a`, against `w_e` = 1.
const EFFORT_WEIGHT: f64 = 0.01;

/// `None` unless the preset is on.
pub(crate) fn formulation(params: &Params) -> Option<Box<dyn Formulation>> {
    if !params.paper {
        return None;
    }
    Some(Box::new(PaperFormulation {
        memory: params.replan_period + params.state_period,
        corridor: Vec::new(),
    }))
}

struct PaperFormulation {
    /// How long a state's planes bind.
    memory: Micros,
    corridor: Vec<HalfSpace>,
}

impl Formulation for PaperFormulation {
    fn plan(
        &mut self,
        window: &Window,
        request: &Request,
        program: &mut Program,
        solve: Solve,
    ) -> Result<Trajectory, PlanFailure> {
        let newest = window.newest()?;
        program.begin(request, PIECE);
        let pulls = std::array::from_fn(|index| (f64::from(index == FREE - 1), window.subgoal));
        program.add_cost_and_limits(&Cost {
            pulls,
            effort: EFFORT_WEIGHT,
            jerk: 0.0,
            spares_motors: false,
        });
        let oldest = (request.start - self.memory).min(newest.time);
        for cell in window.cells.iter().filter(|cell| cell.time >= oldest) {
            self.corridor.clear();
            let stand = window.column.as_ref().map(|(column, _)| column.stand);
            let lowered =
                |corridor: Aabb| stand.map_or(corridor, |stand| corridor.including(stand));
            let corridor = cell.corridor.map(lowered);
            self.corridor.extend(corridor.iter().flat_map(Aabb::faces));
            for &plane in cell
                .faces
                .iter()
                .map(|face| &face.plane)
                .chain(&self.corridor)
            {
                confine_knots(program, plane);
            }
        }
        let plan = solve(program)?;
        let piece_s = crate::basics::seconds(plan.piece);
        let knots = plan
            .curves()
            .map(|piece| piece.after(piece_s).from.position);
        let holds_knots = |plane: &HalfSpace| {
            knots
                .iter()
                .all(|&knot| plane.slack(knot) >= -POSITION_TOLERANCE_M)
        };
        let is_kept =
            keeps_limits(&plan, &program.vehicle) && program.planes.iter().all(holds_knots);
        is_kept.then_some(plan).ok_or(PlanFailure::Check)
    }

    fn corridor(&self) -> &[HalfSpace] {
        &self.corridor
    }
}

/// The plan's start is fixed, so it is left out: a drone that had once passed a plane would never
/// plan again.
fn confine_knots(program: &mut Program, plane: HalfSpace) {
    program.planes.push(plane);
    for point in stepped::points_that_can_pass(program, &plane) {
        program.keep_inside(stepped::knot(point), &plane);
        if point == FREE {
            program.keep_inside(stepped::control_point(point), &plane);
        }
    }
}
