//! One pilot and one software Crazyflie, in virtual time.

use std::sync::Arc;

use models::crazyflie::{Body, STEP};
use pilot::{Action, Link, Pilot, Setting, Vitals};
use planner::basics::{Micros, Vec3};
use planner::{Motion, Trajectory};
use proto::pilots::{Call, Pose, Poses, Stage};
use proto::{Command, Intent, Load, Plan, Setup, TICK, Trouble};
use scenario::Airframe::{self, Brushless, Stock, Upgrade};
use scenario::{Drone, Model, Overrides};

use crate::firmware::Firmware;
use crate::{DirectLink, Layout, Room, Stand};

const STAND: Vec3 = Vec3::new(-2.5, -0.5, 0.0);
const START: Vec3 = Vec3::new(-2.5, -0.5, 0.5);
const AIRFRAMES: [Airframe; 3] = [Stock, Upgrade, Brushless];

/// A link whose drone says one thing, and does nothing.
struct Frozen<'a>(&'a Vitals, Action);

impl Link for Frozen<'_> {
    fn vitals(&self) -> Vitals {
        self.0.clone()
    }

    fn send_pose(&mut self, _: Micros, _: Pose) {}

    fn send(&mut self, _: Micros, action: Action) -> bool {
        self.1 = action;
        true
    }

    fn change(&mut self, _: Micros, _: Setting) {}
}

struct Rig {
    pilot: Pilot,
    room: Room,
    link: DirectLink,
    now: Micros,
    call: Call,
    /// Poses reach the pilot a tick late.
    pose: Option<Pose>,
    /// As its agent would say: up, down or neither.
    wish: Option<bool>,
    plans: u64,
    is_seen: bool,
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
        let drone = Drone::new("cf1".into(), String::new(), STAND);
        let stand = Stand {
            body: drone.body.clone(),
            position: STAND,
            yaw,
            dongle: 0,
            packets_per_s: None,
            marker: None,
        };
        let mut room = Room::new(Layout {
            drones: vec![stand],
            ..Layout::default()
        });
        let airframe = models::crazyflie::Airframe::of(airframe, 0);
        let body = Body::standing(airframe, airframe.bare_mass + markers_kg, STAND, yaw);
        room.drones[0].firmware =
            Firmware::new(body, voltage, planner::basics::Random::keyed(&[1]));
        Self {
            link: DirectLink::connect(0, &drone, &mut room),
            pilot: Pilot::new(
                0,
                scenario.faults.clock(0, 0),
                Arc::new(Setup::new(&Load::new(scenario, vec![drone], 0))),
            ),
            room,
            now: 0,
            call: Call::Check,
            pose: None,
            wish: None,
            plans: 0,
            is_seen: true,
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
        self.pilot.hear_start(START);
        self.call = Call::Hop;
        self.run_until(Stage::Hopped);
        assert!(self.furthest < 0.13, "{}", self.furthest);
        self.call = Call::TakeOff;
        self.take_off();
        self
    }

    fn drone(&self) -> &Firmware {
        &self.room.drones[0].firmware
    }

    /// Hands it a plan from rest to rest, and flies that.
    fn climb(&mut self, from: Vec3, to: Vec3) {
        let shape = [1.0, 1.0, 0.0, -1.0, -1.0].map(|share| (to - from) * share / 0.54);
        let outset = Motion {
            position: from,
            ..Motion::default()
        };
        let trajectory = Trajectory::from_accelerations(self.now + 1, 300_000, &outset, shape);
        self.plans += 1;
        let plan = Plan {
            id: self.plans,
            parent: self.plans - 1,
            trajectory,
        };
        assert!(self.pilot.hear_command(&Command::Fly(plan)).is_none());
        (0..75).for_each(|_| self.step());
    }

    fn take_off(&mut self) {
        self.wish = Some(true);
        self.run_until(Stage::TakingOff);
        self.climb(STAND, START);
        self.run_until(Stage::Flying);
        self.wish = None;
    }

    fn land(&mut self) {
        self.climb(START, STAND);
        self.wish = Some(false);
        self.run_until(Stage::Hopped);
    }

    fn action_on(&mut self, vitals: &Vitals) -> Action {
        let mut link = Frozen(vitals, Action::Nothing);
        for _ in 0..2 {
            self.pilot.turn(self.now, &mut link);
        }
        link.1
    }

