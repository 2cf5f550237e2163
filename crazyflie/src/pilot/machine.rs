//! The steps of a flight, and what leads from each to the next.

use std::sync::Arc;

use basics::{Micros, Vec3, seconds};
use edge::{Pose, Setup};
use physics::Follower;
use planner::Motion;
use proto::hardware::{Order, PilotStatus, Poses, Stage};
use proto::{Command, Correction, Speaks};
use scenario::SkewedClock;

use super::climb::Climb;
use super::failsafes::Failsafes;
use super::hop::Hop;
use super::landing::{Landing, Other};
use super::preflight::Preflight;
use super::sightings::{FRESH, STALE, Sightings};
use super::trouble::Trouble;
use crate::radio::{Action, Vitals};

/// The drone holds a setpoint for 20 ms, so each is taken from the middle of that time.
const SETPOINT_LEAD: Micros = 10_000;
/// The firmware levels out after 500 ms without a setpoint, and cuts the motors after 2 s.
const ECHO_LATE: Micros = 450_000;
const ECHO_LOST: Micros = 2_000_000;
const ARMING_PATIENCE: Micros = 2_000_000;
/// The drone's state is polled, so for this long it may be that from before a request.
const STATE_AGE_MAX: Micros = 150_000;
/// How far from below its start a drone may take off.
const MOVED_MAX_M: f64 = 0.1;
/// By this long after the lease, the others have heard too, and their last plans have run out.
const HOLD_MARGIN: Micros = 500_000;
const SETTLING: std::ops::Range<Micros> = 500_000..3_000_000;

enum Step {
    Check(Preflight),
    Wait,
    /// Arming, for the hop or else for the take-off.
    Arm {
        began: Micros,
        to_hop: bool,
    },
    Hop(Hop),
    Climb(Climb),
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

pub(crate) struct Pilot {
    id: usize,
    setup: Arc<Setup>,
    clock: SkewedClock,
    step: Step,
    status: PilotStatus,
    order: Order,
    sightings: Sightings,
    failsafes: Failsafes,
    /// Where the mission begins, and the follower of its plans.
    mission: Option<(Vec3, Follower)>,
    followed_until: Micros,
    has_arrived: bool,
    floor: f64,
    yaw: f64,
    /// The time and position of the last reference.
    last_reference: (Micros, Vec3),
}

impl Pilot {
    pub fn new(id: usize, setup: Arc<Setup>, now: Micros) -> Self {
        Self {
            id,
            clock: setup.faults.clock(id, setup.epoch),
            step: Step::Check(Preflight::default()),
            status: PilotStatus {
                speaks: Speaks::THIS_RELEASE,
                ..PilotStatus::default()
            },
            order: Order::Check,
            sightings: Sightings::new(id, setup.agents),
            failsafes: Failsafes::new(id, setup.clone(), now),
            mission: None,
            followed_until: 0,
            has_arrived: false,
            floor: 0.0,
            yaw: 0.0,
            last_reference: (now, Vec3::zeros()),
            setup,
        }
    }

    pub fn status(&self) -> &PilotStatus {
        &self.status
    }

    pub fn note_lag(&mut self, lag: Micros) {
        self.status.lag = self.status.lag.max(lag);
    }

    pub fn lacks_start(&self) -> bool {
        self.mission.is_none()
    }

    pub fn hear_start(&mut self, start: Vec3) {
        self.mission
            .get_or_insert_with(|| (start, Follower::hovering(start)));
    }

    pub fn hear_poses(&mut self, received: Micros, message: &Poses) {
        self.sightings.hear(received, message);
        self.order = self.order.max(message.order);
    }

    pub fn hear_command(&mut self, now: Micros, command: &Command) -> Option<Box<Correction>> {
        self.failsafes.planner_heard_at = now;
        if let Command::Heartbeat { has_arrived, .. } = *command {
            self.has_arrived = has_arrived;
        } else if !matches!(self.step, Step::Follow) {
            return None;
        }
        let (_, follower) = self.mission.as_mut()?;
        follower.handle(self.followed_until, command).err()
    }

    pub fn fresh_pose(&self, now: Micros) -> Option<Pose> {
        self.sightings.fresh(now)
    }

    pub fn abort(&mut self, now: Micros, trouble: Trouble) {
        self.note_trouble(&trouble);
        self.call_down(now);
    }

    pub fn emergency_stop(&mut self) {
        self.note_trouble(&Trouble::EmergencyStop);
        self.step = Step::Cut;
    }

