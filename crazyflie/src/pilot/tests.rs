//! One pilot and one software Crazyflie, in virtual time.

use std::sync::Arc;

use basics::{Micros, Vec3};
use edge::{Pose, Setup, Wire};
use proto::hardware::{Order, Poses, Stage};
use proto::{Command, TICK};
use scenario::{Drone, Model, Overrides};

use super::Pilot;
use crate::lab::Firmware;
use crate::radio::{Action, Vitals};

const STAND: Vec3 = Vec3::new(-2.5, -0.5, 0.0);
const START: Vec3 = Vec3::new(-2.5, -0.5, 1.0);

struct Rig {
    pilot: Pilot,
    drone: Firmware,
    now: Micros,
    order: Order,
    is_seen: bool,
    planner_is_alive: bool,
}

impl Rig {
    fn new(voltage: f64) -> Self {
        let flags = Overrides {
            agents: Some(1),
            ..Overrides::default()
        };
        let scenario = scenario::load("lab".as_ref(), &flags, Model::Quadrotor).unwrap();
        let mut setup = Setup::new(&scenario, 0);
        setup
            .drones
            .push(Drone::new("cf1".into(), String::new(), STAND));
        let mut drone = Firmware::new(STAND, voltage);
        drone.uses_kalman = true;
        drone.feeds_forward = true;
        drone.reset_estimate();
        Self {
            pilot: Pilot::new(0, Arc::new(setup), 0),
            drone,
            now: 0,
            order: Order::Check,
            is_seen: true,
            planner_is_alive: true,
        }
    }

    fn hovering() -> Self {
        let mut rig = Self::new(4.1);
        rig.run_until(Stage::Checked);
        rig.order = Order::Hop(0);
        rig.run_until(Stage::Hopped);
        rig.pilot.hear_start(START);
        rig.order = Order::TakeOff;
        rig.run_until(Stage::Flying);
        rig
    }

    /// One setpoint period.
    fn step(&mut self) {
        let now = self.now;
        let pose = Pose {
            time: now,
            position: self.drone.position(),
            orientation: [0.0, 0.0, 0.0, 1.0],
        };
        let poses = vec![self.is_seen.then(|| pose.to_wire())];
        self.pilot.hear_poses(
            now,
            &Poses {
                time: now,
                order: self.order,
                poses,
            },
        );
        if self.planner_is_alive {
            self.pilot.hear_command(
                now,
                &Command::Heartbeat {
                    newest: Some(0),
                    has_arrived: false,
                },
            );
        }
        if let Some(pose) = self.pilot.fresh_pose(now) {
            self.drone.observe(pose.position);
        }
        let vitals = Vitals {
            estimate: Some(self.drone.estimate.position),
            voltage: self.drone.voltage(),
            state_bits: self.drone.state_bits(),
            echoed_at: Some(now),
            ..Vitals::default()
        };
        match self.pilot.tick(now, &vitals) {
            Action::Nothing => {}
            Action::Arm => self.drone.arm(now, true),
            Action::Fly { reference, .. } => self.drone.command(now, Some(reference)),
            Action::MotorsOff => self.drone.command(now, None),
            Action::EmergencyStop => self.drone.emergency_stop(),
        }
        while self.now < now + 2 * TICK {
            self.now += 2_000;
            self.drone.step(self.now, 2_000, Vec3::zeros());
        }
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
            (self.drone.position().z, self.drone.watchdog_trips),
            (0.0, 0)
        );
    }
}

#[test]
fn it_hops_climbs_and_lands_when_told() {
    let mut rig = Rig::hovering();
    assert!((rig.drone.position() - START).norm() < 0.03);
    rig.order = Order::Land;
    rig.expect_landing(None);
}

#[test]
fn a_flat_battery_never_leaves_the_floor() {
    let mut rig = Rig::new(3.5);
    rig.order = Order::Hop(0);
    rig.expect_landing(Some(
        "its battery has 3.50 V, under the critical 3.7 V; change it",
    ));
}

#[test]
fn it_lands_without_poses_without_a_planner_or_without_progress() {
    let mut blind = Rig::hovering();
    blind.is_seen = false;
    blind.expect_landing(Some("the pose of cf1 is stale"));

    let mut orphan = Rig::hovering();
    orphan.planner_is_alive = false;
    orphan.expect_landing(Some("its planner is dead"));

    Rig::hovering().expect_landing(Some("the swarm has made no progress"));
}

#[test]
fn an_emergency_stop_is_repeated_until_the_drone_confirms_it() {
    let mut rig = Rig::hovering();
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
