//! The part of planning in which our method and the paper's differ.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::program::Program;
use super::request::{PlanFailure, Request};
use super::trajectory::Trajectory;
use super::window::Window;
use crate::world::geometry::HalfSpace;

/// The bounds keep an [`Optimiser`](crate::Optimiser) as free to move about as plain data.
pub(crate) trait Formulation: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Writes the problem into `program`, has that solved, and checks the answer.
    fn plan(
        &mut self,
        window: &Window,
        request: &Request,
        program: &mut Program,
        solve: Solve,
    ) -> Result<Trajectory, PlanFailure>;

    /// The obstacle planes of the last problem.
    fn corridor(&self) -> &[HalfSpace];
}

pub(crate) type Solve<'a> = &'a mut dyn FnMut(&Program) -> Result<Trajectory, PlanFailure>;
