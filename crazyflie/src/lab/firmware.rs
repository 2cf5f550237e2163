//! How a Crazyflie behaves, written from the documented behaviour of its firmware, around the
//! same body and controller as the `crazyflie` vehicle.

use basics::{Micros, Vec3, seconds};
use physics::Setpoint;
use physics::crazyflie::{Airframe, Crazyflie, Drive, STEP};

use super::supervisor::{Conditions, Supervisor};

const SAG_V: f64 = 0.4;
const DRAIN_V_PER_S: f64 = 0.001;
/// On the floor, the filter's heading drifts back to its initial one at this rate, in 1/s.
const HEADING_REVERSION: f64 = 0.1;
/// A pose's pull on the heading is this over `locSrv.extQuatStdDev`.
const HEADING_TRUST: f64 = 0.0005;

pub(crate) struct Firmware {
    pub drone: Crazyflie,
    pub(super) supervisor: Supervisor,
    uses_kalman: bool,
    /// Whether the controller uses more of a setpoint than its position.
    feeds_forward: bool,
    initial_yaw: f64,
    orientation_doubt: f64,
    awaits_first_pose: bool,
    /// `None` while the motors are off or idle.
    setpoint: Option<Setpoint>,
    commanded_at: Micros,
    charge: f64,
    pub battery_is_failing: bool,
}

impl Firmware {
    pub fn new(airframe: Airframe, mass: f64, position: Vec3, yaw: f64, voltage: f64) -> Self {
        Self {
            drone: Crazyflie::standing(airframe, mass, position, yaw),
            supervisor: Supervisor::new(!airframe.is_brushless),
            uses_kalman: false,
            feeds_forward: false,
            initial_yaw: 0.0,
            orientation_doubt: 0.0045,
            awaits_first_pose: false,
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
        self.supervisor.bits()
    }

    pub fn watchdog_trips(&self) -> u64 {
        self.supervisor.watchdog_trips
    }

    #[cfg(test)]
    pub fn propellers_turn(&self) -> bool {
        self.setpoint.is_some()
            || (self.drone.body.airframe.is_brushless && self.supervisor.motors_may_turn())
    }

    /// Every controller that feeds forward is flown as Mellinger's.
    pub fn set_parameter(&mut self, name: &str, value: f64) {
        match name {
            "stabilizer.estimator" => self.uses_kalman = value == 2.0,
            "stabilizer.controller" => self.feeds_forward = [2.0, 4.0, 5.0].contains(&value),
            "kalman.initialYaw" => self.initial_yaw = value,
            "kalman.resetEstimation" if value != 0.0 => self.reset_estimate(),
            "locSrv.extQuatStdDev" => self.orientation_doubt = value,
            "ctrlMel.mass" => self.drone.controller.mass = value,
            "ctrlMel.massThrust" => self.drone.controller.command_per_newton = value,
            "supervisor.landedTimeout" => self.supervisor.landed_timeout = value as Micros * 1000,
            _ => {}
        }
    }

    fn reset_estimate(&mut self) {
        self.drone.estimate.position = Vec3::zeros();
        self.drone.pull_heading(self.initial_yaw, 1.0);
        self.awaits_first_pose = true;
    }

    pub fn observe(&mut self, position: Vec3, yaw: Option<f64>) {
        if !self.uses_kalman {
            return;
        }
        if std::mem::take(&mut self.awaits_first_pose) {
            self.drone.estimate.position = position;
            self.drone.estimate.velocity = Vec3::zeros();
        }
        self.drone.estimate.observe(position);
        if let Some(yaw) = yaw {
            let share = (HEADING_TRUST / self.orientation_doubt).clamp(0.0, 1.0);
            self.drone.pull_heading(yaw, share);
        }
    }

    /// Returns whether it is armed.
    pub fn arm(&mut self, on: bool) -> bool {
        self.supervisor.arm(on)
    }

    pub fn emergency_stop(&mut self) {
        self.supervisor.emergency_stop();
    }

    /// `None` stops the motors, in the air too.
    pub fn command(&mut self, now: Micros, setpoint: Option<Setpoint>) {
        self.commanded_at = now;
        self.setpoint = setpoint.map(|setpoint| match self.feeds_forward {
            true => setpoint,
            false => Setpoint {
                position: setpoint.position,
                yaw: setpoint.yaw,
                ..Setpoint::default()
            },
        });
    }

    /// Runs for one [`STEP`].
    pub fn step(&mut self, now: Micros, wind: Vec3) {
        let conditions = Conditions {
            has_thrust: self.setpoint.is_some(),
            has_tumbled: self.drone.body.has_tumbled,
            commanded_at: self.commanded_at,
        };
        self.supervisor.step(now, &conditions);
        if !self.supervisor.motors_may_turn() {
            self.setpoint = None;
        }
        if !self.supervisor.is_flying() {
            self.drone
                .pull_heading(self.initial_yaw, HEADING_REVERSION * seconds(STEP));
        }
        let drive = match self.setpoint {
            None => Drive::Off,
            Some(setpoint) if self.supervisor.is_levelling => Drive::Level(setpoint),
            Some(setpoint) => Drive::Track(setpoint),
        };
        if self.setpoint.is_some() {
            self.charge -= DRAIN_V_PER_S * seconds(STEP);
        }
        self.drone.step(drive, wind);
    }
}

#[cfg(test)]
mod tests {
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
            Self(Firmware::new(airframe, 0.043, Vec3::zeros(), yaw, 4.0), 0)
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
            self.run(millis, |drone, now| {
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
        assert_eq!(bench.fly(2000, true), (true, 0, false));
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
        bench.run(15_000, |drone, _| drone.observe(Vec3::zeros(), Some(yaw)));
        assert!((bench.0.drone.estimated_yaw().to_degrees() - 75.0).abs() < 1.0);
    }
}
