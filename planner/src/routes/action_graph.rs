//! The action dependency graph that mode `ordered` flies: a line through space for each agent, and who goes first.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::world::geometry::Vec3;
use crate::world::mission::{Mission, Task};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct StepId {
    pub agent: u32,
    pub step: u32,
}

/// A short, straight piece of a route. It begins when it is handed out as a waypoint, and is done
/// when the subgoal has reached its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub to: Vec3,

    /// The steps that must be done before this one begins.
    pub after: Vec<StepId>,
    /// On the lattice, the step that leaves `to` free. The two may begin together, so that a ring
    /// can turn. No step is followed by more than one.
    pub follows: Option<StepId>,
}

/// Every agent's steps from one stop to the next.
pub(crate) type ActionGraph = Vec<Vec<Step>>;

/// A step with its place in time. Only the order of the times is flown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimedStep {
    pub to: Vec3,

    pub time_s: f64,
}

pub(crate) type TimedRoutes = Vec<Vec<TimedStep>>;

/// One way to fly the whole mission.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Routing {
    /// Empty if every route is made in flight.
    pub legs: Vec<Arc<ActionGraph>>,
    /// By the cost model of whatever made it.
    pub expected_s: f64,
}

impl Routing {
    /// How often an agent moves in a leg that would have it stay where it is.
    pub fn disturbances(&self, mission: &Mission) -> usize {
        let in_leg = |(number, leg): (usize, &Arc<ActionGraph>)| {
            let stays = |task: &Task| task.stop(number) == task.stop(number + 1);
            let routes = mission.tasks.iter().zip(leg.iter());
            routes
                .filter(|(task, route)| stays(task) && !route.is_empty())
                .count()
        };
        self.legs.iter().enumerate().map(in_leg).sum()
    }
}

/// Whether it has a route for each agent, and names only steps that exist.
pub(crate) fn is_well_formed(leg: &ActionGraph, agents: usize) -> bool {
    let exists = |id: &StepId| {
        leg.get(id.agent as usize)
            .is_some_and(|route| (id.step as usize) < route.len())
    };
    let mut named = leg
        .iter()
        .flatten()
        .flat_map(|step| step.after.iter().chain(&step.follows));
    leg.len() == agents && named.all(exists)
}

/// The steps that are not `done`, numbered afresh.
pub(crate) fn remainder(leg: &ActionGraph, done: &[u32]) -> ActionGraph {
    let renumbered = |id: &StepId| {
        let step = id.step.checked_sub(done[id.agent as usize])?;
        Some(StepId { step, ..*id })
    };
    let left = |step: &Step| Step {
        to: step.to,
        after: step.after.iter().filter_map(renumbered).collect(),
        follows: step.follows.as_ref().and_then(renumbered),
    };
    let routes = leg.iter().zip(done);
    routes
        .map(|(route, &done)| route[done as usize..].iter().map(left).collect())
        .collect()
}
