//! The parts of a coordination step in which our method and the paper's differ.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::cell::Claim;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};

#[derive(Clone, Copy)]
pub(crate) struct Reach {
    /// The most that a subgoal leads its agent, in seconds of flight.
    pub lead_s: f64,
    /// The most that a subgoal moves in a step, squashed.
    pub stride_m: f64,
}

/// The bounds keep a [`Coordinator`](crate::Coordinator) as free to move about as plain data.
pub(crate) trait Rules: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn reach(&self, agent: usize) -> Reach;

    /// A cell has a face toward each agent that is within this on every axis.
    fn neighbour_range(&self) -> Vec3;

    /// Where an agent's claim begins.
    fn claimed_position(&self, measured: Vec3, subgoal: Vec3) -> Vec3;

    /// How far an agent must swing out from the way to its subgoal to get round an obstacle.
    fn detour(&self, agent: usize, way: &Segment) -> f64;

    /// How far along `edge` obstacles let the subgoal go, up to `share`. It is asked once per agent
    /// and step.
    fn share_clear_of_obstacles(
        &mut self,
        agent: usize,
        position: Vec3,
        edge: &Segment,
        share: f64,
    ) -> f64;

    /// The faces of two agents' cells toward each other.
    fn faces(&self, first: &Claim, second: &Claim, radius: f64) -> [HalfSpace; 2];

    /// The agent's corridor, if that is part of the shared state.
    fn corridor(&self, agent: usize) -> Option<Aabb>;
}
