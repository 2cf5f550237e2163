//! Notices a drone that gets no further along its route.
//!
//! The proof of progress assumes that a drone reaches its subgoal. Old data or a dodge can leave it
//! where it cannot. It is then adrift: a search gives it a new route from where it is.

use serde::{Deserialize, Serialize};

use crate::params::Micros;
use crate::world::geometry::{Segment, Vec3};

/// Beside four leases. It is longer than a drone mostly waits for fresh data.
const PATIENCE: Micros = 3_000_000;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Headway {
    /// The subgoal when the agent last got further, and how far from it the drone was.
    subgoal: Vec3,
    distance_m: f64,
    /// By the frames since then, so that an outage of the bridge counts for nothing.
    stuck_for: Micros,
    /// From the drone to its subgoal, when it was found to be adrift.
    pub adrift: Option<Segment>,
    is_pinned: bool,
}

impl Headway {
    /// Has it count as adrift until a search has answered.
    pub fn pin(&mut self, claim: Segment) {
        (self.adrift, self.is_pinned) = (Some(claim), true);
    }

    pub fn is_stuck_for(&self, time: Micros) -> bool {
        self.stuck_for >= time
    }

    /// Call it with each frame in which the agent has somewhere to fly. Less than `play_m` is no headway.
    pub fn note(&mut self, claim: Segment, play_m: f64, period: Micros, lease: Micros) {
        let is_further =
            (claim.to - self.subgoal).norm() > play_m || claim.length() < self.distance_m - play_m;
        if is_further && !self.is_pinned {
            *self = Self {
                subgoal: claim.to,
                distance_m: claim.length(),
                ..Self::default()
            };
        }
        self.stuck_for += period;
        if self.stuck_for >= PATIENCE + 4 * lease {
            self.adrift.get_or_insert(claim);
        }
    }
}
