//! Where one drone's marker can be. Its gate is a ball round where it should be, which grows for as
//! long as it is not seen.

use planner::basics::{Micros, Vec3, seconds};

/// A drone that was seen this lately has a gate too small for any other to be in.
const STEADY: Micros = 35_000;
pub(super) const GATE_LEAST_M: f64 = 0.02;
const STAMP_JITTER_S: f64 = 0.025;
const VELOCITY_ERROR: f64 = 0.25;
const ACCELERATION_MAX: f64 = 7.0;
/// Without frames a drone stops soon, so its gate stops too.
const COASTING_MAX_S: f64 = 0.3;
const GATE_MAX_M: f64 = 1.5;
const VELOCITY_SPAN: Micros = 25_000;
/// After a gap, any new marker in the gate as it then was raises a doubt for this long. The gate may
/// have caught a reflection, and this be the real one.
const WARY: Micros = 500_000;

#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub time: Micros,
    pub position: Vec3,
}

pub(super) struct Track {
    pub last: Sighting,
    /// The velocity is measured from here.
    earlier: Sighting,
    velocity: Vec3,
    wary_until: Micros,
    wary_m: f64,
}

impl Track {
    pub fn new(last: Sighting) -> Self {
        Self {
            last,
            earlier: last,
            velocity: Vec3::zeros(),
            wary_until: 0,
            wary_m: 0.0,
        }
    }

    pub fn is_steady(&self, time: Micros) -> bool {
        time - self.last.time <= STEADY
    }

    fn gate_m(&self, time: Micros) -> f64 {
        let unseen_s = seconds(time - self.last.time).max(0.0);
        let least_m = GATE_LEAST_M + STAMP_JITTER_S * self.velocity.norm();
        let grown_m = least_m + (VELOCITY_ERROR + ACCELERATION_MAX / 2.0 * unseen_s) * unseen_s;
        grown_m.min(GATE_MAX_M)
    }

    pub fn could_be_at(&self, time: Micros, point: Vec3) -> bool {
        let expected = self.last.position
            + self.velocity * seconds(time - self.last.time).clamp(0.0, COASTING_MAX_S);
        (point - expected).norm() <= self.gate_m(time)
    }

    pub fn is_wary_of(&self, time: Micros, point: Vec3) -> bool {
        time < self.wary_until && (point - self.last.position).norm() <= self.wary_m
    }

    pub fn stay_wary(&mut self, time: Micros) {
        self.wary_until = time + WARY;
    }

    pub fn see(&mut self, sighting: Sighting) {
        if !self.is_steady(sighting.time) {
            self.wary_m = self.gate_m(sighting.time);
            self.stay_wary(sighting.time);
        }
        let span = sighting.time - self.earlier.time;
        if span >= VELOCITY_SPAN {
            self.velocity = (sighting.position - self.earlier.position) / seconds(span);
            self.earlier = sighting;
        }
        self.last = sighting;
    }
}
