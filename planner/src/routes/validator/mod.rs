//! Decides whether routes may be flown. The proof of progress in `docs/guarantees.md` rests on these
//! rules alone, so a search may be any heuristic. It shares no code with the searches.
//!
//! 1. Each route begins with the steps that its agent is committed to, and those wait for no others.
//! 2. Each step is clear of the obstacles.
//! 3. Of two steps that come too near to pass, one waits for the other.
//! 4. No step is blocked by an agent that rests: it comes before that arrives, or after it leaves.
//! 5. No step waits for itself, however indirectly.
//! 6. Each agent that is promised its stops passes them, and needs no zone and no paused agent to move.

mod conflicts;
#[cfg(test)]
mod tests;

use super::action_graph::{self, ActionGraph, Step, StepId};
use super::zone::{self, Zone};
use crate::params::Params;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::Mission;

const ROUNDING_M: f64 = 1e-5;

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("a step is named that does not exist")]
    Malformed,
    #[error("agent {0} does not begin with the steps that it is committed to")]
    Uncommitted(usize),
    #[error("a step of agent {0} touches an obstacle")]
    Obstacle(usize),
    #[error("steps of agents {0} and {1} meet in no set order")]
    Unordered(usize, usize),
    #[error("agent {1} may rest in the way of agent {0}")]
    Blocked(usize, usize),
    #[error("agent {0} waits for good")]
    Cycle(usize),
    #[error("agent {0} has no working route to its goal")]
    Stranded(usize),
}

/// What routes must keep to. Each list has an entry per agent.
pub(crate) struct Terms<'a> {
    mission: &'a Mission,
    params: &'a Params,
    starts: &'a [Vec3],
    /// The ends of the steps that it is committed to.
    pub committed: Vec<Vec<Vec3>>,
    /// The first step that has not passed rules 2 to 4 before. `None` if the whole route has.
    pub changed_from: Vec<Option<usize>>,
    /// Its via points and its goal, if it is promised them.
    pub stops: Vec<Vec<Vec3>>,
    /// An agent that owns one is paused.
    pub zones: &'a [Zone],
}

impl<'a> Terms<'a> {
    /// For routes that are all new, and promise nothing yet.
    pub fn new(mission: &'a Mission, params: &'a Params, starts: &'a [Vec3]) -> Self {
        Self {
            mission,
            params,
            starts,
            committed: vec![Vec::new(); starts.len()],
            changed_from: vec![Some(0); starts.len()],
            stops: vec![Vec::new(); starts.len()],
            zones: &[],
        }
    }

    pub fn check(&self, graph: &ActionGraph) -> Result<(), Flaw> {
        if !action_graph::is_well_formed(graph, self.starts.len()) {
            return Err(Flaw::Malformed);
        }
        let all = |keeps: &dyn Fn(usize) -> bool| {
            (0..graph.len())
                .find(|&agent| !keeps(agent))
                .map_or(Ok(()), Err)
        };
        all(&|agent| self.keeps_commitment(graph, agent)).map_err(Flaw::Uncommitted)?;
        all(&|agent| self.is_clear(graph, agent)).map_err(Flaw::Obstacle)?;
        conflicts::check(self, graph)?;
        let done = fly(graph, |_, _| true);
        all(&|agent| done[agent] == graph[agent].len()).map_err(Flaw::Cycle)?;
        let done = fly(graph, |agent, step| {
            !self.is_barred(agent, &self.line(graph, agent, step))
        });
        let works =
            |agent: usize| done[agent] == graph[agent].len() && self.passes_its_stops(graph, agent);
        all(&|agent| self.stops[agent].is_empty() || works(agent)).map_err(Flaw::Stranded)
    }

    /// Where an agent is after this many steps.
    fn place(&self, graph: &ActionGraph, agent: usize, steps: usize) -> Vec3 {
        steps
            .checked_sub(1)
            .map_or(self.starts[agent], |step| graph[agent][step].to)
    }

    fn line(&self, graph: &ActionGraph, agent: usize, step: usize) -> Segment {
        Segment::new(self.place(graph, agent, step), graph[agent][step].to)
    }

    fn keeps_commitment(&self, graph: &ActionGraph, agent: usize) -> bool {
        let is_committed =
            |id: &StepId| (id.step as usize) < self.committed[id.agent as usize].len();
        let is_kept = |(step, &to): (&Step, &Vec3)| {
            step.to == to && step.after.iter().chain(&step.follows).all(is_committed)
        };
        graph[agent].len() >= self.committed[agent].len()
            && graph[agent].iter().zip(&self.committed[agent]).all(is_kept)
    }

    /// A drone may have stopped too near to an obstacle. Its step then gets no nearer.
    fn is_clear(&self, graph: &ActionGraph, agent: usize) -> bool {
        let radius = self.mission.vehicle_of(agent).radius;
        let first = self.changed_from[agent].unwrap_or(usize::MAX);
        (first..graph[agent].len()).all(|step| {
            let line = self.line(graph, agent, step);
            let keeps_off = |obstacle: &Aabb| {
                line.distance_to_box(obstacle) + ROUNDING_M
                    >= radius.min(obstacle.distance_to_point(line.from))
            };
            self.mission
                .world
                .all_within(&line.bounds().grown(radius), keeps_off)
        })
    }

    fn is_barred(&self, agent: usize, line: &Segment) -> bool {
        zone::bar(
            self.zones,
            agent,
            self.mission.vehicle_of(agent).radius,
            line,
        )
    }

    fn passes_its_stops(&self, graph: &ActionGraph, agent: usize) -> bool {
        let is_at = |steps: usize, stop: &Vec3| {
            (self.place(graph, agent, steps) - stop).amax() <= ROUNDING_M
        };
        let last = graph[agent].len();
        let mut from = 0;
        let is_passed = |stop: &Vec3| {
            (from..=last)
                .find(|&steps| is_at(steps, stop))
                .inspect(|&steps| from = steps)
                .is_some()
        };
        self.stops[agent].iter().all(is_passed)
            && self.stops[agent]
                .last()
                .is_none_or(|goal| is_at(last, goal))
    }
}

/// How many steps each agent can take. A step may begin together with the one that it follows.
fn fly(graph: &ActionGraph, is_open: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let mut done = vec![0; graph.len()];
    loop {
        let is_done = |id: &StepId| done[id.agent as usize] > id.step as usize;
        let next = |agent: usize| graph[agent].get(done[agent]);
        let may_go = |agent| {
            next(agent)
                .is_some_and(|step| step.after.iter().all(is_done) && is_open(agent, done[agent]))
        };
        let mut goes: Vec<_> = (0..graph.len()).map(may_go).collect();
        let lacks_its_leader = |agent: usize, goes: &[bool]| {
            let goes_too = |id: &StepId| {
                goes[id.agent as usize] && done[id.agent as usize] == id.step as usize
            };
            goes[agent]
                && next(agent)
                    .and_then(|step| step.follows)
                    .is_some_and(|id| !is_done(&id) && !goes_too(&id))
        };
        while let Some(agent) = (0..graph.len()).find(|&agent| lacks_its_leader(agent, &goes)) {
            goes[agent] = false;
        }
        if !goes.contains(&true) {
            return done;
        }
        for (done, goes) in done.iter_mut().zip(goes) {
            *done += usize::from(goes);
        }
    }
}
