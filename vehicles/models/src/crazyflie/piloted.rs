//! A Crazyflie as a pilot leaves it after the take-off: hovering, tuned, calibrated, and fed over a radio.

use planner::Motion;
use planner::basics::{Micros, Random, Vec3};
use scenario::{Estimate, Profile};

use super::STEP;
use super::body::Body;
use super::cameras::Cameras;
use super::drone::{Crazyflie, Drive};
use super::tuning::{DRAG_PARAMETERS, Parameters, sets_drag, tuned};
use crate::drag::USUAL_DRAG;
use crate::heading::Heading;
use crate::setpoint::{FeedForward, Setpoint};

/// What a calibration may leave wrong in the thrust, as a share.
pub(super) const CALIBRATION_ERROR: f64 = 0.03;
const TRIMS: usize = 8;
const RADIO_DELAY: Micros = 4_000;
/// Times within a setpoint's period. Poses go out between two setpoints.
const POSE_ARRIVES: Micros = Setpoint::PERIOD / 2 + RADIO_DELAY;
/// How old its pilot knows a pose to be, and how much older it is when it arrives.
const KNOWN_AGE: Micros = 16_000;
const HIDDEN_AGE: Micros = 4_000;

pub struct Piloted {
    pub drone: Crazyflie,
    /// With one, its poses have no orientation.
    pub has_single_marker: bool,
    /// As an acceleration.
    pub(super) wind: Vec3,
    cameras: Cameras,
    feed_forward: FeedForward,
    /// The drag that the filter was last told. `None` if it keeps the fleet's.
    told_drag: Option<f64>,
    /// The time since the last setpoint was sent.
    phase: Micros,
    sent: Setpoint,
    in_force: Setpoint,
}

impl Piloted {
    /// `own` are the fleet's parameters.
    pub fn hovering(body: Body, floor: f64, own: &Parameters, random: Random) -> Self {
        Self::hovering_by(Estimate::Kalman, body, floor, own, random)
    }

    pub(crate) fn hovering_by(
        estimate: Estimate,
        body: Body,
        floor: f64,
        own: &Parameters,
        mut random: Random,
    ) -> Self {
        let hover = Setpoint {
            position: body.position,
            ..Setpoint::default()
        };
        let cameras = Cameras::new(&body, KNOWN_AGE + HIDDEN_AGE, random.fork());
        let mut drone = Crazyflie::hovering(body, floor, random.fork());
        drone.is_exact = estimate == Estimate::Exact;
        for (name, value) in tuned(own) {
            drone.set_parameter(&name, value);
        }
        drone.calibrate(0.0);
        let mut piloted = Self {
            drone,
            has_single_marker: false,
            wind: Vec3::zeros(),
            cameras,
            feed_forward: FeedForward::default(),
            told_drag: (!sets_drag(own)).then_some(USUAL_DRAG),
            phase: 0,
            sent: hover,
            in_force: hover,
        };
        piloted.trim(random.between(-CALIBRATION_ERROR, CALIBRATION_ERROR));
        piloted
    }

    /// As a pilot does, it goes by the height of a hover. Noisy commands cost slow motors some thrust.
    fn trim(&mut self, error: f64) {
        let hover = self.sent;
        for _ in 0..TRIMS {
            for _ in 0..Profile::CRAZYFLIE.trim_period / Setpoint::PERIOD {
                self.send(hover);
                (0..Setpoint::PERIOD / STEP).for_each(|_| self.step());
            }
            let sag = hover.position.z - self.drone.body.position.z;
            self.drone.controller.mass *= 1.0 + Profile::CRAZYFLIE.trim_per_m * sag;
        }
        self.drone.controller.mass *= 1.0 + error;
        let drift = self.drone.body.position - hover.position;
        self.drone.body.position -= drift;
        self.drone.estimate.position -= drift;
        self.cameras.forget(&self.drone.body);
    }

    /// Sends the setpoint for this point of a plan, and returns it.
    pub fn follow(&mut self, motion: &Motion, jerk: Option<Vec3>, heading: Heading) -> Setpoint {
        let setpoint = self.feed_forward.setpoint(motion, jerk, heading);
        self.send(setpoint);
        setpoint
    }

    /// Call it once a [`Setpoint::PERIOD`].
    pub fn send(&mut self, setpoint: Setpoint) {
        self.sent = setpoint;
        self.phase = 0;
    }

    /// Flies for one [`STEP`].
    pub fn step(&mut self) {
        match self.phase {
            RADIO_DELAY => self.in_force = self.sent,
            POSE_ARRIVES => {
                let (position, orientation) = self.cameras.pose();
                self.drone.estimate.observe(
                    self.sent.bring_up_to_date(position, KNOWN_AGE),
                    (!self.has_single_marker).then_some(orientation),
                );
                self.measure_drag();
            }
            _ => {}
        }
        self.phase += STEP;
        self.drone.step(Drive::Track(self.in_force), self.wind);
        self.cameras.watch(&self.drone.body);
    }

    fn measure_drag(&mut self) {
        let gauge = &mut self.feed_forward.gauge;
        gauge.observe(self.drone.airflow());
        if let Some(drag) = self.told_drag.and_then(|told| gauge.correction_to(told)) {
            self.told_drag = Some(drag);
            for name in DRAG_PARAMETERS {
                self.drone.set_parameter(name, drag);
            }
        }
    }
}
