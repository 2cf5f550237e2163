//! The slow half of an agent, which its driver runs apart from the rest.

use std::sync::Arc;
use std::time::Instant;

use planner::{HalfSpace, Itinerary, Optimiser, PlanFailure, Request, Solver, Trajectory, Window};

/// One solve. The same job goes back and forth, so its buffers are reused.
#[derive(Debug)]
pub struct Job {
    pub(crate) window: Window,
    pub(crate) request: Request,
    pub(crate) parent: u64,
    pub(crate) result: Result<Trajectory, PlanFailure>,
    pub(crate) corridor: Vec<HalfSpace>,
}

impl Job {
    pub(crate) fn new(request: Request) -> Self {
        Self {
            window: Window::default(),
            request,
            parent: 0,
            result: Err(PlanFailure::Solver),
            corridor: Vec::new(),
        }
    }
}

pub struct TimedSolver(Optimiser);

impl TimedSolver {
    pub fn new(itinerary: Arc<Itinerary>, solver: Solver) -> Self {
        Self(Optimiser::new(itinerary, solver))
    }

    /// Does the job, and returns the microseconds that it took unless there was nothing to solve.
    pub fn solve(&mut self, job: &mut Job, inject_failure: bool) -> Option<f32> {
        let began = Instant::now();
        job.result = if inject_failure {
            Err(PlanFailure::Solver)
        } else {
            self.0.plan(&job.window, &job.request)
        };
        let took = began.elapsed();
        self.0.corridor().clone_into(&mut job.corridor);
        if inject_failure || job.result == Err(PlanFailure::LeaseSpent) {
            return None;
        }
        Some(took.as_secs_f32() * 1e6)
    }

    pub fn optimiser(&self) -> &Optimiser {
        &self.0
    }
}
