//! How a Crazyflie behaves, written from the documented behaviour of its firmware, around the
//! same body and controller as the `crazyflie` vehicle.

use models::Setpoint;
use models::crazyflie::{Body, Crazyflie, Drive, STEP};
use nalgebra::{Quaternion, UnitQuaternion};
use planner::basics::{Micros, Random, Vec3, seconds};

use crate::arming::{Arming, Conditions};
use crate::lighthouse::Deck;

const SAG_V: f64 = 0.4;
const DRAIN_V_PER_S: f64 = 0.001;
/// The filter resets itself past these, in m and m/s.
const ESTIMATE_BOUNDS: [f64; 2] = [100.0, 10.0];
/// While `colAv.enable` is set, the firmware keeps a setpoint's speed under this, in m/s.
const AVOIDING_SPEED: f64 = 0.5;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Release {
    Older,
    April2026,
    August2026,
}

pub(crate) struct Firmware {
    pub drone: Crazyflie,
    pub(crate) arming: Arming,
    uses_kalman: bool,
    /// Whether the controller uses more of a setpoint than its position.
    feeds_forward: bool,
    avoids_collisions: bool,
    pub has_flow_deck: bool,
    pub lighthouse: Option<Deck>,
    /// From a streamed setpoint until it is told that the stream has ended, it ignores high-level commands.
    pub is_streamed_to: bool,
    /// `None` while the motors are off or idle.
    setpoint: Option<Setpoint>,
    commanded_at: Micros,
    charge: f64,
    pub battery_is_failing: bool,
}

impl Firmware {
    pub fn new(body: Body, voltage: f64, random: Random) -> Self {
        Self {
            arming: Arming::new(!body.airframe.is_brushless),
            drone: Crazyflie::new(body, random),
            uses_kalman: false,
            feeds_forward: false,
            avoids_collisions: false,
            has_flow_deck: false,
            lighthouse: None,
            is_streamed_to: false,
            setpoint: None,
            commanded_at: 0,
            charge: voltage,
            battery_is_failing: false,
        }
    }

    pub fn position(&self) -> Vec3 {
        self.drone.body.position
    }

    pub fn voltage(&self) -> f64 {
        let at_rest = if self.battery_is_failing {
            3.45
        } else {
            self.charge
        };
        if self.setpoint.is_some() {
            at_rest - SAG_V
        } else {
            at_rest
        }
    }

    pub fn state_bits(&self) -> u16 {
        self.arming.bits()
    }

    pub fn watchdog_trips(&self) -> u64 {
        self.arming.watchdog_trips
    }

    #[cfg(test)]
    pub fn propellers_turn(&self) -> bool {
        self.setpoint.is_some()
            || (self.drone.body.airframe.is_brushless && self.arming.motors_may_turn())
    }

    /// What a parameter holds when it is switched on. One that changes nothing here holds 0.
    pub fn first_value(&mut self, name: &str) -> f64 {
        match name {
            "stabilizer.estimator" | "stabilizer.controller" => 1.0,
            "lighthouse.method" | "lighthouse.fwdToEstimator" => 1.0,
            "supervisor.landedTimeout" => (self.arming.landed_timeout / 1000) as f64,
            "deck.bcFlow2" => u8::from(self.has_flow_deck).into(),
            "deck.bcLighthouse4" => u8::from(self.lighthouse.is_some()).into(),
            "lighthouse.systemType" => 2.0,
            _ => self.drone.parameter(name).map_or(0.0, |value| *value),
        }
    }

    /// Every controller that feeds forward is flown as Mellinger's.
    pub fn set_parameter(&mut self, name: &str, value: f64) {
        match name {
            "stabilizer.estimator" => self.uses_kalman = value == 2.0,
            "stabilizer.controller" => self.feeds_forward = [2.0, 4.0, 5.0].contains(&value),
            "kalman.resetEstimation" if value != 0.0 => self.drone.estimate.reset(),
            "colAv.enable" => self.avoids_collisions = value != 0.0,
            "supervisor.landedTimeout" => self.arming.landed_timeout = value as Micros * 1000,
            "lighthouse.method" | "lighthouse.fwdToEstimator" => {
                self.lighthouse
                    .iter_mut()
                    .for_each(|deck| deck.set_parameter(name, value));
            }
            _ => self.drone.set_parameter(name, value),
        }
    }

    /// `orientation` is x, y, z, w.
    pub fn observe(&mut self, position: Vec3, orientation: Option<[f64; 4]>) {
        if self.uses_kalman {
            let unit = |turn: [f64; 4]| UnitQuaternion::new_normalize(Quaternion::from(turn));
            self.drone.estimate.observe(position, orientation.map(unit));
        }
    }

    /// Returns whether it is armed.
    pub fn arm(&mut self, on: bool) -> bool {
        self.arming.arm(on)
    }

    pub fn emergency_stop(&mut self) {
        self.arming.emergency_stop();
    }

    /// `None` stops the motors, in the air too.
    pub fn command(&mut self, now: Micros, setpoint: Option<Setpoint>) {
        self.commanded_at = now;
        self.is_streamed_to = true;
        self.setpoint = setpoint.map(|setpoint| self.as_it_is_flown(setpoint));
    }

    /// Hands over to a high-level planner that is stopped, so the motors stop too.
    pub fn end_stream(&mut self, now: Micros) {
        self.command(now, None);
        self.is_streamed_to = false;
    }

