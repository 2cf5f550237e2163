//! A Crazyflie as a pilot leaves it after the take-off: hovering, calibrated, and fed over a radio.

use basics::{Micros, Random, Vec3};

use super::airframe::Airframe;
use super::drone::{Crazyflie, Drive, STEP};
use crate::setpoint::Setpoint;

/// What a calibration may leave wrong in the thrust, as a share.
const CALIBRATION_ERROR: f64 = 0.03;
const RADIO_DELAY: Micros = 4_000;
/// How much older than its pilot knows a pose is.
const HIDDEN_AGE: Micros = 4_000;
const POSE_NOISE_M: f64 = 0.001;
/// Times within a setpoint's period. Poses go out between two setpoints.
const POSE_SENT: Micros = Setpoint::PERIOD / 2;
const POSE_ARRIVES: Micros = POSE_SENT + RADIO_DELAY;
/// How old its pilot knows a pose to be. It is measured in the period before.
const KNOWN_AGE: Micros = 16_000;
const POSE_MEASURED: Micros = Setpoint::PERIOD + POSE_SENT - KNOWN_AGE - HIDDEN_AGE;

pub(crate) struct Piloted {
    pub drone: Crazyflie,
    random: Random,
    /// The time since the last setpoint was sent.
    phase: Micros,
    sent: Setpoint,
    in_force: Setpoint,
    /// The last two measured positions, the older first.
    measured: [Vec3; 2],
}

impl Piloted {
    pub fn hovering(airframe: Airframe, position: Vec3, floor: f64, mut random: Random) -> Self {
        let mut drone =
            Crazyflie::standing(airframe, airframe.draw_mass(&mut random), position, 0.0);
        drone.body.hover(floor);
        drone.estimate.position = position;
        let error = random.between(-CALIBRATION_ERROR, CALIBRATION_ERROR);
        drone.controller.mass = drone.ideal_controller_mass() * (1.0 + error);
        let hover = Setpoint {
            position,
            ..Setpoint::default()
        };
        Self {
            drone,
            random,
            phase: 0,
            sent: hover,
            in_force: hover,
            measured: [position; 2],
        }
    }

    /// Returns what was sent.
    pub fn send(&mut self, setpoint: Setpoint) -> Setpoint {
        self.sent = setpoint.eased_from(self.sent.rates);
        self.phase = 0;
        self.sent
    }

    /// Flies for one [`STEP`].
    pub fn step(&mut self) {
        match self.phase {
            RADIO_DELAY => self.in_force = self.sent,
            POSE_MEASURED => {
                let noise = Vec3::from_fn(|_, _| self.random.between(-POSE_NOISE_M, POSE_NOISE_M));
                self.measured = [self.measured[1], self.drone.body.position + noise];
            }
            POSE_ARRIVES => {
                let position = self.sent.bring_up_to_date(self.measured[0], KNOWN_AGE);
                self.drone.estimate.observe(position);
            }
            _ => {}
        }
        self.phase += STEP;
        // The firmware cuts the motors of a drone that has tumbled.
        let drive = if self.drone.body.has_tumbled {
            Drive::Off
        } else {
            Drive::Track(self.in_force)
        };
        self.drone.step(drive, Vec3::zeros());
    }
}

#[cfg(test)]
mod tests {
    use planner::Motion;

    use super::*;

    /// The furthest from a reference that swings along x, and whether it tumbled.
    fn swing(
        choice: scenario::Airframe,
        peak_speed: f64,
        rad_s: f64,
        feeds_forward: bool,
    ) -> (f64, bool) {
        let mut piloted = Piloted::hovering(
            Airframe::of(choice, 0),
            Vec3::zeros(),
            -9.0,
            Random::keyed(&[1]),
        );
        let mut furthest = 0.0f64;
        for time in (0..4_000_000).step_by(STEP as usize) {
            let angle = basics::seconds(time) * rad_s;
            let [sin, cos] = [angle.sin(), angle.cos()];
            let way = Vec3::x() * peak_speed / 1.3;
            // From rest and with no step in acceleration.
            let motion = Motion {
                position: way * (1.0 - cos).powi(2) / (2.0 * rad_s),
                velocity: way * (1.0 - cos) * sin,
                acceleration: way * (sin * sin + cos - cos * cos) * rad_s,
            };
            let jerk = way * (4.0 * cos - 1.0) * sin * rad_s * rad_s;
            if time % Setpoint::PERIOD == 0 {
                piloted.send(Setpoint::new(&motion, feeds_forward.then_some(jerk), 0.0));
            }
            furthest = furthest.max((piloted.drone.body.position - motion.position).norm());
            piloted.step();
        }
        (furthest, piloted.drone.body.has_tumbled)
    }

    #[test]
    fn each_airframe_needs_the_feed_forward() {
        use scenario::Airframe::{Brushless, Stock, Upgrade};
        for choice in [Stock, Upgrade, Brushless] {
            let [with, without] = [true, false].map(|feeds| swing(choice, 1.0, 2.5, feeds).0);
            assert!(
                with < 0.06 && without > 0.09,
                "{choice:?}: {with} m and {without} m"
            );
        }
    }

    #[test]
    fn it_can_tumble() {
        assert!(swing(scenario::Airframe::Stock, 4.0, 4.0, false).1);
    }
}
