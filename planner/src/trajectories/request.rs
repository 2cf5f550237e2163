//! What a plan is made from, and why there may be none.

use super::trajectory::Trajectory;
use crate::params::Micros;

/// What to plan from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The plan that the vehicle flies until `start`. Give the very value that the optimiser
    /// returned, which remembers how hard the plans before it were on the drone.
    pub previous: Trajectory,
    /// When the new plan takes over, on the vehicle's clock.
    pub start: Micros,
    /// A bound on how far the vehicle's clock is behind the frames'. It comes off the lease,
    /// and is negative for a clock that is known to be ahead.
    pub clock_lag: Micros,
    /// From 0 to 1, how much agility a plan gives up for a drone that is weaker than a stock
    /// Crazyflie. At 1, it may ask half as much of the motors. It applies only with a jerk limit and
    /// [`Params::smooth`](crate::Params::smooth).
    pub caution: f64,
}

impl Request {
    /// A request from a vehicle whose clock is exact.
    pub fn new(previous: Trajectory, start: Micros) -> Self {
        Self {
            previous,
            start,
            clock_lag: 0,
            caution: 0.0,
        }
    }
}

/// Why there is no new plan. The previous one stays, and is still safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanFailure {
    /// Too little is left of the newest state's lease.
    #[error("the newest frame is too old to plan from")]
    LeaseSpent,
    /// No trajectory satisfies the constraints.
    #[error("the constraints are infeasible")]
    Infeasible,
    /// The solver gave up, or is not in this build.
    #[error("the solver gave up")]
    Solver,
    /// The solver's answer failed the plan check.
    #[error("the solver's answer failed the plan check")]
    Check,
}
