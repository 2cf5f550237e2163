//! The rule that keeps a drone from flying into a mover. `docs/guarantees.md` has the proof.
//!
//! Take the direction from a plan's start to where the mover was last seen. Each piece of the plan
//! either stays short of all that the mover can reach by the piece's end, or never moves in that
//! direction.

use super::extent::Extent;
use super::request::Request;
use crate::basics::seconds;
use crate::coordination::tracks::Sighting;
use crate::params::GUARD_M;
use crate::world::geometry::{HalfSpace, Vec3};
use crate::world::mover::Mover;

/// What counts as not closing in, in m/s.
pub(super) const CLOSING_TOLERANCE: f64 = 1e-3;

/// One mover, as a plan that takes over at one place and time has it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Approach {
    /// Beyond it lies all that the mover can have reached when the plan starts.
    plane: HalfSpace,
    speed: f64,
}

impl Approach {
    /// `keep_m` is the agent's radius and the error of a measured position.
    pub fn new(mover: &Mover, seen: &Sighting, keep_m: f64, request: &Request) -> Self {
        let origin = request.previous.at(request.start).position;
        let toward = mover
            .squash(seen.position - origin)
            .try_normalize(1e-9)
            .unwrap_or(Vec3::x());
        let normal = mover.squash(toward);
        let age_s = seconds(request.start + request.clock_lag - seen.time).max(0.0);
        let reach_m = mover.radius + keep_m + GUARD_M + mover.speed * age_s;
        Self {
            plane: HalfSpace {
                normal,
                offset: normal.dot(&seen.position) - reach_m,
            },
            speed: mover.speed,
        }
    }

    pub fn toward(&self) -> Vec3 {
        self.plane.normal
    }

    /// Beyond it lies all that the mover can have reached this long after the plan's start.
    pub fn front(&self, time_s: f64) -> HalfSpace {
        HalfSpace {
            offset: self.plane.offset - self.speed * time_s,
            ..self.plane
        }
    }

    /// How long after the plan's start the front comes to a point.
    pub fn time_to_reach(&self, point: Vec3) -> f64 {
        self.plane.slack(point) / self.speed.max(1e-9)
    }

    pub fn admits(&self, plan: &Extent) -> bool {
        plan.along(self.toward()).all(|piece| {
            piece.furthest <= self.front(piece.end_s).offset + GUARD_M / 2.0
                || piece.fastest <= CLOSING_TOLERANCE
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;
    use crate::trajectories::trajectory::{Motion, Trajectory};

    /// The mover runs straight at each point of the plan, from a sighting of any age.
    #[test]
    fn no_mover_can_touch_a_plan_that_is_admitted_while_it_closes_in() {
        let mut random = Random::keyed(&[1]);
        let mut verdicts = [[0; 2]; 2];
        for make in [Trajectory::from_accelerations, Trajectory::from_ramps].repeat(5000) {
            let mut mover = Mover::new(0.3, random.between(0.0, 2.0));
            mover.height = random.chance(0.3).then_some(1.8);
            mover.downwash = random.between(1.0, 2.0);
            let age = random.below(300_000) as i64;
            let clock_lag = random.below(60_000) as i64 - 30_000;
            let mut vector = |size: f64| Vec3::from_fn(|_, _| random.between(-size, size));
            let seen = Sighting {
                position: vector(1.2),
                time: clock_lag - age,
            };
            let from = Motion {
                velocity: vector(1.0),
                ..Motion::default()
            };
            let plan = make(0, 100_000, &from, [(); 5].map(|()| vector(4.0)));
            let request = Request {
                clock_lag,
                ..Request::new(plan, 0)
            };

            let toward = mover.squash(mover.squash(seen.position).normalize());
            let flies_into_it = (0..500_000).step_by(2000).any(|time| {
                let motion = plan.at(time);
                let gap_m = mover.squash(seen.position - motion.position).norm() - 0.45;
                gap_m < mover.speed * seconds(time + age)
                    && toward.dot(&motion.velocity) > CLOSING_TOLERANCE
            });
            let is_admitted =
                Approach::new(&mover, &seen, 0.15, &request).admits(&Extent::of(&plan));
            verdicts[usize::from(flies_into_it)][usize::from(is_admitted)] += 1;
        }
        let [[needless_refusals, admissions], [refusals, misses]] = verdicts;
        assert_eq!(misses, 0);
        assert!(
            refusals > 1000 && admissions > 4 * needless_refusals,
            "{verdicts:?}"
        );
    }
}
