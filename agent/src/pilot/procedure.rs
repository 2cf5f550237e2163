//! A flight from floor to floor, with its checks and failsafes, as a state machine without I/O.
//! `docs/hardware.md` lists each trigger and action.

use std::collections::VecDeque;
use std::sync::Arc;

use planner::internal::{micros, seconds};
use planner::{Micros, Motion, Task, Vec3};
use proto::hardware::{Order, PilotStatus, Pose, Poses, Stage};
use proto::{Command, Correction, Follower, QuickestTransit, Setup};

use super::hop::Hop;
use super::landing::{Landing, Other};
use super::radio::{Action, Vitals};

/// The drone holds a setpoint for 20 ms, so each is taken from the middle of that time.
const SETPOINT_LEAD: Micros = 10_000;
const POSE_FRESH: Micros = 100_000;
const POSE_STALE: Micros = 750_000;
/// The firmware levels out after 500 ms without a setpoint, and cuts the motors after 2 s.
const ECHO_LATE: Micros = 450_000;
const ECHO_LOST: Micros = 2_000_000;
const PLANNER_SILENCE_MAX: Micros = 3_000_000;
const STANDSTILL_MAX: Micros = 25_000_000;
const CHECK_PATIENCE: Micros = 8_000_000;
const ARMING_PATIENCE: Micros = 2_000_000;
/// A check must pass, and a low battery must last, for this long.
const STEADY: Micros = 500_000;
const OFF_COURSE_MAX: Micros = 100_000;
const CLOCK_OFFSET_MAX: Micros = 50_000;
const FLOOR_TOLERANCE_M: f64 = 0.15;
const ESTIMATE_TOLERANCE_M: f64 = 0.03;
const OUT_OF_BOUNDS_M: f64 = 0.1;
const FLYAWAY_M: f64 = 1.0;
/// A battery under load reads about this much lower than at rest.
const SAG_V: f64 = 0.5;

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

/// Since when something has been true without a break.
#[derive(Default)]
struct Streak(Option<Micros>);

impl Streak {
    fn lasts(&mut self, now: Micros, is_true: bool, span: Micros) -> bool {
        self.0 = self.0.or(Some(now)).filter(|_| is_true);
        self.0.is_some_and(|since| now - since >= span)
    }
}