    fn show_pose(&mut self) {
        let pose = Pose {
            time: self.now,
            position: if self.body_is_its_own {
                self.drone().position()
            } else {
                STAND
            },
            orientation: Some(self.drone().drone.body.orientation_turned_by(self.body_yaw)),
        };
        let pose = self.pose.replace(pose).filter(|_| self.is_seen);
        let poses = Poses {
            time: self.now,
            call: self.call,
            poses: vec![pose],
            descending: Vec::new(),
        };
        self.pilot.hear_poses(self.now, &poses);
    }

    /// One setpoint period.
    fn step(&mut self) {
        self.turn();
        self.turn();
    }

    fn turn(&mut self) {
        let now = self.now;
        self.show_pose();
        self.pilot.hear_command(&Command::Heartbeat {
            newest: Some(self.plans),
            intent: Intent {
                should_land: self.wish == Some(false),
                should_take_off: self.wish == Some(true),
                heading: None,
            },
        });
        self.pilot.turn(now, &mut self.link);
        while self.now < now + TICK {
            self.now += STEP;
            self.room.step(self.now);
            self.link.step(self.now, &mut self.room);
        }
        self.furthest = self.furthest.max((self.drone().position() - STAND).norm());
    }

    /// Returns the fastest descent on the way, in m/s.
    #[track_caller]
    fn run_until(&mut self, stage: Stage) -> f64 {
        let deadline = self.now + 40_000_000;
        let mut fastest = 0.0f64;
        while self.pilot.status().stage != stage {
            assert!(self.now < deadline, "{:?}", self.pilot.status());
            let height = self.drone().position().z;
            self.step();
            fastest = fastest.max((height - self.drone().position().z) / 0.02);
        }
        fastest
    }

    #[track_caller]
    fn expect_landing(mut self, trouble: Option<Trouble>) {
        assert!(self.run_until(Stage::Down) < 0.7);
        assert_eq!(self.pilot.status().trouble, trouble);
        assert_eq!(
            (self.drone().position().z, self.drone().watchdog_trips()),
            (0.0, 0)
        );
        assert!(!self.drone().propellers_turn());
    }

    #[track_caller]
    fn expect_hop_to_catch(mut self, troubles: &[Trouble]) {
        self.call = Call::Hop;
        self.run_until(Stage::Down);
        let trouble = self.pilot.status().trouble.as_ref().unwrap();
        assert!(troubles.contains(trouble), "{trouble}");
        assert!(
            self.furthest < 0.25 && !self.drone().propellers_turn(),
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
                let error = rig.drone().position() - START;
                assert!(
                    error.norm() < 0.02,
                    "{airframe:?} with {markers_kg} kg: {error}"
                );
            }
            rig.call = Call::Land;
            rig.expect_landing(None);
        }
    }
}

#[test]
fn a_true_mass_in_the_fleet_file_does_no_harm() {
    let mut rig = Rig::usual(Brushless);
    rig.link.change(0, Setting::Mass(0.0433));
    assert!((rig.hovering().drone().position() - START).norm() < 0.02);
}

