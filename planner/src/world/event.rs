//! What can happen to a mission in flight.

use serde::{Deserialize, Serialize};

use super::geometry::Vec3;
use super::steering::Steering;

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
    /// Fly to the nearest free place on the lower bound, sink to the floor if there is one, and stay there.
    Land(Vec<usize>),
    /// For each of these agents, a point. It lands on what lies there or below: a table, a pad or the floor.
    LandOn(Vec<(usize, Vec3)>),
    /// For each of these agents, the height to rise to. It takes other orders again.
    TakeOff(Vec<(usize, f64)>),
}

impl Order {
    /// Those that it is for.
    pub fn agents(&self) -> impl Iterator<Item = usize> {
        let agents = match self {
            Self::GoTo(goals) | Self::LandOn(goals) => goals.iter().map(|goal| goal.0).collect(),
            Self::TakeOff(heights) => heights.iter().map(|height| height.0).collect(),
            Self::Hold(agents) | Self::Resume(agents) | Self::Land(agents) => agents.clone(),
        };
        agents.into_iter()
    }
}

/// Every replica must hear of it before the same frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
    /// This agent is to land, whatever its orders, and stay down. Where routes are fixed, it does so at its last goal.
    Recalled(usize),
    /// The motors of this agent's vehicle run, so it can leave the [floor](crate::Floor).
    Armed(usize),
    /// Its thrust is trimmed, so it can fly routes.
    Trimmed(usize),
    /// Its motors are off.
    Parked(usize),
    /// This agent is to follow a wish, in place of its goals. One that is held, lands or stands takes no notice.
    Steer(usize, Steering),
    /// Its vehicle is to turn to this heading, in rad counter-clockwise from +x, and keep it.
    Turn(usize, f64),
    /// The next frame has this agent where it was last seen. It makes no plan from that frame, and the
    /// others keep out of its reach. Announce it before every frame of the gap.
    Unseen(usize),
    /// This agent's frames are so late that the others have this many times as much of the lease to fly in. With 1, they no longer are.
    Slowed(usize, u32),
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
