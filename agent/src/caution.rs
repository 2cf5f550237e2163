//! Notices when plans come too late or too seldom for a smooth flight.
//!
//! Each plan ends in a hard stop that the next one normally replaces. When it does not, the drone
//! stops and starts a few times a second, which is where its controller resonates.

use basics::{Micros, seconds};
use planner::Trajectory;
use wire::Setup;

/// From full caution to none.
const FADING_S: f64 = 4.0;
/// Caution begins this much before frames use up the latency budget, and is full as much after.
const AGE_SPAN_S: f64 = 0.05;
/// A shorter lease makes a drone slow by itself, and full caution would then bring it to a halt.
const AMPLE_LEASE_S: f64 = 0.6;
/// A plan that goes less far was only hovering.
const MOVING_M: f64 = 0.003;

pub(crate) struct Caution {
    budget: Micros,
    /// The share of the level that applies.
    share: f64,
    level: f64,
    updated_at: Micros,
    /// The start of the last plan that traffic left no room for.
    boxed_in_at: Micros,
}

impl Caution {
    pub fn new(setup: &Setup, now: Micros) -> Self {
        Self {
            budget: setup.latency_budget(),
            share: (seconds(setup.lease()) / AMPLE_LEASE_S).min(1.0).powi(3),
            level: 0.0,
            updated_at: now,
            boxed_in_at: now,
        }
    }

    /// A stop that other drones force is no sign that more will follow.
    pub fn excuse_until(&mut self, start: Micros) {
        self.boxed_in_at = start;
    }

    /// For a plan that takes over from `previous` at `start`, from a frame that is then `age` old.
    pub fn level(&mut self, previous: &Trajectory, start: Micros, age: Micros) -> f64 {
        let faded = self.level - seconds(start - self.updated_at).max(0.0) / FADING_S;
        let lateness = 0.5 + seconds(age - self.budget) / (2.0 * AGE_SPAN_S);
        let way = previous.at(previous.end()).position - previous.at(previous.start()).position;
        let mut overrun = 0.0;
        if way.norm() > MOVING_M {
            // Its braking begins with the second piece.
            let gap = start - previous.start().max(self.boxed_in_at);
            overrun = seconds(gap) / seconds(previous.piece_duration()) - 1.0;
        }
        self.level = faded.max(lateness).max(overrun).clamp(0.0, 1.0);
        self.updated_at = start;
        self.level * self.share
    }
}

#[cfg(test)]
mod tests {
    use basics::Vec3;
    use planner::Motion;

    use super::*;

    #[test]
    fn old_frames_and_gaps_between_plans_raise_it_and_it_fades() {
        let mut caution = Caution {
            budget: 110_000,
            share: 1.0,
            level: 0.0,
            updated_at: 0,
            boxed_in_at: 0,
        };
        let ramps = [0.0, 1.0, 0.0, -1.0, 0.0].map(|a| Vec3::x() * a);
        let plan = |start| Trajectory::from_ramps(start, 120_000, &Motion::default(), ramps);
        let hover = Trajectory::hover(Vec3::zeros(), 0);
        assert_eq!(caution.level(&hover, 5_000_000, 20_000), 0.0);
        assert_eq!(caution.level(&plan(5_000_000), 5_040_000, 20_000), 0.0);
        caution.excuse_until(5_200_000);
        assert_eq!(caution.level(&plan(5_040_000), 5_220_000, 20_000), 0.0);
        caution.excuse_until(0);
        assert_eq!(caution.level(&plan(5_040_000), 5_300_000, 20_000), 1.0);
        assert_eq!(caution.level(&hover, 7_300_000, 20_000), 0.5);
        assert_eq!(caution.level(&hover, 7_400_000, 200_000), 1.0);
    }
}