#[test]
fn the_hop_catches_a_turned_body_and_lets_a_nearly_straight_one_pass() {
    for airframe in AIRFRAMES {
        let turned = |degrees: f64| Rig {
            body_yaw: degrees.to_radians(),
            ..Rig::usual(airframe)
        };
        for degrees in [30.0, -45.0, 60.0, 90.0, -90.0, 135.0, 180.0] {
            turned(degrees).expect_hop_to_catch(&[Trouble::WrongHeading]);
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
        .expect_hop_to_catch(&[Trouble::NotItsBody, Trouble::NoLift]);
    }
}

#[test]
fn an_overloaded_drone_is_named() {
    Rig::new(Stock, 0.03, 0.0, 4.1).expect_hop_to_catch(&[Trouble::NoLift]);
}

#[test]
fn a_flat_battery_never_leaves_the_floor() {
    let mut rig = Rig::new(Stock, 0.004, 0.0, 3.5);
    rig.call = Call::Hop;
    rig.expect_landing(Some(Trouble::FlatBattery {
        voltage: 3.5,
        critical: 3.7,
    }));
}

#[test]
fn it_comes_down_by_itself_without_poses() {
    let mut blind = Rig::usual(Stock).hovering();
    blind.is_seen = false;
    blind.expect_landing(Some(Trouble::Blind));
}

#[test]
fn every_airframe_lands_by_its_plans_and_takes_off_again_sooner_or_later() {
    for airframe in AIRFRAMES {
        let mut rig = Rig::usual(airframe).hovering();
        for pause in [0, 110, 2000] {
            rig.land();
            (0..pause).for_each(|_| rig.step());
            assert!(
                rig.drone().position().z < 0.015
                    && (pause < 2000 || !rig.drone().propellers_turn())
            );
            rig.take_off();
            assert!(
                (rig.drone().position() - START).norm() < 0.03,
                "{airframe:?}"
            );
        }
        assert_eq!(
            (&rig.pilot.status().trouble, rig.drone().watchdog_trips()),
            (&None, 0)
        );
    }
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
        assert_eq!(rig.action_on(&unconfirmed), Action::EmergencyStop);
    }
    rig.run_until(Stage::Stopped);
}

#[test]
fn a_deck_that_fails_in_flight_is_named() {
    let mut rig = Rig::usual(Stock).hovering();
    let mut vitals = Vitals {
        echoed_at: Some(rig.now),
        ..Vitals::default()
    };
    vitals.state.has_deck_fault = true;
    assert_eq!(rig.action_on(&vitals), Action::EmergencyStop);
    let trouble = rig.pilot.status().trouble.as_ref().unwrap().to_string();
    assert!(trouble.contains("a deck has failed"), "{trouble}");
}

#[test]
fn a_brushless_that_is_called_down_while_it_spins_up_is_disarmed() {
    let mut rig = Rig::usual(Brushless);
    rig.run_until(Stage::Checked);
    rig.call = Call::Hop;
    while !rig.drone().propellers_turn() {
        rig.step();
    }
    rig.call = Call::Land;
    rig.expect_landing(None);
}

#[test]
fn a_drone_whose_logs_have_stopped_does_not_take_off() {
    let mut rig = Rig::usual(Stock);
    rig.run_until(Stage::Checked);
    rig.link.logs_return_at = Micros::MAX;
    (0..30).for_each(|_| rig.step());
    rig.call = Call::Hop;
    rig.run_until(Stage::Down);
    assert_eq!(rig.pilot.status().trouble, Some(Trouble::NoLogs));
    assert_eq!(rig.furthest, 0.0);
}

#[test]
fn a_new_pilot_brings_down_a_drone_that_has_been_without_one() {
    for airframe in AIRFRAMES {
        let mut rig = Rig::usual(airframe).hovering();
        rig.pilot = Rig::usual(airframe).pilot;
        rig.pilot.take_over(rig.now, true);
        // Until a new process has connected, nothing is sent.
        for _ in 0..300_000 / STEP {
            rig.now += STEP;
            rig.room.step(rig.now);
        }
        rig.call = Call::Land;
        rig.expect_landing(Some(Trouble::Restarted));
    }
}

#[test]
fn a_new_pilot_never_starts_the_motors_of_a_drone_that_stands_on_something_unknown() {
    let mut rig = Rig::usual(Stock);
    let table = STAND + Vec3::z() * 0.7;
    let airframe = models::crazyflie::Airframe::of(Stock, 0);
    let body = Body::standing(airframe, airframe.bare_mass, table, 0.0);
    rig.room.drones[0].firmware = Firmware::new(body, 4.1, planner::basics::Random::keyed(&[1]));
    rig.pilot.take_over(0, false);
    while rig.pilot.status().stage != Stage::Down {
        rig.step();
        assert!(!rig.drone().propellers_turn() && !rig.pilot.status().stage.is_airborne());
    }
}

#[test]
fn a_new_pilot_gives_up_a_drone_that_it_cannot_reach() {
    let mut pilot = Rig::usual(Stock).pilot;
    pilot.take_over(0, true);
    let silent = Vitals::default();
    for now in (0..3_000_000).step_by(10_000) {
        pilot.turn(now, &mut Frozen(&silent, Action::Nothing));
    }
    assert_eq!(pilot.status().stage, Stage::Lost);
}