    fn as_it_is_flown(&self, mut setpoint: Setpoint) -> Setpoint {
        if self.avoids_collisions {
            setpoint.velocity = setpoint.velocity.cap_magnitude(AVOIDING_SPEED);
        }
        match self.feeds_forward {
            true => setpoint,
            false => Setpoint {
                position: setpoint.position,
                yaw: setpoint.yaw,
                ..Setpoint::default()
            },
        }
    }

    /// Runs for one [`STEP`].
    pub fn step(&mut self, now: Micros, wind: Vec3) {
        let conditions = Conditions {
            has_thrust: self.setpoint.is_some(),
            has_tumbled: self.drone.body.has_tumbled,
            commanded_at: self.commanded_at,
        };
        self.arming.step(now, &conditions);
        if !self.arming.motors_may_turn() {
            self.setpoint = None;
        }
        self.drone.is_flying = self.arming.is_flying();
        let estimate = &mut self.drone.estimate;
        let [furthest, fastest] = ESTIMATE_BOUNDS;
        if estimate.position.amax() > furthest || estimate.body_velocity.amax() > fastest {
            estimate.reset();
        }
        let drive = match self.setpoint {
            None => Drive::Off,
            Some(setpoint) if self.arming.is_levelling => Drive::Level(setpoint),
            Some(setpoint) => Drive::Track(setpoint),
        };
        if self.setpoint.is_some() {
            self.charge -= DRAIN_V_PER_S * seconds(STEP);
        }
        self.drone.step(drive, wind);
        if let Some(deck) = &mut self.lighthouse {
            deck.step(now, &mut self.drone);
        }
    }
}

#[cfg(test)]
mod tests {
    use models::crazyflie::Airframe;

    use super::*;

    const UP: Option<Setpoint> = Some(Setpoint {
        position: Vec3::new(0.0, 0.0, 0.5),
        velocity: Vec3::new(0.0, 0.0, 0.0),
        acceleration: Vec3::new(0.0, 0.0, 0.0),
        rates: Vec3::new(0.0, 0.0, 0.0),
        yaw: 0.0,
    });

    struct Bench(Firmware, Micros);

    impl Bench {
        fn brushless(yaw: f64) -> Self {
            let airframe = Airframe::of(scenario::Airframe::Brushless, 0);
            let body = Body::standing(airframe, 0.043, Vec3::zeros(), yaw);
            Self(Firmware::new(body, 4.0, Random::keyed(&[1])), 0)
        }

        /// Calls `each` every 20 ms.
        fn run(&mut self, millis: Micros, each: impl Fn(&mut Firmware, Micros)) {
            for _ in 0..millis * 1000 / STEP {
                self.1 += STEP;
                if self.1 % Setpoint::PERIOD == 0 {
                    each(&mut self.0, self.1);
                }
                self.0.step(self.1, Vec3::zeros());
            }
        }

        /// Whether it is then up, how often a watchdog has tripped, and whether it is locked.
        fn fly(&mut self, millis: Micros, is_commanded: bool) -> (bool, u64, bool) {
            self.0.set_parameter("stabilizer.estimator", 2.0);
            self.run(millis, |drone, now| {
                drone.observe(drone.position(), None);
                if is_commanded {
                    drone.command(now, UP);
                }
            });
            (
                self.0.position().z > 0.4,
                self.0.watchdog_trips(),
                self.0.state_bits() & 64 != 0,
            )
        }
    }

    #[test]
    fn without_setpoints_it_levels_out_and_then_falls_locked() {
        let mut bench = Bench::brushless(0.0);
        assert_eq!(bench.fly(1500, true), (false, 0, false), "not armed");
        bench.0.arm(true);
        assert_eq!(bench.fly(3000, true), (true, 0, false));
        assert!(
            (0.08..0.14).contains(&(bench.0.drone.estimate.position.z - 0.5)),
            "uncalibrated, it hovers high"
        );
        assert_eq!(bench.fly(600, false), (true, 1, false));
        assert_eq!(bench.fly(2500, false), (false, 2, true));
        assert_eq!(bench.fly(1000, true), (false, 2, true));
    }

    #[test]
    fn once_landed_it_idles_through_an_emergency_stop() {
        let mut bench = Bench::brushless(0.0);
        bench.0.arm(true);
        bench.fly(1000, false);
        bench.fly(100, true);
        bench.run(2100, |drone, now| drone.command(now, None));
        bench.run(2500, |drone, _| drone.emergency_stop());
        assert!(bench.0.propellers_turn());
        bench.run(500, |_, _| {});
        assert!(!bench.0.propellers_turn());
    }

    #[test]
    fn on_the_floor_weak_poses_leave_the_heading_wrong() {
        let yaw = 90f64.to_radians();
        let mut bench = Bench::brushless(yaw);
        bench.0.set_parameter("stabilizer.estimator", 2.0);
        bench.0.set_parameter("locSrv.extQuatStdDev", 0.05);
        let turned = bench.0.drone.body.orientation_turned_by(0.0);
        bench.run(15_000, |drone, _| {
            drone.observe(Vec3::zeros(), Some(turned))
        });
        let degrees = bench.0.drone.estimate.yaw().to_degrees();
        assert!((70.0..87.0).contains(&degrees), "{degrees}");
    }

    #[test]
    fn a_brushless_spins_before_it_can_fly() {
        let mut bench = Bench::brushless(0.0);
        bench.fly(10, false);
        bench.0.arm(true);
        bench.fly(150, false);
        assert!(bench.0.propellers_turn() && bench.0.state_bits() == 0b10);
        bench.fly(1000, false);
        assert_eq!(bench.0.state_bits(), 0b1010);
    }
}
