//! A flight from floor to floor, as a state machine without I/O.

mod checks;

use std::collections::VecDeque;
use std::sync::Arc;

use basics::{Micros, Streak, Vec3, seconds};
use edge::{Pose, Setup, Wire};
use physics::Follower;
use planner::Motion;
use proto::hardware::{Order, PilotStatus, Poses, Stage};
use proto::{Command, Correction, Task};
use scenario::SkewedClock;
use transport::QuickestTransit;

use super::hop::Hop;
use super::landing::{Landing, Other};
use super::radio::{Action, Vitals};

/// The drone holds a setpoint for 20 ms, so each is taken from the middle of that time.
const SETPOINT_LEAD: Micros = 10_000;
const POSE_FRESH: Micros = 100_000;
const POSE_STALE: Micros = 750_000;
const CHECK_PATIENCE: Micros = 8_000_000;
const ARMING_PATIENCE: Micros = 2_000_000;
/// A check must pass, and a low battery must last, for this long.
const STEADY: Micros = 500_000;

enum Step {
    Check {
        began: Option<Micros>,
    },
    Wait,
    /// Arming, for the hop or else for the take-off.
    Arm {
        began: Micros,
        to_hop: bool,
    },
    Hop(Hop),
    Climb {
        began: Micros,
        from: Vec3,
    },
    Follow,
    Hold {
        until: Micros,
        follows: bool,
    },
    Land(Landing),
    /// The firmware must see that it has landed before the setpoints end.
    Settle {
        began: Micros,
    },
    Cut,
    Done,
}

pub(super) struct Pilot {
    id: usize,
    setup: Arc<Setup>,
    clock: SkewedClock,
    step: Step,
    status: PilotStatus,
    order: Order,
    /// Each drone's last pose, stamped on our clock as if the network took no time.
    poses: Vec<Option<Pose>>,
    /// How long the last few pose messages seemed to take.
    transits: VecDeque<Micros>,
    quickest: QuickestTransit,
    hover: Option<Vec3>,
    follower: Option<Follower>,
    followed_until: Micros,
    planner_heard_at: Micros,
    has_arrived: bool,
    floor: f64,
    yaw: f64,
    /// The last few references, the newest first.
    references: VecDeque<(Micros, Motion)>,
    /// Where all drones were when one last moved, and when that was.
    moved: (Vec<Vec3>, Micros),
    checks_pass: Streak,
    poses_are_late: Streak,
    off_course: Streak,
    battery_is_low: Streak,
}

impl Pilot {
    pub fn new(id: usize, setup: Arc<Setup>, now: Micros) -> Self {
        Self {
            id,
            clock: setup.faults.clock(id, setup.epoch),
            step: Step::Check { began: None },
            status: PilotStatus::default(),
            order: Order::Check,
            poses: vec![None; setup.agents],
            transits: VecDeque::new(),
            quickest: QuickestTransit::default(),
            hover: None,
            follower: None,
            followed_until: 0,
            planner_heard_at: now,
            has_arrived: false,
            floor: 0.0,
            yaw: 0.0,
            references: VecDeque::new(),
            moved: (Vec::new(), now),
            checks_pass: Streak::default(),
            poses_are_late: Streak::default(),
            off_course: Streak::default(),
            battery_is_low: Streak::default(),
            setup,
        }
    }

    pub fn status(&self) -> &PilotStatus {
        &self.status
    }

    pub fn note_lag(&mut self, lag: Micros) {
        self.status.lag = self.status.lag.max(lag);
    }

    pub fn lacks_task(&self) -> bool {
        self.hover.is_none()
    }

    pub fn hear_task(&mut self, task: Option<Task>) {
        if let (None, Some(task)) = (self.hover, task) {
            self.hover = Some(task.start.into());
            self.follower = Some(Follower::hovering(task.start.into()));
        }
    }

    pub fn hear_poses(&mut self, received: Micros, message: Poses) {
        self.transits
            .push_front(received.saturating_sub(message.time));
        self.transits.truncate(50);
        let offset = self.quickest.note(message.time, received);
        for (ours, theirs) in self.poses.iter_mut().zip(message.poses) {
            *ours = Option::<Pose>::from_wire(&theirs)
                .map(|pose| Pose {
                    time: pose.time.saturating_add(offset),
                    ..pose
                })
                .or(*ours);
        }
        self.order = self.order.max(message.order);
    }

