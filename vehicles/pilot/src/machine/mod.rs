//! What a pilot hears, and what it does about trouble. `steps` has the flight itself.

mod steps;

use std::sync::Arc;

use models::{FeedForward, Follower, Heading, Setpoint};
use planner::basics::{Micros, Vec3};
use proto::pilots::{Call, OwnPose, PilotStatus, Pose, Poses, SentSetpoint, Stage};
use proto::{Command, Correction, Intent, Setup, Trouble};
use scenario::SkewedClock;

use crate::calibration::Calibration;
use crate::descent::Descent;
use crate::failsafes::Failsafes;
use crate::hop::Hop;
use crate::lighthouse::Lighthouse;
use crate::link::Link;
use crate::preflight::Preflight;
use crate::sightings::{FRESH, STALE, Sightings};
use crate::signals::{Action, Setting, Vitals};
use crate::touchdown::Touchdown;

/// A silent link is given up this long before the drone would begin to drift.
const ECHO_MARGIN: Micros = 50_000;
/// By this long after the lease, the others have heard too, and their last plans have run out.
const HOLD_MARGIN: Micros = 500_000;

enum Step {
    Check(Preflight),
    /// In place of a pilot that has died, until the drone is heard and seen.
    TakeOver {
        began: Micros,
    },
    Wait,
    /// Arming, for the hop or else for a take-off.
    Arm {
        began: Micros,
        to_hop: bool,
    },
    Hop(Hop),
    /// At the thrust of a hover, so that slow motors do not lag behind the first plan.
    SpinUp {
        began: Micros,
    },
    /// Following plans. At the top of each take-off, it calibrates the thrust.
    Follow(Option<Calibration>),
    Touchdown(Touchdown),
    /// Finishing its last plan, before a descent without one.
    Hold,
    Descend(Descent),
    Settle {
        began: Micros,
    },
    Cut,
    Done,
}

/// What a turn has for the bridge and for the record.
pub struct Turn {
    pub own_pose: Option<OwnPose>,
    pub setpoint: Option<SentSetpoint>,
}

pub struct Pilot {
    id: usize,
    setup: Arc<Setup>,
    clock: SkewedClock,
    step: Step,
    status: PilotStatus,
    call: Call,
    is_pose_turn: bool,
    /// Once it is called down, when the plans of all have run out.
    all_rest_at: Micros,
    /// Whether it stays on the floor once it is there.
    is_called_down: bool,
    intent: Intent,
    sightings: Sightings,
    /// `None` under mocap.
    lighthouse: Option<Lighthouse>,
    /// With Lighthouse, of its newest estimate.
    is_on_plan: bool,
    failsafes: Failsafes,
    /// `None` until it is known where its plans begin.
    follower: Option<Follower>,
    followed_until: Micros,
    /// The heights at which it stood for the hop, and for its last take-off.
    floor: f64,
    stand: f64,
    heading: Heading,
    /// The time and position of the last reference.
    last_reference: (Micros, Vec3),
    /// `None` while the motors are off.
    setpoint: Option<Setpoint>,
    feed_forward: FeedForward,
    setting: Option<Setting>,
}

impl Pilot {
    /// `clock` is the one that its agent's plans are timed by.
    pub fn new(id: usize, clock: SkewedClock, setup: Arc<Setup>) -> Self {
        Self {
            id,
            clock,
            step: Step::Check(Preflight::default()),
            status: PilotStatus::default(),
            call: Call::Check,
            is_pose_turn: id.is_multiple_of(2),
            is_called_down: false,
            all_rest_at: 0,
            intent: Intent::default(),
            sightings: Sightings::new(id, setup.agents),
            lighthouse: setup.has_lighthouse().then(Lighthouse::default),
            is_on_plan: true,
            failsafes: Failsafes::new(id, setup.clone()),
            follower: None,
            followed_until: 0,
            floor: 0.0,
            stand: 0.0,
            heading: Heading::default(),
            last_reference: (0, Vec3::zeros()),
            setpoint: None,
            feed_forward: FeedForward::default(),
            setting: None,
            setup,
        }
    }

