//! The part of planning in which our method and the paper's differ.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::program::Program;
use super::request::{PlanFailure, Request};
use super::trajectory::Trajectory;
use super::window::Window;
use crate::world::geometry::HalfSpace;

/// Which faces of the older cells a problem holds. A long lease has thousands.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Faces {
    /// Those beside the straight way. The plan check still tests all.
    Near,
    All,
}

/// The bounds keep an [`Optimiser`](crate::Optimiser) as free to move about as plain data.
pub(crate) trait Formulation: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Writes the problem into `program`.
    fn pose(
        &mut self,
        window: &Window,
        request: &Request,
        faces: Faces,
        program: &mut Program,
    ) -> Result<(), PlanFailure>;

    /// Whether a solver's answer to that problem may be flown.
    fn accepts(
        &self,
        plan: &Trajectory,
        window: &Window,
        request: &Request,
        program: &Program,
    ) -> bool;

    /// The obstacle planes of the last problem.
    fn corridor(&self) -> &[HalfSpace];
}
