//! The action dependency graph that mode `ordered` flies: a line through space for each agent, and who goes first.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::world::geometry::Vec3;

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
    /// The steps that go first where they come within reach of this one.
    pub after: Vec<StepId>,
}

/// Every agent's steps from one stop to the next.
pub(crate) type ActionGraph = Vec<Vec<Step>>;

/// A step with its place in time. Only the order of the times is flown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimedStep {
    pub to: Vec3,
    pub time_s: f64,
}

impl StepId {
    pub fn new(agent: usize, step: usize) -> Self {
        let (agent, step) = (agent as u32, step as u32);
        Self { agent, step }
    }
}

impl TimedStep {
    /// The start, and the end of each step.
    pub fn path(start: Vec3, steps: &[Self]) -> Vec<Vec3> {
        let ends = steps.iter().map(|step| step.to);
        [start].into_iter().chain(ends).collect()
    }
}

/// One way to fly the whole mission.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Routing {
    /// Without `sync` there is one, through each agent's first few goals.
    pub legs: Vec<Arc<ActionGraph>>,
    /// By the cost model.
    pub expected_s: f64,
}

/// Whether it has a route for each agent, and names only steps that exist.
pub(crate) fn is_well_formed(leg: &ActionGraph, agents: usize) -> bool {
    let exists = |id: &StepId| {
        leg.get(id.agent as usize)
            .is_some_and(|route| (id.step as usize) < route.len())
    };
    let mut named = leg.iter().flatten().flat_map(|step| &step.after);
    leg.len() == agents && named.all(exists)
}

/// The steps that are not `done`, numbered afresh. A step can be done before one that it waited for, and the next then waits for that.
pub(crate) fn remainder(leg: &ActionGraph, done: &[u32]) -> ActionGraph {
    let renumbered = |id: &StepId| {
        let step = id.step.checked_sub(done[id.agent as usize])?;
        Some(StepId { step, ..*id })
    };
    let left = |(route, &done): (&Vec<Step>, &u32)| {
        let mut after = Vec::new();
        let mut steps = Vec::with_capacity(route.len() - done as usize);
        for (index, step) in (0..).zip(route) {
            after.extend(step.after.iter().filter_map(renumbered));
            if index >= done {
                steps.push(Step {
                    to: step.to,
                    after: std::mem::take(&mut after),
                });
            }
        }
        steps
    };
    leg.iter().zip(done).map(left).collect()
}

/// The steps that can be taken if only the open ones may, each after all that it waits for.
pub(crate) fn fly(leg: &ActionGraph, is_open: impl Fn(usize, usize) -> bool) -> Vec<StepId> {
    let mut done = vec![0; leg.len()];
    let mut taken = Vec::new();
    let mut going: Vec<_> = (0..leg.len()).collect();
    loop {
        let before = taken.len();
        going.retain(|&agent| {
            while let Some(step) = leg[agent].get(done[agent]) {
                let is_undone = |id: &StepId| done[id.agent as usize] <= id.step as usize;
                if step.after.iter().any(is_undone) {
                    return true;
                } else if !is_open(agent, done[agent]) {
                    break;
                }
                taken.push(StepId::new(agent, done[agent]));
                done[agent] += 1;
            }
            false
        });
        if taken.len() == before {
            return taken;
        }
    }
}

/// Per agent, how many of these steps are its own.
pub(crate) fn counts(steps: &[StepId], agents: usize) -> Vec<usize> {
    let mut counts = vec![0; agents];
    steps.iter().for_each(|id| counts[id.agent as usize] += 1);
    counts
}