    /// Brings down a drone that may be flying. Nobody knows its plans any more.
    pub fn take_over(&mut self, now: Micros, is_aloft: bool) {
        self.report(&Trouble::Restarted);
        let stage = if is_aloft {
            Stage::Holding
        } else {
            Stage::Hopped
        };
        self.enter(Step::TakeOver { began: now }, stage);
    }

    /// Call every 10 ms. Poses and setpoints take turns, so each goes out at 50 Hz.
    pub fn turn(&mut self, now: Micros, link: &mut impl Link) -> Turn {
        let vitals = link.vitals();
        let mut turn = Turn {
            own_pose: self.own_pose(now, &vitals),
            setpoint: None,
        };
        self.is_pose_turn = !self.is_pose_turn;
        if self.is_pose_turn {
            if let Some(pose) = self.fresh_pose(now) {
                link.send_pose(now, pose);
            }
            return turn;
        }
        let action = self.tick(now, &vitals);
        if link.send(now, action)
            && let Action::Fly(setpoint) = action
        {
            turn.setpoint = Some(setpoint.sent_at(self.bridge_time(now)));
        }
        if let Some(setting) = self.setting.take() {
            link.change(now, setting);
        }
        turn
    }

    pub fn status(&self) -> &PilotStatus {
        &self.status
    }

    pub fn note_lag(&mut self, lag: Micros) {
        self.status.lag = self.status.lag.max(lag);
    }

    pub fn lacks_start(&self) -> bool {
        self.follower.is_none()
    }

    /// Its plans begin on the floor below this point. Until the preflight has passed, its height may be far off.
    pub fn hear_start(&mut self, start: Vec3) {
        let is_checked = !matches!(self.step, Step::Check(_) | Step::TakeOver { .. });
        if let Some(pose) = self
            .sightings
            .own()
            .filter(|_| is_checked && self.lacks_start())
        {
            let stand = Vec3::new(start.x, start.y, pose.position.z);
            self.follower = Some(Follower::hovering(stand));
        }
    }

    pub fn hear_poses(&mut self, received: Micros, message: &Poses) {
        self.sightings.hear(received, message);
        self.call = self.call.max(message.call);
        if message.descending.contains(&self.id) {
            self.call = Call::Land;
        }
    }

    pub fn hear_command(&mut self, command: &Command) -> Option<Box<Correction>> {
        match *command {
            Command::Heartbeat { intent, .. } => {
                let heading = intent.heading.or(self.intent.heading);
                self.intent = Intent { heading, ..intent };
            }
            Command::Fly(_) if !matches!(self.step, Step::Follow(_)) => return None,
            Command::Fly(_) => {}
        }
        self.follower
            .as_mut()?
            .handle(self.followed_until, command)
            .err()
    }

    /// What to tell the bridge, if the drone has reported a new estimate.
    fn own_pose(&mut self, now: Micros, vitals: &Vitals) -> Option<OwnPose> {
        let pose = self.lighthouse.as_mut()?.hear(vitals.fix?)?;
        self.is_on_plan = match self.setpoint {
            Some(_) => self.failsafes.shortfall(&pose).norm() <= self.setup.params.position_error,
            // One that has come down by itself has left its plans.
            None if self.is_called_down || self.lacks_start() => true,
            None => self.stands_where_its_plans_end(&pose),
        };
        // A standing drone's estimate that drifts would only mislead the others.
        let is_trusted = self.setpoint.is_some() || vitals.knows_its_place();
        let time = self.bridge_time(pose.time);
        Some(OwnPose {
            pose: Pose { time, ..pose },
            is_on_plan: self.is_on_plan && is_trusted && now - pose.time <= FRESH,
            geometry: vitals.geometry,
        })
    }

    /// The pose to send to the drone, if it needs one.
    fn fresh_pose(&self, now: Micros) -> Option<Pose> {
        let mut pose = self
            .sightings
            .fresh(now)
            .filter(|_| self.lighthouse.is_none())?;
        if let Some(setpoint) = &self.setpoint {
            pose.position = setpoint.bring_up_to_date(pose.position, now - pose.time);
        }
        Some(pose)
    }

