//! Poses one agent's trajectory problem, has it solved, and checks the answer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::formulation::{Faces, Formulation};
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

    /// A checked plan that is safe to fly to its end, whatever happens to later ones.
    pub fn plan(&mut self, window: &Window, request: &Request) -> Result<Trajectory, PlanFailure> {
        match self.attempt(window, request, Faces::Near) {
            Err(PlanFailure::Check) => self.attempt(window, request, Faces::All),
            settled => settled,
        }
    }

    fn attempt(
        &mut self,
        window: &Window,
        request: &Request,
        faces: Faces,
    ) -> Result<Trajectory, PlanFailure> {
        self.program.vehicle = self.vehicles[window.agent];
        self.formulation
            .pose(window, request, faces, &mut self.program)?;
        let plan = match self.solve() {
            SolveStatus::Solved(solution) => self.program.plan_of(&solution),
            SolveStatus::Infeasible => return Err(PlanFailure::Infeasible),
            SolveStatus::GaveUp => return Err(PlanFailure::Solver),
        };
        if !self
            .formulation
            .accepts(&plan, window, request, &self.program)
        {
            return Err(PlanFailure::Check);
        }
        Ok(plan)
    }

    fn solve(&mut self) -> SolveStatus {
        match self.solver {
            Solver::ActiveSet => self.active_set.solve(&self.program.qp),
            #[cfg(feature = "osqp")]
            Solver::Osqp => super::qp::Osqp::default().solve(&self.program.qp),
            #[cfg(not(feature = "osqp"))]
            Solver::Osqp => SolveStatus::GaveUp,
        }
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
