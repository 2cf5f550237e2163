//! Keeps a drone from cutting the corner at a via point: its subgoal may go on only as far as the
//! straight way to it still passes that point.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::world::geometry::{Segment, Vec3, largest_share};

/// Half of what is promised, since a drone does not fly exactly toward its subgoal.
const TOLERANCE_M: f64 = 0.05;

/// The via points that one agent's subgoal has left and its drone has not, the oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Gates(VecDeque<Vec3>);

impl Gates {
    pub fn add(&mut self, via: Vec3) {
        self.0.push_back(via);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Forgets those that the drone is at or past. So it never turns back, and none can stall it.
    pub fn pass(&mut self, position: Vec3, subgoal: Vec3) {
        let is_passed = |via: &mut Vec3| {
            (*via - position).norm() <= TOLERANCE_M
                || (*via - position).dot(&(subgoal - position)) <= 0.0
        };
        while self.0.pop_front_if(is_passed).is_some() {}
    }

    /// How far along `edge` the subgoal may go, up to `share`.
    pub fn share(&self, position: Vec3, edge: &Segment, share: f64) -> f64 {
        share
            * largest_share(5, |part| {
                let way = || Segment::new(position, edge.at(share * part));
                self.0
                    .iter()
                    .all(|&via| way().distance_to_point(via) <= TOLERANCE_M)
            })
    }
}
