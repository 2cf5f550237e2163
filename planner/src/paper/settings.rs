//! The settings in which the paper's method differs from ours.

use crate::params::{MARGIN_M, Mode, Params};

impl Params {
    /// The paper's literal method in its silent mode, with its replan period. Not safe.
    pub fn paper_preset() -> Self {
        Self {
            paper: true,
            mode: Mode::NoCommunication,
            replan_period: 200_000,
            ..Self::default()
        }
    }

    /// Whether an agent whose solve has failed tries again at the next frame, and does not wait
    /// for its next replan.
    pub fn retries_at_once(&self) -> bool {
        !self.paper
    }

    /// What a subgoal keeps clear beyond the radius, in m.
    pub(crate) fn margin(&self) -> f64 {
        if self.paper { 0.0 } else { MARGIN_M }
    }

    /// Whether PIBT has the swap rule.
    pub(crate) fn pibt_swaps(&self) -> bool {
        !self.paper
    }
}
