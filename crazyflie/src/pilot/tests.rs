//! One pilot and one software Crazyflie, in virtual time.

use std::collections::VecDeque;
use std::sync::Arc;

use basics::{Micros, Random, Vec3};
use edge::{Pose, Setup, Wire};
use physics::Setpoint;
use physics::crazyflie::{Body, DRAG_PARAMETERS, Parameters, STEP, tuned};
use proto::Command;
use proto::hardware::{Order, Poses, Stage};
use scenario::Airframe::{self, Brushless, Stock, Upgrade};
use scenario::{Drone, Model, Overrides};

use super::Pilot;
use crate::lab::Firmware;
use crate::radio::{Action, Estimate, Setting, Vitals};

const STAND: Vec3 = Vec3::new(-2.5, -0.5, 0.0);
const START: Vec3 = Vec3::new(-2.5, -0.5, 1.0);
const AIRFRAMES: [Airframe; 3] = [Stock, Upgrade, Brushless];

struct Rig {
    pilot: Pilot,
    drone: Firmware,
    now: Micros,
    order: Order,
    /// Poses reach the pilot a period late.
    poses: VecDeque<Pose>,
    is_seen: bool,
    planner_is_alive: bool,
    /// How far the rigid body is turned against the drone, in rad.
    body_yaw: f64,
    body_is_its_own: bool,
    /// The furthest that it has been from where it stood.
    furthest: f64,
}

impl Rig {
    fn new(airframe: Airframe, markers_kg: f64, yaw: f64, voltage: f64) -> Self {
        let flags = Overrides {
            agents: Some(1),
            ..Overrides::default()
        };
        let scenario = scenario::load("lab".as_ref(), &flags, Model::Crazyflie).unwrap();
        let mut setup = Setup::new(&scenario, 0);
        setup
            .drones
            .push(Drone::new("cf1".into(), String::new(), STAND));
        let airframe = physics::crazyflie::Airframe::of(airframe, 0);
        let body = Body::standing(airframe, airframe.bare_mass + markers_kg, STAND, yaw);
        let mut drone = Firmware::new(body, voltage, Random::keyed(&[1]));
        drone.set_parameter("stabilizer.estimator", 2.0);
        drone.set_parameter("stabilizer.controller", 2.0);
        for (name, value) in tuned(&Parameters::new()) {
            drone.set_parameter(&name, value);
        }
        Self {
            pilot: Pilot::new(0, Arc::new(setup), 0),
            drone,
            now: 0,
            order: Order::Check,
            poses: VecDeque::new(),
            is_seen: true,
            planner_is_alive: true,
            body_yaw: 0.0,
            body_is_its_own: true,
            furthest: 0.0,
        }
    }

    fn usual(airframe: Airframe) -> Self {
        Self::new(airframe, 0.004, 0.0, 4.1)
    }

    fn hovering(mut self) -> Self {
        self.run_until(Stage::Checked);
        self.order = Order::Hop(0);
        self.run_until(Stage::Hopped);
        assert!(self.furthest < 0.13, "{}", self.furthest);
        self.pilot.hear_start(START);
        self.order = Order::TakeOff;
        self.run_until(Stage::Flying);
        self
    }

    fn show_pose(&mut self) {
        self.poses.push_back(Pose {
            time: self.now,
            position: if self.body_is_its_own {
                self.drone.position()
            } else {
                STAND
            },
            orientation: Some(self.drone.drone.body.orientation_turned_by(self.body_yaw)),
        });
        let pose = self
            .poses
            .pop_front_if(|pose| pose.time < self.now)
            .filter(|_| self.is_seen);
        let poses = vec![pose.map(|pose| pose.to_wire())];
        self.pilot.hear_poses(
            self.now,
            &Poses {
                time: self.now,
                order: self.order,
                poses,
            },
        );
        if let Some(pose) = self.pilot.fresh_pose(self.now) {
            self.drone.observe(pose.position, pose.orientation);
        }
    }

    fn vitals(&self) -> Vitals {
        let drone = &self.drone.drone;
        Vitals {
            estimate: Some(Estimate {
                position: drone.estimate.position,
                climb: drone.estimate.velocity().z,
                yaw: drone.estimate.yaw(),
            }),
            mass: Some(drone.controller.mass),
            airflow: Some(drone.airflow()),
            voltage: self.drone.voltage(),
            state_bits: self.drone.state_bits(),
            echoed_at: Some(self.now),
            ..Vitals::default()
        }
    }

    /// One setpoint period.
    fn step(&mut self) {
        let now = self.now;
        self.show_pose();
        if self.planner_is_alive {
            self.pilot.hear_command(
                now,
                &Command::Heartbeat {
                    should_land: false,
                    newest: Some(0),
                    has_arrived: false,
                },
            );
        }
        match self.pilot.tick(now, &self.vitals()) {
            Action::Nothing => {}
            Action::Arm => assert!(self.drone.arm(true)),
            Action::Disarm => assert!(!self.drone.arm(false)),
            Action::Fly(setpoint) => self.drone.command(now, Some(setpoint)),
            Action::MotorsOff => self.drone.command(now, None),
            Action::EmergencyStop => self.drone.emergency_stop(),
        }
        match self.pilot.take_setting() {
            Some(Setting::Mass(mass)) => self.drone.set_parameter("ctrlMel.mass", mass),
            Some(Setting::Drag(drag)) => {
                for name in DRAG_PARAMETERS {
                    self.drone.set_parameter(name, drag);
                }
            }
            Some(Setting::ResetEstimate { yaw }) => {
                self.drone.set_parameter("kalman.initialYaw", yaw);
                self.drone.set_parameter("kalman.resetEstimation", 1.0);
            }
            None => {}
        }
        while self.now < now + Setpoint::PERIOD {
            self.now += STEP;
            self.drone.step(self.now, Vec3::zeros());
        }
        self.furthest = self.furthest.max((self.drone.position() - STAND).norm());
    }

