//! Decides whether routes may be flown. The proof of progress in `docs/guarantees.md` rests on these
//! rules alone, so a search may be any heuristic. It is told nothing but the new routes, and checks all of them.
//!
//! 1. Each route begins with the steps that its agent is committed to, and those wait for no others.
//! 2. Each step is clear of the obstacles.
//! 3. Of two steps that come too near to pass, one waits for the other.
//! 4. No step is blocked by an agent that rests: it comes before that arrives, or after it leaves.
//! 5. No step waits for itself, however indirectly.
//! 6. An agent that had a working route keeps one, unless another now ends at its goal.

mod conflicts;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::action_graph::{self, ActionGraph, Step, StepId, counts, fly};
use super::grid::SNAP_M;
use super::stops::passing_room;
use super::zone::{self, Zone};
use crate::params::Params;
use crate::world::geometry::{Segment, Vec3};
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

/// What is left to fly.
#[derive(Clone)]
pub(crate) struct Routes {
    pub starts: Vec<Vec3>,
    /// An agent that owns one is paused.
    pub zones: Vec<Zone>,
    pub graph: Arc<ActionGraph>,
}

/// What one agent's route must do to work.
pub(crate) struct Promise {
    /// Its via points and its goal.
    pub stops: Vec<Vec3>,
    /// Whether it may go on past that.
    pub flies_on: bool,
}

pub(crate) struct Validator<'a> {
    pub mission: &'a Mission,
    pub params: &'a Params,
    pub promises: Vec<Promise>,
}

impl Routes {
    /// Of agents that have no steps yet.
    pub fn resting(starts: Vec<Vec3>, zones: Vec<Zone>) -> Self {
        let graph = vec![Vec::new(); starts.len()].into();
        Self {
            starts,
            zones,
            graph,
        }
    }

    /// Where an agent is after this many steps.
    pub fn place(&self, agent: usize, steps: usize) -> Vec3 {
        let last = self.graph[agent][..steps].last();
        last.map_or(self.starts[agent], |step| step.to)
    }

    fn line(&self, agent: usize, step: usize) -> Segment {
        Segment::new(self.place(agent, step), self.graph[agent][step].to)
    }

    fn end(&self, agent: usize) -> Vec3 {
        self.place(agent, self.graph[agent].len())
    }

    /// Whether the zones let the step be taken.
    pub fn is_open(&self, mission: &Mission, agent: usize, step: usize) -> bool {
        let radius = mission.vehicle_of(agent).radius;
        !zone::bar(&self.zones, agent, radius, &self.line(agent, step))
    }
}

impl Validator<'_> {
    /// Takes the routes in force, and how many steps of them each agent may begin before the new ones take over.
    /// Returns whose new route works.
    pub fn check(&self, old: &Routes, limits: &[usize], new: &Routes) -> Result<Vec<bool>, Flaw> {
        let agents = old.starts.len();
        if !action_graph::is_well_formed(&new.graph, agents) || new.starts.len() != agents {
            return Err(Flaw::Malformed);
        }
        let all = |keeps: &dyn Fn(usize) -> bool| {
            (0..agents).find(|&agent| !keeps(agent)).map_or(Ok(()), Err)
        };
        let committed = counts(&fly(&old.graph, |agent, step| step < limits[agent]), agents);
        all(&|agent| keeps_commitment([old, new], &committed, agent)).map_err(Flaw::Uncommitted)?;
        all(&|agent| self.is_clear(new, agent)).map_err(Flaw::Obstacle)?;
        conflicts::check(self, new)?;
        let done = counts(&fly(&new.graph, |_, _| true), agents);
        all(&|agent| done[agent] == new.graph[agent].len()).map_err(Flaw::Cycle)?;
        let [worked, works] = [old, new].map(|routes| self.whose_work(routes));
        all(&|agent| works[agent] || !worked[agent] || self.is_displaced(new, agent))
            .map_err(Flaw::Stranded)?;
        Ok(works)
    }

    /// A route works if it keeps its promise, and needs no zone and no paused agent to move.
    pub fn whose_work(&self, routes: &Routes) -> Vec<bool> {
        let is_open = |agent, step| routes.is_open(self.mission, agent, step);
        let open = fly(&routes.graph, is_open);
        let works = |(agent, done): (usize, usize)| {
            let Promise { stops, flies_on } = &self.promises[agent];
            let is_at =
                |steps: usize, stop: &Vec3| (routes.place(agent, steps) - stop).amax() <= SNAP_M;
            let passed = stops.iter().try_fold(0, |from, stop| {
                (from..=done).find(|&steps| is_at(steps, stop))
            });
            let ends_there = done == routes.graph[agent].len()
                && stops.last().is_some_and(|goal| is_at(done, goal));
            passed.is_some() && (ends_there || *flies_on) && !zone::pause(&routes.zones, agent)
        };
        let done = counts(&open, routes.starts.len());
        done.into_iter().enumerate().map(works).collect()
    }

    fn room(&self, agent: usize) -> f64 {
        passing_room(self.mission.vehicle_of(agent).radius, self.params)
    }

    /// Whether another agent's route ends at its goal, and that is the other's own goal too.
    fn is_displaced(&self, routes: &Routes, agent: usize) -> bool {
        let goal = |agent: usize| self.promises[agent].stops.last();
        (0..routes.starts.len()).any(|other| {
            let is_near = |goal: &Vec3| {
                self.mission.vehicle.squash(goal - routes.end(other)).norm()
                    < self.room(agent) + self.room(other)
            };
            other != agent
                && goal(other) == Some(&routes.end(other))
                && goal(agent).is_some_and(is_near)
        })
    }

    /// A drone may have stopped too near to an obstacle. Its step then gets no nearer.
    fn is_clear(&self, routes: &Routes, agent: usize) -> bool {
        let (world, radius) = (&self.mission.world, self.mission.vehicle_of(agent).radius);
        let mut lines = (0..routes.graph[agent].len()).map(|step| routes.line(agent, step));
        lines.all(|line| world.keeps_off(&line, radius, ROUNDING_M))
    }
}

fn keeps_commitment([old, new]: [&Routes; 2], committed: &[usize], agent: usize) -> bool {
    let is_committed = |id: &StepId| (id.step as usize) < committed[id.agent as usize];
    let is_kept =
        |(old, new): (&Step, &Step)| old.to == new.to && new.after.iter().all(is_committed);
    let steps = &old.graph[agent][..committed[agent]];
    steps.is_empty()
        || (old.starts[agent] == new.starts[agent]
            && new.graph[agent].len() >= steps.len()
            && steps.iter().zip(&new.graph[agent]).all(is_kept))
}