    pub fn tick(&mut self, now: Micros, vitals: &Vitals) -> Action {
        self.status.voltage = vitals.voltage;
        if let Err(trouble) = self.check_safety(now, vitals) {
            if matches!(trouble, Trouble::OutOfControl { .. }) {
                self.step = Step::Cut;
            }
            self.abort(now, trouble);
        } else if self.order == Order::Land {
            self.call_down(now);
        }
        self.advance(now, vitals).unwrap_or_else(|trouble| {
            self.abort(now, trouble);
            Action::MotorsOff
        })
    }

    fn note_trouble(&mut self, trouble: &Trouble) {
        self.status
            .trouble
            .get_or_insert_with(|| trouble.to_string());
    }

    fn enter(&mut self, step: Step, stage: Stage) {
        self.step = step;
        self.status.stage = stage;
    }

    fn check_safety(&mut self, now: Micros, vitals: &Vitals) -> Result<(), Trouble> {
        let Some(echoed_at) = vitals.echoed_at else {
            return Ok(());
        };
        if matches!(self.step, Step::Check(_) | Step::Done) {
            return Ok(());
        }
        if now - echoed_at > ECHO_LOST {
            self.enter(Step::Done, Stage::Lost);
            return Err(Trouble::RadioLost);
        }
        let is_hopping = self.status.stage == Stage::Hopping;
        if !is_hopping && !self.status.stage.is_airborne() {
            return Ok(());
        }
        if now - echoed_at > ECHO_LATE {
            return Err(Trouble::RadioLost);
        }
        if matches!(self.step, Step::Settle { .. } | Step::Cut) {
            return Ok(());
        }
        let pose_patience = if is_hopping { 2 * FRESH } else { STALE };
        self.failsafes
            .check(now, &self.sightings, vitals, pose_patience)?;
        if matches!(self.step, Step::Follow) {
            self.failsafes.check_mission(now)?;
        }
        Ok(())
    }

    fn call_down(&mut self, now: Micros) {
        match self.step {
            Step::Check(_) | Step::Wait | Step::Arm { .. } | Step::Hop(_) => {
                self.step = Step::Settle { began: now }
            }
            Step::Climb(_) | Step::Follow => {
                let hold = Step::Hold {
                    until: now + self.setup.lease() + HOLD_MARGIN,
                    follows: matches!(self.step, Step::Follow),
                };
                self.enter(hold, Stage::Holding);
            }
            Step::Hold { .. } | Step::Land(_) | Step::Settle { .. } | Step::Cut | Step::Done => {}
        }
    }

    /// An error arises only on the floor or within centimetres of it.
    fn advance(&mut self, now: Micros, vitals: &Vitals) -> Result<Action, Trouble> {
        match &mut self.step {
            Step::Check(preflight) => {
                let drone = &self.setup.drones[self.id];
                if preflight.tick(now, drone, &self.setup, &self.sightings, vitals)? {
                    self.enter(Step::Wait, Stage::Checked);
                }
                Ok(Action::Nothing)
            }
            Step::Wait => Ok(self.wait(now)),
            &mut Step::Arm { began, to_hop } => self.arm(now, now - began, to_hop, vitals),
            Step::Hop(hop) => {
                let positions = self.sightings.positions().unwrap_or_default();
                let reference = hop.tick(now, self.id, &positions, &self.setup.drones)?;
                if reference.is_none() {
                    self.enter(Step::Wait, Stage::Hopped);
                }
                Ok(self.fly(now, reference))
            }
            &mut Step::Climb(climb) => Ok(self.climb(now, climb, vitals)),
            Step::Follow => {
                self.status.stage = if self.has_arrived {
                    Stage::Arrived
                } else {
                    Stage::Flying
                };
                Ok(self.follow(now))
            }
            &mut Step::Hold { until, follows } => Ok(self.hold(now, until, follows)),
            Step::Land(landing) => {
                let step_s = seconds(now - self.last_reference.0).min(0.05);
                let others = others(now, &self.setup, &self.sightings);
                let reference = landing.tick(step_s, &self.setup.world, &others);
                if reference.is_none() {
                    self.step = Step::Settle { began: now };
                }
                Ok(self.fly(now, reference))
            }
            &mut Step::Settle { began } => Ok(self.settle(now - began, vitals)),
            Step::Cut => Ok(self.cut(vitals)),
            Step::Done => Ok(Action::MotorsOff),
        }
    }

