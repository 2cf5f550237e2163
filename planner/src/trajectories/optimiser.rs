//! Poses one agent's trajectory problem, has it solved, and checks the answer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::formulation::Formulation;
use super::leased::LeasedFormulation;
use super::paper;
use super::program::Program;
use super::qp::{ActiveSet, SolveStatus};
use super::request::{PlanFailure, Request};
use super::trajectory::Trajectory;
use super::window::Window;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::HalfSpace;
use crate::world::vehicle::Vehicle;

/// Which QP solver to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// Our dense dual active-set solver.
    #[default]
    ActiveSet,
    /// OSQP. It needs the cargo feature `osqp`.
    Osqp,
}

impl Solver {
    /// Whether this build has it.
    pub fn is_available(self) -> bool {
        self != Self::Osqp || cfg!(feature = "osqp")
    }
}

/// Plans one agent's trajectories. It allocates only while its buffers grow.
pub struct Optimiser {
    vehicles: Arc<[Vehicle]>,
    formulation: Box<dyn Formulation>,
    program: Program,
    solver: Solver,
    active_set: ActiveSet,
}

impl Optimiser {
    /// An optimiser for any agent of the mission.
    pub fn new(itinerary: Arc<Itinerary>, solver: Solver) -> Self {
        Self {
            vehicles: itinerary.pace.vehicles.clone(),
            program: Program::new(itinerary.mission.vehicle, itinerary.axes()),
            formulation: paper::formulation(&itinerary.params)
                .unwrap_or_else(|| Box::new(LeasedFormulation::new(itinerary))),
            solver,
            active_set: ActiveSet::default(),
        }
    }

    /// A checked plan that is safe to fly to its end, whatever happens to later ones. It is the
    /// request's previous one if no other gets further.
    pub fn plan(&mut self, window: &Window, request: &Request) -> Result<Trajectory, PlanFailure> {
        self.program.vehicle = self.vehicles[window.agent];
        let mut solve = |program: &Program| {
            let status = match self.solver {
                Solver::ActiveSet => self.active_set.solve(&program.qp),
                #[cfg(feature = "osqp")]
                Solver::Osqp => super::qp::Osqp::default().solve(&program.qp),
                #[cfg(not(feature = "osqp"))]
                Solver::Osqp => SolveStatus::GaveUp,
            };
            match status {
                SolveStatus::Solved(solution) => Ok(program.plan_of(&solution)),
                SolveStatus::Infeasible => Err(PlanFailure::Infeasible),
                SolveStatus::GaveUp => Err(PlanFailure::Solver),
            }
        };
        self.formulation
            .plan(window, request, &mut self.program, &mut solve)
    }

    /// The obstacle planes of the last attempt.
    pub fn corridor(&self) -> &[HalfSpace] {
        self.formulation.corridor()
    }

    /// The last problem, for the solver benchmark.
    #[doc(hidden)]
    #[cfg(feature = "osqp")]
    pub fn program(&self) -> &Program {
        &self.program
    }
}