pub(super) struct Pilot {
    id: usize,
    setup: Arc<Setup>,
    clock: Box<dyn Fn(Micros) -> Micros + Send + Sync>,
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
            clock: Box::new(setup.faults.clock(id, setup.epoch)),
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
            (self.hover, self.follower) = (Some(task.start), Some(Follower::hovering(task.start)));
        }
    }

    pub fn hear_poses(&mut self, received: Micros, message: Poses) {
        self.transits.push_front(received.saturating_sub(message.time));
        self.transits.truncate(50);
        let offset = self.quickest.note(message.time, received);
        for (ours, theirs) in self.poses.iter_mut().zip(message.poses) {
            *ours = theirs.map(|pose| Pose { time: pose.time.saturating_add(offset), ..pose }).or(*ours);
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
        self.follower.as_mut()?.handle(self.followed_until, command).err()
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
        self.poses.iter().map(|pose| pose.map(|pose| pose.position)).collect()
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
        (self.step, self.status.stage) = (step, stage);
    }

    fn call_down(&mut self, now: Micros) {
        match self.step {
            Step::Check { .. } | Step::Wait | Step::Arm { .. } | Step::Hop(_) => {
                self.enter(Step::Settle { began: now }, self.status.stage)
            }
            Step::Climb { .. } | Step::Follow => {
                // By then the others have heard, and their last plans have run out too.
                let until = now + self.setup.params.lease_for(&self.setup.vehicle) + STEADY;
                self.enter(Step::Hold { until, follows: matches!(self.step, Step::Follow) }, Stage::Holding);
            }
            _ => {}
        }
    }

    fn advance(&mut self, now: Micros, vitals: &Vitals) -> Result<Action, String> {
        let (last_time, Motion { position: last_position, .. }) =
            self.references.front().copied().unwrap_or_default();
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
                return verdict.err().filter(|_| is_out_of_patience).map_or(Ok(Action::Nothing), Err);
            }
            Step::Wait => {
                let to_hop = self.status.stage == Stage::Checked && self.order == Order::Hop(self.id);
                if to_hop
                    || (self.status.stage == Stage::Hopped
                        && self.order == Order::TakeOff
                        && self.hover.is_some())
                {
                    self.step = Step::Arm { began: now, to_hop };
                }
                return Ok(Action::MotorsOff);
            }
            &mut Step::Arm { began, to_hop } => return self.arm(now, began, to_hop, vitals, positions),
            Step::Hop(hop) => hop.tick(now, self.id, &positions, &self.setup.drones)?,
            // The firmware ignores a request while it is armed, and may then disarm by its own timer.
            Step::Climb { .. } if !vitals.state().can_fly() && now - last_time < STEADY / 10 => {
                return Ok(Action::Arm);
            }
            &mut Step::Climb { began, from } => Some(self.climb(now, began, from)),
            Step::Follow => {
                self.status.stage = if self.has_arrived { Stage::Arrived } else { Stage::Flying };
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
                    Some(Motion { position: last_position, ..Motion::default() })
                }
            }
            Step::Land(landing) => {
                let reach =
                    self.setup.vehicle.max_vel.x * seconds(self.setup.params.lease_for(&self.setup.vehicle));
                let other = |pose: Pose| Other {
                    position: pose.position,
                    doubt: if now - pose.time > POSE_STALE { reach } else { 0.0 },
                };
                let others: Vec<_> = (0..self.poses.len())
                    .filter(|&k| k != self.id)
                    .filter_map(|k| self.poses[k])
                    .map(other)
                    .collect();
                landing.tick(seconds(now - last_time).min(0.05), &self.setup.world, &others)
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
        Ok(Action::Fly { reference, yaw: self.yaw })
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
            return Err(format!("it does not arm; its state is {:?}", vitals.state().active_states()));
        }
        // The state is polled, so what it said before the request may be out of date.
        let is_armed = vitals.state().can_fly() && now - began > 150_000;
        if let Some(Pose { position, orientation: [x, y, z, w], .. }) =
            self.fresh_pose(now).filter(|_| is_armed && !positions.is_empty())
        {
            (self.floor, self.yaw) = (position.z, (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z)));
            self.references = [(now, Motion { position, ..Motion::default() })].into();
            match self.hover {
                _ if to_hop => self.enter(Step::Hop(Hop::new(now, positions)), Stage::Hopping),
                Some(hover) if (hover - position).xy().norm() <= 0.1 => {
                    self.enter(Step::Climb { began: now, from: position }, Stage::TakingOff)
                }
                _ => return Err("it has been moved since the mission was planned; start again".into()),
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
            acceleration: way * (60.0 * s * (1.0 - s) * (1.0 - 2.0 * s) / (duration_s * duration_s)),
        }
    }

    /// Looks ahead along the plan in force, which leaves later plans their full time to arrive.
    fn follow(&mut self, now: Micros) -> Option<Motion> {
        self.followed_until = (self.clock)(now);
        let motion = self.follower.as_mut()?.reference(self.followed_until);
        let lead_s = seconds(SETPOINT_LEAD);
        Some(Motion {
            position: motion.position + motion.velocity * lead_s,
            velocity: motion.velocity + motion.acceleration * lead_s,
            ..motion
        })
    }

    /// The outer error is final. The inner one may pass with time.
    fn preflight(&self, now: Micros, vitals: &Vitals) -> Result<Result<(), String>, String> {
        let (Some(estimate), Some(pose), true) =
            (vitals.estimate, self.fresh_pose(now), self.positions().is_some())
        else {
            return Ok(Err("mocap does not see it".into()));
        };
        let (drone, state, [x, y, ..]) = (&self.setup.drones[self.id], vitals.state(), pose.orientation);
        if state.is_locked() || state.is_crashed() || state.is_tumbled() {
            return Err(format!("its state is {:?}; stand it upright and restart it", state.active_states()));
        }
        if vitals.voltage.is_nan() || vitals.voltage < drone.voltage_critical {
            return Err(format!(
                "its battery has {:.2} V, under the critical {} V; change it",
                vitals.voltage, drone.voltage_critical
            ));
        }
        if pose.position.z.abs() > FLOOR_TOLERANCE_M || 1.0 - 2.0 * (x * x + y * y) < 0.9 {
            return Err(format!(
                "mocap has it at z = {:.2} m or tilted, not level on the floor; check the up axis (--up) and the ground plane",
                pose.position.z
            ));
        }
        let mut transits = Vec::from(self.transits.clone());
        transits.sort_unstable();
        let (params, vehicle) = (&self.setup.params, &self.setup.vehicle);
        let braking = micros(vehicle.max_vel.component_div(&vehicle.max_acc).xy().max());
        let budget = params.lease_for(vehicle) - braking - params.replan_period;
        let latency = transits[transits.len() / 2] - transits[0] + (now - pose.time) + vitals.round_trip / 2;
        let error = (estimate - pose.position).norm();
        Ok(if transits[0].abs() > CLOCK_OFFSET_MAX {
            Err(format!(
                "its computer's clock is {} ms off the bridge's; synchronise them",
                transits[0] / 1000
            ))
        } else if vitals.echoed_at.is_none() || latency > budget {
            Err(format!(
                "poses and radio take {} ms, and the lease leaves {} ms; raise --lease",
                latency / 1000,
                budget / 1000
            ))
        } else if error.is_nan() || error > ESTIMATE_TOLERANCE_M {
            Err(format!(
                "its own estimate is {error:.2} m from mocap's; keep it still, and remove other positioning decks"
            ))
        } else {
            Ok(())
        })
    }

    /// Returns what calls the drone down, and itself handles what cannot wait for a landing.
    fn failsafe(&mut self, now: Micros, vitals: &Vitals) -> Option<String> {
        let silence =
            now - vitals.echoed_at.filter(|_| !matches!(self.step, Step::Check { .. } | Step::Done))?;
        if silence > ECHO_LOST {
            self.enter(Step::Done, Stage::Lost);
        }
        let is_powered = self.status.stage.is_airborne() || self.status.stage == Stage::Hopping;
        if silence > if is_powered { ECHO_LATE } else { ECHO_LOST } {
            return Some("its radio link is lost".into());
        }
        let pose = self.poses[self.id]
            .filter(|_| is_powered && !matches!(self.step, Step::Settle { .. } | Step::Cut))?;
        let (bounds, state) = (self.setup.world.bounds(), vitals.state());
        let outside = (pose.position - bounds.max).max().max((bounds.min - pose.position).xy().max());
        if outside > FLYAWAY_M || state.is_locked() || state.is_crashed() || state.is_tumbled() {
            self.step = Step::Cut;
            return Some(format!(
                "it is out of control ({outside:.1} m outside the bounds, {:?}), so its motors are cut",
                state.active_states()
            ));
        }
        let patience = if self.status.stage == Stage::Hopping { POSE_FRESH * 2 } else { POSE_STALE };
        if let Some(stale) =
            self.poses.iter().position(|pose| pose.is_none_or(|pose| now - pose.time > patience))
        {
            return Some(format!("the pose of {} is stale", self.setup.drones[stale].name));
        }
        if self.poses_are_late.lasts(now, self.fresh_pose(now).is_none(), POSE_STALE) {
            return Some(format!("its poses come {} ms late", (now - pose.time) / 1000));
        }
        if outside > OUT_OF_BOUNDS_M {
            return Some("it has left the bounds".into());
        }
        let wanted = self.references.iter().find(|(time, _)| *time <= pose.time).or(self.references.back());
        // Carried on to the pose's time, since a late tick of ours is no error of the drone's.
        let error = wanted.map_or(0.0, |(time, wanted)| {
            (wanted.position + wanted.velocity * seconds(pose.time - time) - pose.position).norm()
        });
        if self.off_course.lasts(
            now,
            error > self.setup.vehicle.radius && self.fresh_pose(now).is_some(),
            OFF_COURSE_MAX,
        ) {
            return Some(format!("its tracking error is {error:.2} m"));
        }
        if self.battery_is_low.lasts(
            now,
            vitals.voltage < self.setup.drones[self.id].voltage_critical - SAG_V,
            STEADY,
        ) {
            return Some(format!("its battery is low ({:.2} V)", vitals.voltage));
        }
        let positions = self.positions()?;
        if self.moved.0.is_empty()
            || self.moved.0.iter().zip(&positions).any(|(then, now)| (then - now).norm() > 0.1)
        {
            self.moved = (positions, now);
        }
        match self.step {
            Step::Follow if now - self.planner_heard_at > PLANNER_SILENCE_MAX => {
                Some("its planner is dead".into())
            }
            Step::Follow if now - self.moved.1 > STANDSTILL_MAX => {
                Some("the swarm has made no progress".into())
            }
            _ => None,
        }
    }
}
