//! How a Crazyflie behaves, written from the documented behaviour of its firmware: the estimator,
//! the controller, arming and the watchdogs, around the same body as the `quadrotor` vehicle.

use basics::{Micros, Vec3, seconds};
use physics::quadrotor::{self, GRAVITY};
use planner::Motion;

const LEVEL_OUT_AFTER: Micros = 500_000;
const LOCK_AFTER: Micros = 2_000_000;
const STOP_WATCHDOG: Micros = 1_000_000;
const DISARM_UNUSED: Micros = 30_000_000;
const DISARM_LANDED: Micros = 3_000_000;
/// The accelerometer's bias, which makes the estimate drift without poses.
const BIAS: Vec3 = Vec3::new(0.01, -0.01, 0.005);
/// How much of a pose's surprise goes into the position, and into the velocity per second.
const POSITION_GAIN: f64 = 0.3;
const VELOCITY_GAIN: f64 = 1.5;
const SAG_V: f64 = 0.4;
const DRAIN_V_PER_S: f64 = 0.001;

pub(crate) struct Firmware {
    body: Motion,
    floor: f64,
    pub estimate: Motion,
    pub uses_kalman: bool,
    /// Whether the controller uses a setpoint's velocity and acceleration.
    pub feeds_forward: bool,
    awaits_first_pose: bool,
    /// `None` while the motors are off.
    setpoint: Option<(Micros, Motion)>,
    is_levelling: bool,
    /// When it will disarm unless it flies. It needs arming, as the brushless models do.
    armed_until: Option<Micros>,
    is_locked: bool,
    stop_watchdog: Option<Micros>,
    charge: f64,
    pub battery_is_failing: bool,
    pub watchdog_trips: u64,
}

impl Firmware {
    pub fn new(position: Vec3, voltage: f64) -> Self {
        Self {
            body: Motion {
                position,
                ..Motion::default()
            },
            floor: position.z,
            estimate: Motion::default(),
            uses_kalman: false,
            feeds_forward: false,
            awaits_first_pose: false,
            setpoint: None,
            is_levelling: false,
            armed_until: None,
            is_locked: false,
            stop_watchdog: None,
            charge: voltage,
            battery_is_failing: false,
            watchdog_trips: 0,
        }
    }

    pub fn position(&self) -> Vec3 {
        self.body.position
    }

    pub fn voltage(&self) -> f64 {
        (if self.battery_is_failing {
            3.45
        } else {
            self.charge
        }) - if self.setpoint.is_some() { SAG_V } else { 0.0 }
    }

    /// Bits 0 can arm, 1 armed, 3 can fly, 4 flying, 6 locked.
    pub fn state_bits(&self) -> u16 {
        let is_armed = self.armed_until.is_some();
        let bits = [
            (0, !self.is_locked),
            (1, is_armed),
            (3, is_armed),
            (4, self.setpoint.is_some()),
            (6, self.is_locked),
        ];
        bits.into_iter()
            .map(|(bit, is_set)| u16::from(is_set) << bit)
            .sum()
    }

    pub fn reset_estimate(&mut self) {
        self.estimate = Motion::default();
        self.awaits_first_pose = true;
    }

    pub fn observe(&mut self, position: Vec3) {
        let surprise = position - self.estimate.position;
        if self.uses_kalman && std::mem::take(&mut self.awaits_first_pose) {
            self.estimate = Motion {
                position,
                ..Motion::default()
            };
        } else if self.uses_kalman {
            self.estimate.position += surprise * POSITION_GAIN;
            self.estimate.velocity += surprise * VELOCITY_GAIN;
        }
    }

    pub fn arm(&mut self, now: Micros, on: bool) {
        if on && !self.is_locked {
            self.armed_until.get_or_insert(now + DISARM_UNUSED);
        } else {
            self.armed_until = None;
        }
    }

    /// `None` stops the motors, in the air too.
    pub fn command(&mut self, now: Micros, setpoint: Option<Motion>) {
        self.setpoint = setpoint.map(|setpoint| (now, setpoint));
        self.is_levelling = false;
    }

    pub fn emergency_stop(&mut self) {
        self.is_locked = true;
        self.armed_until = None;
        self.stop_watchdog = None;
    }

    /// The first call turns this watchdog on for good.
    pub fn feed_stop_watchdog(&mut self, now: Micros) {
        self.stop_watchdog = Some(now);
    }

    fn supervise(&mut self, now: Micros) {
        let silence = self.setpoint.map_or(0, |(heard, _)| now - heard);
        if silence > LOCK_AFTER
            || self
                .stop_watchdog
                .is_some_and(|fed| now - fed > STOP_WATCHDOG)
        {
            self.watchdog_trips += 1;
            self.emergency_stop();
        } else if silence > LEVEL_OUT_AFTER && !std::mem::replace(&mut self.is_levelling, true) {
            self.watchdog_trips += 1;
        }
        self.armed_until = self.armed_until.filter(|&until| now < until);
        if self.armed_until.is_none() {
            self.setpoint = None;
        }
        if self.setpoint.is_some() {
            self.armed_until = Some(now + DISARM_LANDED);
        }
    }

    pub fn step(&mut self, now: Micros, step: Micros, wind: Vec3) {
        self.supervise(now);
        let step_s = seconds(step);
        let velocity_before = self.body.velocity;
        let command = self.setpoint.map_or(-Vec3::z() * GRAVITY, |(_, setpoint)| {
            let reference = if self.feeds_forward {
                setpoint
            } else {
                Motion {
                    position: setpoint.position,
                    ..Motion::default()
                }
            };
            let command = quadrotor::control(&self.estimate, &reference);
            self.charge -= DRAIN_V_PER_S * step_s;
            if self.is_levelling {
                Vec3::z() * command.z
            } else {
                command
            }
        });
        let place = self.body.position;
        quadrotor::advance(&mut self.body, command + wind, step_s);
        if self.body.position.z <= self.floor {
            self.body.position = Vec3::new(place.x, place.y, self.floor);
            self.body.velocity = Vec3::zeros();
        }
        self.estimate.velocity += self.body.velocity - velocity_before + BIAS * step_s;
        self.estimate.position += self.estimate.velocity * step_s;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_setpoints_it_levels_out_and_then_falls_locked() {
        let mut drone = Firmware::new(Vec3::zeros(), 4.0);
        let up = Some(Motion {
            position: Vec3::z(),
            ..Motion::default()
        });
        let mut now = 0;
        let mut fly = |drone: &mut Firmware, setpoint: Option<Motion>, millis: Micros| {
            for _ in 0..millis / 2 {
                now += 2000;
                if setpoint.is_some() {
                    drone.command(now, setpoint);
                }
                drone.step(now, 2000, Vec3::zeros());
            }
            (
                drone.position().z > 0.9,
                drone.watchdog_trips,
                drone.state_bits() >> 6,
            )
        };
        assert_eq!(fly(&mut drone, up, 1500), (false, 0, 0), "not armed");
        drone.arm(1_500_000, true);
        assert_eq!(fly(&mut drone, up, 2000), (true, 0, 0));
        assert_eq!(fly(&mut drone, None, 600), (true, 1, 0));
        assert_eq!(fly(&mut drone, None, 2500), (false, 2, 1));
        assert_eq!(fly(&mut drone, up, 1000), (false, 2, 1));
    }
}
