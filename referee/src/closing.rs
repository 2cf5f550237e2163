//! Judges whether a plan flies into a mover. It does not know which frame a plan was made from, so
//! the plan must keep the rule for one of those that its start and its end allow.

use std::collections::VecDeque;

use planner::Mover;
use planner::basics::{Micros, Vec3, seconds};
use proto::Sighting;
use scenario::{Scenario, clearance, levelled};

/// For clocks that the scenario does not describe.
const CLOCK_PLAY: Micros = 50_000;
/// Twice what the plan check allows, in m/s.
const SPEED_TOLERANCE: f64 = 2e-3;
const ROUNDING_M: f64 = 1e-3;
/// More than come while the samples wait for their plans.
const FRAMES_MAX: usize = 10_000;

/// One instant of a plan. Times are the bridge's.
pub(crate) struct Instant {
    pub time: Micros,
    pub position: Vec3,
    pub velocity: Vec3,
    pub origin: Vec3,
    pub start: Micros,
    pub end: Micros,
}

pub(crate) struct Closing {
    movers: Vec<Mover>,
    lease: Micros,
    frames: VecDeque<(Micros, Vec<Sighting>)>,
}

impl Closing {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            movers: scenario.mission.movers.clone(),
            lease: scenario.lease(),
            frames: VecDeque::new(),
        }
    }

    pub fn add_frame(&mut self, time: Micros, sightings: &[Sighting]) {
        if self.frames.len() == FRAMES_MAX {
            self.frames.pop_front();
        }
        if !sightings.is_empty() {
            self.frames.push_back((time, sightings.to_vec()));
        }
    }

    /// A mover that the plan closes in on while that could have reached it.
    pub fn flown_into(&self, plan: &Instant, radius: f64) -> Option<usize> {
        let first = self
            .frames
            .partition_point(|frame| frame.0 < plan.end - self.lease - CLOCK_PLAY);
        let frames = self
            .frames
            .range(first..)
            .take_while(|frame| frame.0 <= plan.start + CLOCK_PLAY);
        let mut culprit = None;
        for (_, sightings) in frames {
            let mut movers = self.movers.iter().zip(sightings);
            culprit = Some(movers.position(|(mover, seen)| closes_in(plan, radius, mover, seen))?);
        }
        culprit
    }
}

fn closes_in(plan: &Instant, radius: f64, mover: &Mover, seen: &Sighting) -> bool {
    let place = proto::to_position(&seen.position_um);
    let reach_m = mover.speed * seconds(plan.time - seen.stamp_us);
    let toward = levelled(mover, place - plan.origin).normalize();
    clearance(mover, place, plan.position) < radius + reach_m - ROUNDING_M
        && toward.dot(&levelled(mover, plan.velocity)) > SPEED_TOLERANCE
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plan_may_close_in_only_beyond_the_reach() {
        let mut closing = Closing {
            movers: vec![Mover::new(0.3, 1.0)],
            lease: 350_000,
            frames: VecDeque::new(),
        };
        for time in [0, 100_000] {
            closing.add_frame(
                time,
                &[Sighting {
                    position_um: [1_000_000, 0, 0],
                    stamp_us: time,
                }],
            );
        }
        let verdict = |x: f64, velocity: Vec3| {
            let plan = Instant {
                time: 400_000,
                position: Vec3::x() * x,
                velocity,
                origin: Vec3::zeros(),
                start: 110_000,
                end: 450_000,
            };
            closing.flown_into(&plan, 0.15)
        };
        // From the later frame, the mover can touch a drone past x = 0.25.
        assert_eq!(verdict(0.24, Vec3::x()), None);
        assert_eq!(verdict(0.26, Vec3::x() * 0.01), Some(0));
        assert_eq!(verdict(0.26, Vec3::new(-0.01, 1.0, 0.0)), None);
    }
}