    pub fn hear_command(&mut self, now: Micros, command: &Command) -> Option<Box<Correction>> {
        self.planner_heard_at = now;
        match (command, &self.step) {
            (&Command::Heartbeat { has_arrived, .. }, _) => self.has_arrived = has_arrived,
            (Command::Fly(_), Step::Follow) => {}
            (Command::Fly(_), _) => return None,
        }
        self.follower
            .as_mut()?
            .handle(self.followed_until, command)
            .err()
    }

    pub fn abort(&mut self, now: Micros, why: &str) {
        self.status.trouble.get_or_insert_with(|| why.to_owned());
        self.call_down(now);
    }

    pub fn emergency_stop(&mut self) {
        self.status.trouble.get_or_insert("emergency stop".into());
        self.step = Step::Cut;
    }

    /// An old pose would mislead the drone's estimator more than none.
    pub fn fresh_pose(&self, now: Micros) -> Option<Pose> {
        self.poses[self.id].filter(|pose| now - pose.time <= POSE_FRESH)
    }

    fn positions(&self) -> Option<Vec<Vec3>> {
        self.poses
            .iter()
            .map(|pose| pose.map(|pose| pose.position))
            .collect()
    }

    pub fn tick(&mut self, now: Micros, vitals: &Vitals) -> Action {
        self.status.voltage = vitals.voltage;
        let trouble = self.failsafe(now, vitals);
        let is_called_down = trouble.is_some() || self.order == Order::Land;
        self.status.trouble = self.status.trouble.take().or(trouble);
        if is_called_down {
            self.call_down(now);
        }
        self.advance(now, vitals).unwrap_or_else(|trouble| {
            self.status.trouble.get_or_insert(trouble);
            self.call_down(now);
            Action::MotorsOff
        })
    }

    fn enter(&mut self, step: Step, stage: Stage) {
        self.step = step;
        self.status.stage = stage;
    }

    fn call_down(&mut self, now: Micros) {
        match self.step {
            Step::Check { .. } | Step::Wait | Step::Arm { .. } | Step::Hop(_) => {
                self.enter(Step::Settle { began: now }, self.status.stage)
            }
            Step::Climb { .. } | Step::Follow => {
                // By then the others have heard, and their last plans have run out too.
                let until = now + self.setup.params.lease_for(&self.setup.vehicle) + STEADY;
                self.enter(
                    Step::Hold {
                        until,
                        follows: matches!(self.step, Step::Follow),
                    },
                    Stage::Holding,
                );
            }
            _ => {}
        }
    }

    fn advance(&mut self, now: Micros, vitals: &Vitals) -> Result<Action, String> {
        let (
            last_time,
            Motion {
                position: last_position,
                ..
            },
        ) = self.references.front().copied().unwrap_or_default();
        let positions = self.positions().unwrap_or_default();
        let reference = match &mut self.step {
            Step::Check { began } => {
                *began = began.or(vitals.estimate.map(|_| now));
                let is_out_of_patience = began.is_some_and(|began| now - began > CHECK_PATIENCE);
                vitals.failure.clone().map_or(Ok(()), Err)?;
                let verdict = self.preflight(now, vitals)?;
                if self.checks_pass.lasts(now, verdict.is_ok(), STEADY) {
                    self.enter(Step::Wait, Stage::Checked);
                }
                return verdict
                    .err()
                    .filter(|_| is_out_of_patience)
                    .map_or(Ok(Action::Nothing), Err);
            }
            Step::Wait => {
                let to_hop =
                    self.status.stage == Stage::Checked && self.order == Order::Hop(self.id);
                if to_hop
                    || (self.status.stage == Stage::Hopped
                        && self.order == Order::TakeOff
                        && self.hover.is_some())
                {
                    self.step = Step::Arm { began: now, to_hop };
                }
                return Ok(Action::MotorsOff);
            }
            &mut Step::Arm { began, to_hop } => {
                return self.arm(now, began, to_hop, vitals, positions);
            }
            Step::Hop(hop) => hop.tick(now, self.id, &positions, &self.setup.drones)?,
            // The firmware ignores a request while it is armed, and may then disarm by its own timer.
            Step::Climb { .. } if !vitals.state().can_fly() && now - last_time < STEADY / 10 => {
                return Ok(Action::Arm);
            }
            &mut Step::Climb { began, from } => Some(self.climb(now, began, from)),
            Step::Follow => {
                self.status.stage = if self.has_arrived {
                    Stage::Arrived
                } else {
                    Stage::Flying
                };
                self.follow(now)
            }
            &mut Step::Hold { until, follows } => {
                if now >= until {
                    self.enter(
                        Step::Land(Landing::new(
                            self.id,
                            last_position,
                            self.floor,
                            self.setup.vehicle.radius,
                        )),
                        Stage::Landing,
                    );
                }
                if follows {
                    self.follow(now)
                } else {
                    Some(Motion {
                        position: last_position,
                        ..Motion::default()
                    })
                }
            }
            Step::Land(landing) => {
                let reach = self.setup.vehicle.max_vel.x
                    * seconds(self.setup.params.lease_for(&self.setup.vehicle));
                let other = |pose: Pose| Other {
                    position: pose.position,
                    doubt: if now - pose.time > POSE_STALE {
                        reach
                    } else {
                        0.0
                    },
                };
                let others: Vec<_> = (0..self.poses.len())
                    .filter(|&k| k != self.id)
                    .filter_map(|k| self.poses[k])
                    .map(other)
                    .collect();
                landing.tick(
                    seconds(now - last_time).min(0.05),
                    &self.setup.world,
                    &others,
                )
            }
            &mut Step::Settle { began } => {
                if now - began > 3_000_000
                    || (now - began > STEADY && !vitals.state().is_flying())
                    || vitals.echoed_at.is_none()
                {
                    self.enter(Step::Done, Stage::Down);
                }
                None
            }
            Step::Cut if vitals.echoed_at.is_none() => {
                self.enter(Step::Done, Stage::Lost);
                None
            }
            Step::Cut if vitals.state().is_locked() => {
                self.enter(Step::Done, Stage::Stopped);
                None
            }
            Step::Cut => return Ok(Action::EmergencyStop),
            Step::Done => None,
        };
        let Some(reference) = reference else {
            match self.step {
                Step::Hop(_) => self.enter(Step::Wait, Stage::Hopped),
                Step::Land(_) => self.step = Step::Settle { began: now },
                _ => {}
            }
            return Ok(Action::MotorsOff);
        };
        self.references.push_front((now, reference));
        self.references.truncate(10);
        Ok(Action::Fly {
            reference,
            yaw: self.yaw,
        })
    }