    /// Returns the fastest descent on the way, in m/s.
    #[track_caller]
    fn run_until(&mut self, stage: Stage) -> f64 {
        let deadline = self.now + 40_000_000;
        let mut fastest = 0.0f64;
        while self.pilot.status().stage != stage {
            assert!(self.now < deadline, "{:?}", self.pilot.status());
            let height = self.drone.position().z;
            self.step();
            fastest = fastest.max((height - self.drone.position().z) / 0.02);
        }
        fastest
    }

    #[track_caller]
    fn expect_landing(mut self, trouble: Option<&str>) {
        assert!(self.run_until(Stage::Down) < 0.7);
        assert_eq!(self.pilot.status().trouble.as_deref(), trouble);
        assert_eq!(
            (self.drone.position().z, self.drone.watchdog_trips()),
            (0.0, 0)
        );
        assert!(!self.drone.propellers_turn());
    }

    #[track_caller]
    fn expect_hop_to_catch(mut self, trouble: &str) {
        self.order = Order::Hop(0);
        self.run_until(Stage::Down);
        assert!(
            self.pilot
                .status()
                .trouble
                .as_ref()
                .unwrap()
                .contains(trouble),
            "{:?}",
            self.pilot.status()
        );
        assert!(
            self.furthest < 0.25 && !self.drone.propellers_turn(),
            "{}",
            self.furthest
        );
    }
}

#[test]
fn every_airframe_with_any_markers_and_heading_hovers_within_2_cm_and_lands() {
    for airframe in AIRFRAMES {
        for (markers_kg, yaw) in [(0.0, 0.0), (0.004, 1.6), (0.008, -3.0)] {
            let mut rig = Rig::new(airframe, markers_kg, yaw, 4.1).hovering();
            for _ in 0..250 {
                rig.step();
                let error = rig.drone.position() - START;
                assert!(
                    error.norm() < 0.02,
                    "{airframe:?} with {markers_kg} kg: {error}"
                );
            }
            rig.order = Order::Land;
            rig.expect_landing(None);
        }
    }
}

#[test]
fn a_true_mass_in_the_fleet_file_does_no_harm() {
    let mut rig = Rig::usual(Brushless);
    rig.drone.set_parameter("ctrlMel.mass", 0.0433);
    assert!((rig.hovering().drone.position() - START).norm() < 0.02);
}

#[test]
fn the_hop_catches_a_turned_body_and_lets_a_nearly_straight_one_pass() {
    for airframe in AIRFRAMES {
        let turned = |degrees: f64| Rig {
            body_yaw: degrees.to_radians(),
            ..Rig::usual(airframe)
        };
        for degrees in [30.0, -45.0, 60.0, 90.0, -90.0, 135.0, 180.0] {
            turned(degrees).expect_hop_to_catch("heading is wrong");
        }
        for degrees in [-8.0, 8.0] {
            turned(degrees).hovering();
        }
    }
}

#[test]
fn a_drone_that_is_given_a_still_body_stays_low() {
    for airframe in AIRFRAMES {
        Rig {
            body_is_its_own: false,
            ..Rig::usual(airframe)
        }
        .expect_hop_to_catch("its own");
    }
}

#[test]
fn an_overloaded_drone_is_named() {
    Rig::new(Stock, 0.03, 0.0, 4.1).expect_hop_to_catch("check its propellers and its load");
}

#[test]
fn a_flat_battery_never_leaves_the_floor() {
    let mut rig = Rig::new(Stock, 0.004, 0.0, 3.5);
    rig.order = Order::Hop(0);
    rig.expect_landing(Some(
        "its battery has 3.50 V, under the critical 3.7 V; change it",
    ));
}

#[test]
fn it_lands_without_poses_without_a_planner_or_without_progress() {
    let mut blind = Rig::usual(Stock).hovering();
    blind.is_seen = false;
    blind.expect_landing(Some("the pose of cf1 is stale"));

    let mut orphan = Rig::usual(Upgrade).hovering();
    orphan.planner_is_alive = false;
    orphan.expect_landing(Some("its planner is dead"));

    Rig::usual(Brushless)
        .hovering()
        .expect_landing(Some("the swarm has made no progress"));
}

#[test]
fn an_emergency_stop_is_repeated_until_the_drone_confirms_it() {
    let mut rig = Rig::usual(Brushless).hovering();
    rig.pilot.emergency_stop();
    let unconfirmed = Vitals {
        echoed_at: Some(rig.now),
        ..Vitals::default()
    };
    for _ in 0..3 {
        assert_eq!(rig.pilot.tick(rig.now, &unconfirmed), Action::EmergencyStop);
    }
    rig.run_until(Stage::Stopped);
}

#[test]
fn a_brushless_that_is_called_down_while_it_spins_up_is_disarmed() {
    let mut rig = Rig::usual(Brushless);
    rig.run_until(Stage::Checked);
    rig.order = Order::Hop(0);
    while !rig.drone.propellers_turn() {
        rig.step();
    }
    rig.order = Order::Land;
    rig.expect_landing(None);
}
