//! What a pilot hears, and what calls it down. `steps` has what it does.

mod steps;

use std::sync::Arc;

use basics::{Micros, Vec3};
use edge::{Pose, Setup};
use physics::{FeedForward, Follower, Setpoint};
use proto::hardware::{Order, PilotStatus, Poses, Stage};
use proto::{Command, Correction, Speaks};
use scenario::SkewedClock;

use super::calibration::Calibration;
use super::climb::Climb;
use super::failsafes::Failsafes;
use super::hop::Hop;
use super::landing::Landing;
use super::preflight::Preflight;
use super::sightings::{FRESH, STALE, Sightings};
use super::trouble::Trouble;
use crate::radio::{Action, Setting, Vitals};

/// The firmware levels out after 500 ms without a setpoint, and cuts the motors after 2 s.
const ECHO_LATE: Micros = 450_000;
const ECHO_LOST: Micros = 2_000_000;
/// By this long after the lease, the others have heard too, and their last plans have run out.
const HOLD_MARGIN: Micros = 500_000;

enum Step {
    Check(Preflight),
    Wait,
    /// Arming, for the hop or else for the take-off.
    Arm {
        began: Micros,
        to_hop: bool,
    },
    Hop(Hop),
    Climb(Climb, Calibration),
    Follow,
    Hold {
        until: Micros,
        follows: bool,
    },
    Land(Landing),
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
    /// `None` while the motors are off.
    setpoint: Option<Setpoint>,
    feed_forward: FeedForward,
    setting: Option<Setting>,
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
            setpoint: None,
            feed_forward: FeedForward::default(),
            setting: None,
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
        if let Command::Heartbeat {
            has_arrived,
            should_land,
            ..
        } = *command
        {
            self.has_arrived = has_arrived;
            if should_land && matches!(self.step, Step::Follow) {
                self.call_down(now);
            }
        } else if !matches!(self.step, Step::Follow) {
            return None;
        }
        let (_, follower) = self.mission.as_mut()?;
        follower.handle(self.followed_until, command).err()
    }

    /// The pose to send to the drone.
    pub fn fresh_pose(&self, now: Micros) -> Option<Pose> {
        let mut pose = self.sightings.fresh(now)?;
        if let Some(setpoint) = &self.setpoint {
            pose.position = setpoint.bring_up_to_date(pose.position, now - pose.time);
        }
        Some(pose)
    }

    pub fn take_setting(&mut self) -> Option<Setting> {
        self.setting.take()
    }

    pub fn bridge_time(&self, now: Micros) -> Micros {
        now.saturating_sub(self.sightings.clock_offset)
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
        self.status.warnings.clone_from(&vitals.warnings);
        self.setpoint = None;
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
        let is_first_in_the_mission =
            self.status.trouble.is_none() && matches!(self.step, Step::Follow);
        self.status.lands_alone = self.setup.lands_singly
            && trouble.is_its_own()
            && (is_first_in_the_mission || self.status.lands_alone);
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
            Step::Climb(..) | Step::Follow => {
                let hold = Step::Hold {
                    until: now + self.setup.lease() + HOLD_MARGIN,
                    follows: matches!(self.step, Step::Follow),
                };
                self.enter(hold, Stage::Holding);
            }
            Step::Hold { .. } | Step::Land(_) | Step::Settle { .. } | Step::Cut | Step::Done => {}
        }
    }
}