    fn arm(
        &mut self,
        now: Micros,
        began: Micros,
        to_hop: bool,
        vitals: &Vitals,
        positions: Vec<Vec3>,
    ) -> Result<Action, String> {
        if now - began > ARMING_PATIENCE {
            return Err(format!(
                "it does not arm; its state is {:?}",
                vitals.state().active_states()
            ));
        }
        // The state is polled, so what it said before the request may be out of date.
        let is_armed = vitals.state().can_fly() && now - began > 150_000;
        if let Some(Pose {
            position,
            orientation: [x, y, z, w],
            ..
        }) = self
            .fresh_pose(now)
            .filter(|_| is_armed && !positions.is_empty())
        {
            self.floor = position.z;
            self.yaw = (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z));
            self.references = [(
                now,
                Motion {
                    position,
                    ..Motion::default()
                },
            )]
            .into();
            match self.hover {
                _ if to_hop => self.enter(Step::Hop(Hop::new(now, positions)), Stage::Hopping),
                Some(hover) if (hover - position).xy().norm() <= 0.1 => self.enter(
                    Step::Climb {
                        began: now,
                        from: position,
                    },
                    Stage::TakingOff,
                ),
                _ => {
                    return Err(
                        "it has been moved since the mission was planned; start again".into(),
                    );
                }
            }
        }
        Ok(Action::Arm)
    }

    fn climb(&mut self, now: Micros, began: Micros, from: Vec3) -> Motion {
        let way = self.hover.unwrap_or(from) - from;
        let duration_s = 1.0 + 1.5 * way.norm();
        let s = (seconds(now - began) / duration_s).min(1.0);
        if s == 1.0 {
            self.enter(Step::Follow, Stage::Flying);
        }
        // The minimum-jerk profile and its derivatives.
        Motion {
            position: from + way * (s * s * s * (10.0 - 15.0 * s + 6.0 * s * s)),
            velocity: way * (30.0 * s * s * (1.0 - s) * (1.0 - s) / duration_s),
            acceleration: way
                * (60.0 * s * (1.0 - s) * (1.0 - 2.0 * s) / (duration_s * duration_s)),
        }
    }

    /// Looks ahead along the plan in force, which leaves later plans their full time to arrive.
    fn follow(&mut self, now: Micros) -> Option<Motion> {
        self.followed_until = self.clock.at(now);
        let motion = self.follower.as_mut()?.reference(self.followed_until);
        let lead_s = seconds(SETPOINT_LEAD);
        Some(Motion {
            position: motion.position + motion.velocity * lead_s,
            velocity: motion.velocity + motion.acceleration * lead_s,
            ..motion
        })
    }
}
