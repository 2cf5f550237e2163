//! A hop of a few centimetres. With the motors off, nothing shows which rigid body belongs to a
//! radio address, that its axes or its heading are wrong, or how much thrust the drone has.
//!
//! A *lift* is only the hop's beginning: the motors stop as soon as the body moves. It steers by no
//! pose, so drones whose bodies may be mixed up can lift together.

use models::GRAVITY;
use planner::Motion;
use planner::basics::{Micros, Vec3, seconds};
use proto::Trouble;
use proto::pilots::lifts_in;
use scenario::Drone;

use crate::climb::Climb;
use crate::nudge::{self, Nudge};

/// The thrust rises through these shares of what the controller takes for the drone's weight.
const THRUSTS: std::ops::Range<f64> = 0.4..1.7;
const THRUST_PER_S: f64 = 0.6;
/// From when the thrust that is asked for would carry it until it is seen to have moved.
const LIFT_DELAY_S: f64 = 0.33;
/// Well above mocap's noise.
const MOVED_M: f64 = 0.012;
/// A drone that gets no feedback climbs ever faster, and only its own estimate tells of it.
const BLIND_CLIMB_MAX: f64 = 0.15;
/// An older position may just be that of a hidden marker.
const CURRENT: Micros = 50_000;
const HEIGHT_M: f64 = 0.07;
const RISE_S: f64 = 0.5;
const NUDGE_FROM_S: f64 = 0.3;
const SINK_FROM_S: f64 = NUDGE_FROM_S + nudge::DURATION_S;
/// After a lift, it has come to rest by then.
const DROP: Micros = 500_000;
const SINK_SPEED: f64 = 0.2;
/// With a very wrong heading, the drone would be far off before the nudge is over.
const SWERVE_MAX_M: f64 = 0.06;

/// What the cameras and the drone say.
pub(crate) struct Senses<'a> {
    pub own: usize,
    pub positions: &'a [Vec3],
    pub drones: &'a [Drone],
    /// By its own estimate, in m/s.
    pub climb: f64,
    /// How old its own position is.
    pub age: Micros,
}

pub(crate) enum Move {
    /// A reference with its jerk.
    Fly(Motion, Vec3),
    Drop,
    /// It is back on the floor.
    Done,
}

pub(crate) struct Hop {
    /// `None` for a whole hop.
    pub round: Option<u32>,
    began: Micros,
    before: Vec<Vec3>,
    pub lifted_at: Option<Micros>,
    /// Once it has lifted, the share of the controller's weight that carries it.
    pub thrust: f64,
    nudge: Nudge,
}

impl Hop {
    pub fn new(now: Micros, round: Option<u32>, before: Vec<Vec3>) -> Self {
        Self {
            round,
            began: now,
            before,
            lifted_at: None,
            thrust: THRUSTS.start,
            nudge: Nudge::default(),
        }
    }

    pub fn tick(&mut self, now: Micros, senses: &Senses) -> Result<Move, Trouble> {
        if let Some(round) = self.round {
            self.check_those_that_stand(round, senses)?;
        }
        let stand = self.before[senses.own];
        let moved = senses.positions[senses.own] - stand;
        let reference = match self.lifted_at {
            Some(lifted_at) if self.round.is_some() => {
                return Ok(if now - lifted_at < DROP {
                    Move::Drop
                } else {
                    Move::Done
                });
            }
            Some(lifted_at) => self.fly(now, lifted_at, moved)?,
            None => {
                self.raise_thrust(now, moved, senses)?;
                Some(Default::default())
            }
        };
        // Scaling the whole force is the same as scaling the controller's mass.
        let scaled = |(offset, jerk): (Motion, Vec3)| {
            let gravity = Vec3::z() * GRAVITY;
            let motion = Motion {
                position: stand + offset.position,
                velocity: offset.velocity,
                acceleration: (offset.acceleration + gravity) * self.thrust - gravity,
            };
            Move::Fly(motion, jerk * self.thrust)
        };
        Ok(reference.map_or(Move::Done, scaled))
    }

    fn check_those_that_stand(&self, round: u32, senses: &Senses) -> Result<(), Trouble> {
        let drones = || 0..senses.positions.len();
        let has_moved = |&drone: &usize| {
            !lifts_in(round, drone)
                && (senses.positions[drone] - self.before[drone]).norm() > MOVED_M
        };
        let Some(drone) = drones().find(has_moved) else {
            return Ok(());
        };
        let lifters = drones().filter(|&lifter| lifts_in(round, lifter));
        let lifters: Vec<_> = lifters
            .map(|lifter| senses.drones[lifter].name.as_str())
            .collect();
        Err(Trouble::SwappedBodies {
            drone,
            body: senses.drones[drone].body.clone(),
            lifters: lifters.join(" or "),
        })
    }

    fn raise_thrust(&mut self, now: Micros, moved: Vec3, senses: &Senses) -> Result<(), Trouble> {
        self.thrust = THRUSTS.start + THRUST_PER_S * seconds(now - self.began);
        if moved.z > MOVED_M {
            self.lifted_at = Some(now);
            self.thrust = (self.thrust - THRUST_PER_S * LIFT_DELAY_S).max(THRUSTS.start);
        } else if moved.norm() > 1.5 * MOVED_M {
            return Err(Trouble::WrongUpAxis);
        } else if senses.climb > BLIND_CLIMB_MAX
            && senses.age < CURRENT
            && moved.norm() < MOVED_M / 4.0
        {
            return Err(Trouble::NotItsBody);
        } else if self.thrust > THRUSTS.end {
            return Err(Trouble::NoLift);
        }
        Ok(())
    }

    /// The offset from where it stood.
    fn fly(
        &mut self,
        now: Micros,
        lifted_at: Micros,
        moved: Vec3,
    ) -> Result<Option<(Motion, Vec3)>, Trouble> {
        let time_s = seconds(now - lifted_at);
        let (mut offset, jerk) = Nudge::reference(time_s - NUDGE_FROM_S);
        self.nudge.observe(time_s - NUDGE_FROM_S, moved);
        if (moved - offset.position).xy().norm() > SWERVE_MAX_M {
            return Err(Trouble::WrongHeading);
        }
        let sinking_s = time_s - SINK_FROM_S;
        if sinking_s > 0.0 {
            offset.position.z = HEIGHT_M - SINK_SPEED * sinking_s;
            offset.velocity.z = -SINK_SPEED;
            if moved.z < MOVED_M || offset.position.z < -HEIGHT_M {
                return self.nudge.verdict().map(|()| None);
            }
        } else {
            let rise = Climb::lasting(lifted_at, Vec3::z() * MOVED_M, Vec3::z() * HEIGHT_M, RISE_S)
                .reference(now);
            offset.position.z = rise.position.z;
            offset.velocity.z = rise.velocity.z;
            offset.acceleration.z = rise.acceleration.z;
        }
        Ok(Some((offset, jerk)))
    }
}
