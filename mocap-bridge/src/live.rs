//! The bridge's part in a flight with Crazyflies: it relays poses and orders, and calls the whole
//! swarm down when one pilot is in trouble, so that this needs no orchestrator.

use basics::{Micros, Streak};
use edge::{Pose, Setup, Wire};
use proto::Truth;
use proto::hardware::{Order, PilotStatus, Poses, Stage};
use scenario::Drone;

use tracing::{info, warn};

use crate::capture::Capture;
use crate::markers::Markers;
use crate::natnet::Body;
use crate::tracker::Tracker;

/// The delay that no packet tells of. Poses are stamped this much earlier, which errs on the safe side.
pub(crate) const MOCAP_LATENCY: Micros = 10_000;
const PILOT_SILENCE_MAX: Micros = 1_000_000;
/// How long all hover on their goals before they land.
const DWELL: Micros = 1_000_000;
/// Among movers, the orchestrator gets this long to choose a moment.
pub const DWELL_AMONG_MOVERS: Micros = 15_000_000;
pub(crate) const UNSEEN_AFTER: Micros = 300_000;

pub(crate) struct Live {
    markers: Markers,
    drones: Vec<Drone>,
    pub tracker: Tracker,
    order: Order,
    /// `None` if the swarm waits for orders once all have arrived.
    dwell: Option<Micros>,
    /// Each pilot's last status and when it came.
    pilots: Vec<(PilotStatus, Micros)>,
    all_have_arrived: Streak,
    /// The first few bodies that match no drone.
    strangers: Vec<String>,
    /// Why the bridge ordered the landing.
    alarm: Option<String>,
    logged_trouble: Option<String>,
}

impl Live {
    pub fn new(setup: &Setup) -> Self {
        let drones = setup.drones.clone();
        let dwell = if setup.movers.is_empty() {
            DWELL
        } else {
            DWELL_AMONG_MOVERS
        };
        let tracker = Tracker::new(drones.len());
        let pilots = vec![Default::default(); drones.len()];
        Self {
            markers: Markers::new(&drones),
            drones,
            tracker,
            order: Order::Check,
            dwell: (!setup.stays).then_some(dwell),
            pilots,
            all_have_arrived: Streak::default(),
            strangers: Vec::new(),
            alarm: None,
            logged_trouble: None,
        }
    }

    pub fn observe(&mut self, capture: &Capture) {
        let time = capture.time - MOCAP_LATENCY;
        let motors_have_turned = self.order > Order::Check;
        for body in &capture.bodies {
            self.observe_body(time, body, motors_have_turned);
        }
        let Some(points) = &capture.markers else {
            return;
        };
        for (drone, finding) in self.markers.identify(time, points, motors_have_turned) {
            match finding {
                Ok(position) => self.tracker.observe(
                    drone,
                    Pose {
                        time,
                        position,
                        orientation: None,
                    },
                    motors_have_turned,
                ),
                Err(doubt) => self.tracker.doubts[drone] = Some(doubt),
            }
        }
    }

    fn observe_body(&mut self, time: Micros, body: &Body, motors_have_turned: bool) {
        match self
            .drones
            .iter()
            .position(|drone| body.is_called(&drone.body))
        {
            // A body takes a marker's place only on the floor.
            Some(drone)
                if self.markers.tracks(drone) && (motors_have_turned || !body.is_tracked) => {}
            Some(drone) if body.is_tracked => {
                self.markers.leave_out(drone);
                let pose = Pose {
                    time,
                    position: body.position,
                    orientation: Some(body.orientation),
                };
                self.tracker.observe(drone, pose, motors_have_turned);
            }
            Some(drone) => self.tracker.doubts[drone] = Some("is not tracked"),
            None => {
                let name = body.name.clone().unwrap_or(body.id.to_string());
                if self.strangers.len() < 20 && !self.strangers.contains(&name) {
                    self.strangers.push(name);
                }
            }
        }
    }

    pub fn hear_pilot(&mut self, now: Micros, drone: usize, status: PilotStatus) {
        self.pilots[drone] = (status, now);
    }

    pub fn give(&mut self, order: Order) {
        if order > self.order {
            info!(?order, alarm = self.alarm, "a new order");
            self.order = order;
        }
    }

    pub fn is_airborne(&self, now: Micros) -> bool {
        self.pilots.iter().any(|(status, heard)| {
            status.stage.is_airborne() && now - heard < 10 * PILOT_SILENCE_MAX
        })
    }

    pub fn tick(&mut self, now: Micros) -> (Poses, Option<Truth>) {
        self.log_trouble(now);
        if self.order == Order::TakeOff {
            let silent = self
                .pilots
                .iter()
                .position(|(_, heard)| now - heard > PILOT_SILENCE_MAX);
            self.alarm = silent
                .map(|drone| format!("the pilot of {} has gone silent", self.drones[drone].name));
            let statuses = || self.pilots.iter().map(|(status, _)| status);
            let all_arrived =
                statuses().all(|status| matches!(status.stage, Stage::Arrived | Stage::Down));
            // A drone that is down without trouble was told to land.
            let is_troubled =
                statuses().any(|status| status.trouble.is_some() && !status.lands_alone);
            let is_done = self
                .dwell
                .is_some_and(|dwell| self.all_have_arrived.lasts(now, all_arrived, dwell));
            if silent.is_some() || is_troubled || is_done {
                self.give(Order::Land);
            }
        }
        (
            Poses {
                time: now,
                order: self.order,
                poses: self.tracker.poses.to_wire(),
            },
            self.tracker.fresh(now),
        )
    }

    fn log_trouble(&mut self, now: Micros) {
        let trouble = self.trouble(now);
        match (&self.logged_trouble, &trouble) {
            (None, Some(trouble)) => warn!("{trouble}"),
            (Some(_), None) => info!("mocap sees every drone"),
            _ => {}
        }
        self.logged_trouble = trouble;
    }

    /// Why there are no frames, or why the bridge ordered the landing.
    pub fn trouble(&self, now: Micros) -> Option<String> {
        let unseen = self
            .tracker
            .poses
            .iter()
            .position(|pose| pose.is_none_or(|pose| now - pose.time > UNSEEN_AFTER));
        self.alarm.clone().or(unseen.map(|drone| {
            let Drone { name, body, .. } = &self.drones[drone];
            match (self.tracker.doubts[drone], self.tracker.poses[drone]) {
                (Some(doubt), _) if self.markers.tracks(drone) => format!("the marker of {name} {doubt}"),
                (None, Some(_)) if self.markers.tracks(drone) => "markers are no longer streamed".into(),
                (Some(doubt), _) => format!("the rigid body {body:?} of {name} {doubt}; check its markers"),
                (None, Some(_)) => format!("the rigid body {body:?} of {name} is no longer streamed"),
                (None, None) if self.strangers.is_empty() && self.tracker.poses.iter().all(Option::is_none) => format!(
                    "mocap sends no poses; give --natnet or --mocap and define a rigid body per drone, \
                     or publish poses on {}",
                    proto::keys::EXTERNAL_POSE
                ),
                (None, None) if self.markers.tracks(drone) => format!(
                    "mocap streams neither single markers nor a rigid body {body:?} for {name} (it has {:?}); motioncapture \
                     gives only bodies, so define one",
                    self.strangers
                ),
                (None, None) => format!(
                    "mocap streams no rigid body {body:?} for {name} (it has {:?}); name a body after the drone, \
                     or set `rigid_body` in the fleet file",
                    self.strangers
                ),
            }
        }))
    }
}
