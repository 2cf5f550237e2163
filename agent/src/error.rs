//! Why an agent refuses to fly.

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StartError {
    #[error("agent {0} has a different map; give all agents the same")]
    OtherMap(usize),
    #[error("the exchange gave it other tasks than the mission's")]
    OtherTasks,
    #[error("the bridge's checkpoint is not one of this flight; install one release everywhere")]
    BadCheckpoint,
    #[error(transparent)]
    Mission(#[from] planner::Refusal),
    #[error("its clock is {:.3} s {} the bridge's, and the limit is {limit_s} s; synchronise them, for example with chrony", lag_s.abs(), if *lag_s > 0.0 { "behind" } else { "ahead of" })]
    Clock { lag_s: f64, limit_s: f64 },
    #[error("all agents were restarted at once, so the rounds of mode c are lost")]
    RoundsLost,
}
