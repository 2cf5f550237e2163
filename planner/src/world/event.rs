//! What can happen to a mission in flight.

use serde::{Deserialize, Serialize};

use super::geometry::Vec3;

/// What a user wants of some agents. It is taken or refused as a whole.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Order {
    /// For each of these agents, a goal in place of all that it had left. It ends a hold.
    GoTo(Vec<(usize, Vec3)>),
    /// Stop at the subgoal, and keep the goals for later.
    Hold(Vec<usize>),
    /// Go on after a hold.
    Resume(Vec<usize>),
    /// Fly to the nearest free place on the lower bound, and stay there for good.
    Land(Vec<usize>),
}

impl Order {
    /// Those that it is for.
    pub fn agents(&self) -> impl Iterator<Item = usize> {
        let (goals, agents) = match self {
            Self::GoTo(goals) => (&goals[..], &[][..]),
            Self::Hold(agents) | Self::Resume(agents) | Self::Land(agents) => {
                (&[][..], &agents[..])
            }
        };
        goals
            .iter()
            .map(|&(agent, _)| agent)
            .chain(agents.iter().copied())
    }
}

/// Every replica must hear of it before the same frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The orders of a flight are numbered from 0, as they come.
    Order(Order),
    /// This agent's planner is gone. Safety does not rest on that being true.
    Absent(usize),
    /// It is there again.
    Back(usize),
    /// This agent's vehicle comes down by itself, and is gone for good.
    Lost(usize),
}

/// What became of an order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The order's number.
    pub order: u64,
    /// Why it was not taken, if it was not.
    pub refusal: Option<String>,
}