    fn bridge_time(&self, now: Micros) -> Micros {
        now.saturating_sub(self.sightings.clock_offset)
    }

    /// Reports a trouble. While plans can still bring the drone down, it leaves that to the conductor.
    pub fn meet(&mut self, now: Micros, trouble: Trouble) {
        let trouble = match &self.lighthouse {
            Some(lighthouse) => lighthouse.explain(now, trouble),
            None => trouble,
        };
        self.report(&trouble);
        if matches!(trouble, Trouble::OutOfControl { .. }) {
            self.step = Step::Cut;
        } else if trouble.ends_plans() || !matches!(self.step, Step::Follow(_)) {
            self.call_down(now);
        }
    }

    pub fn emergency_stop(&mut self) {
        self.report(&Trouble::EmergencyStop);
        self.step = Step::Cut;
    }

    fn tick(&mut self, now: Micros, vitals: &Vitals) -> Action {
        self.status.voltage = vitals.voltage;
        self.status.warnings.clone_from(&vitals.warnings);
        self.setpoint = None;
        if let Err(trouble) = self.check_safety(now, vitals) {
            self.meet(now, trouble);
        }
        if self.call == Call::Land {
            self.call_down(now);
        }
        self.advance(now, vitals).unwrap_or_else(|trouble| {
            self.meet(now, trouble);
            Action::MotorsOff
        })
    }

    /// The first stands, unless the others could fly on with that and not with this one.
    fn report(&mut self, trouble: &Trouble) {
        let gives_way = |first: &Trouble| {
            first.kind().is_one_drones_own() && !trouble.kind().is_one_drones_own()
        };
        if self.status.trouble.as_ref().is_none_or(gives_way) {
            self.status.trouble = Some(trouble.clone());
        }
    }

    fn enter(&mut self, step: Step, stage: Stage) {
        self.step = step;
        self.status.stage = stage;
    }

    fn check_safety(&mut self, now: Micros, vitals: &Vitals) -> Result<(), Trouble> {
        let Some(echoed_at) = vitals.echoed_at else {
            return Ok(());
        };
        let profile = self.setup.model.profile();
        if matches!(
            self.step,
            Step::Check(_) | Step::TakeOver { .. } | Step::Done
        ) {
            return Ok(());
        }
        if now - echoed_at > profile.falls_after {
            self.enter(Step::Done, Stage::Lost);
            return Err(Trouble::RadioLost);
        }
        let is_late = now - echoed_at > profile.drifts_after - ECHO_MARGIN;
        let is_hopping = self.status.stage == Stage::Hopping;
        let has_thrust = is_hopping
            || self.status.stage.is_airborne()
            || matches!(self.step, Step::SpinUp { .. });
        if is_late && (has_thrust || matches!(self.step, Step::Arm { .. })) {
            return Err(Trouble::RadioLost);
        }
        // On the floor too, since the others cannot fly near a drone whose place is unknown.
        if let Some(lighthouse) = self.lighthouse.as_mut().filter(|_| self.call > Call::Check)
            && let Err(trouble) = lighthouse.check(now, self.is_on_plan)
            && !matches!(self.step, Step::Settle { .. } | Step::Cut)
        {
            self.meet(now, trouble);
        }
        if !has_thrust || matches!(self.step, Step::Settle { .. } | Step::Cut) {
            return Ok(());
        }
        let pose_patience = if is_hopping { 2 * FRESH } else { STALE };
        self.failsafes
            .check(now, &self.sightings, vitals, pose_patience)
    }

    /// Takes no more plans, and comes down by itself.
    fn call_down(&mut self, now: Micros) {
        self.is_called_down = true;
        match self.step {
            Step::Check(_) | Step::Wait | Step::Arm { .. } | Step::Hop(_) | Step::SpinUp { .. } => {
                self.step = Step::Settle { began: now }
            }
            Step::Follow(_) => {
                self.all_rest_at = now + self.setup.lease + HOLD_MARGIN;
                self.enter(Step::Hold, Stage::Holding);
            }
            _ => {}
        }
    }
}