    /// `None` stops the motors.
    fn fly(&mut self, now: Micros, reference: Option<Motion>) -> Action {
        let Some(reference) = reference else {
            return Action::MotorsOff;
        };
        self.last_reference = (now, reference.position);
        self.failsafes.note_reference(now, reference);
        Action::Fly {
            reference,
            yaw: self.yaw,
        }
    }

    fn wait(&mut self, now: Micros) -> Action {
        let to_hop = self.status.stage == Stage::Checked && self.order == Order::Hop(self.id);
        let to_climb = self.status.stage == Stage::Hopped
            && self.order == Order::TakeOff
            && self.mission.is_some();
        if to_hop || to_climb {
            self.step = Step::Arm { began: now, to_hop };
        }
        Action::MotorsOff
    }

    fn arm(
        &mut self,
        now: Micros,
        waited: Micros,
        to_hop: bool,
        vitals: &Vitals,
    ) -> Result<Action, Trouble> {
        if waited > ARMING_PATIENCE {
            return Err(Trouble::NotArming(vitals.state_text()));
        }
        if vitals.state().can_fly()
            && waited > STATE_AGE_MAX
            && let Some(pose) = self.sightings.fresh(now)
            && let Some(positions) = self.sightings.positions()
        {
            self.floor = pose.position.z;
            self.yaw = pose.yaw();
            self.last_reference = (now, pose.position);
            self.failsafes.forget_references();
            match self.mission {
                _ if to_hop => self.enter(Step::Hop(Hop::new(now, positions)), Stage::Hopping),
                Some((start, _)) if (start - pose.position).xy().norm() <= MOVED_MAX_M => {
                    self.enter(
                        Step::Climb(Climb::new(now, pose.position, start)),
                        Stage::TakingOff,
                    );
                }
                _ => return Err(Trouble::Moved),
            }
        }
        Ok(Action::Arm)
    }

    fn climb(&mut self, now: Micros, climb: Climb, vitals: &Vitals) -> Action {
        // The firmware ignores a request while it is armed, and may then disarm by its own timer.
        if !vitals.state().can_fly() && now - self.last_reference.0 < 50_000 {
            return Action::Arm;
        }
        if climb.is_over(now) {
            self.enter(Step::Follow, Stage::Flying);
        }
        self.fly(now, Some(climb.reference(now)))
    }

    /// Looks ahead along the plan in force, which leaves later plans their full time to arrive.
    fn follow(&mut self, now: Micros) -> Action {
        self.followed_until = self.clock.at(now);
        let reference = self.mission.as_mut().map(|(_, follower)| {
            let motion = follower.reference(self.followed_until);
            let lead_s = seconds(SETPOINT_LEAD);
            Motion {
                position: motion.position + motion.velocity * lead_s,
                velocity: motion.velocity + motion.acceleration * lead_s,
                ..motion
            }
        });
        self.fly(now, reference)
    }

    fn hold(&mut self, now: Micros, until: Micros, follows: bool) -> Action {
        let position = self.last_reference.1;
        if now >= until {
            let landing = Landing::new(self.id, position, self.floor, self.setup.vehicle.radius);
            self.enter(Step::Land(landing), Stage::Landing);
        }
        if follows {
            self.follow(now)
        } else {
            self.fly(
                now,
                Some(Motion {
                    position,
                    ..Motion::default()
                }),
            )
        }
    }

    fn settle(&mut self, waited: Micros, vitals: &Vitals) -> Action {
        let has_settled = waited > SETTLING.start && !vitals.state().is_flying();
        if has_settled || waited > SETTLING.end || vitals.echoed_at.is_none() {
            self.enter(Step::Done, Stage::Down);
        }
        Action::MotorsOff
    }

    fn cut(&mut self, vitals: &Vitals) -> Action {
        if vitals.echoed_at.is_none() {
            self.enter(Step::Done, Stage::Lost);
        } else if vitals.state().is_locked() {
            self.enter(Step::Done, Stage::Stopped);
        } else {
            return Action::EmergencyStop;
        }
        Action::MotorsOff
    }
}

/// A drone whose pose is stale may since have flown its last plan to the end.
fn others(now: Micros, setup: &Setup, sightings: &Sightings) -> Vec<Other> {
    let reach = setup.vehicle.max_vel.x * seconds(setup.lease());
    let other = |pose: Pose| Other {
        position: pose.position,
        doubt: if now - pose.time > STALE { reach } else { 0.0 },
    };
    sightings.others().map(other).collect()
}
