use std::sync::Arc;

use planner::basics::{Micros, Vec3};
use proto::hardware::{self, Order, PilotStatus};
use proto::orders::Event;
use proto::supervision::{Mishap, Phase, Stage};
use scenario::{Drone, Model, Overrides};
use wire::Setup;

use crate::{Circumstances, Sighting, Supervisor};

/// Two drones. Whatever is `None` or `false` has fallen silent.
struct Bench {
    supervisor: Supervisor,
    now: Micros,
    pilots: [Option<PilotStatus>; 2],
    planners: [bool; 2],
    are_seen: [bool; 2],
    have_arrived: bool,
    is_attended: bool,
    events: Vec<Event>,
}

impl Bench {
    fn flying(change: impl FnOnce(&mut Setup)) -> Self {
        let flags = Overrides {
            agents: Some(2),
            ..Overrides::default()
        };
        let lab = scenario::load("lab".as_ref(), &flags, Model::Crazyflie).unwrap();
        let drones = ["a", "b"].map(|name| Drone::new(name.into(), String::new(), Vec3::zeros()));
        let mut setup = Setup::with_drones(&lab, drones.into(), 0);
        change(&mut setup);
        let mut bench = Self {
            supervisor: Supervisor::new(Arc::new(setup), 0),
            now: 0,
            pilots: [(); 2].map(|()| Some(PilotStatus::default())),
            planners: [true; 2],
            are_seen: [true; 2],
            have_arrived: false,
            is_attended: true,
            events: Vec::new(),
        };
        bench.supervisor.hear_request(Order::TakeOff);
        for drone in 0..2 {
            bench.run(10);
            assert_eq!(bench.supervisor.order(), Order::Hop(drone));
            bench.pilot(drone).stage = hardware::Stage::Hopped;
        }
        assert_eq!(bench.run(10), Stage::Mission);
        bench.set_all(hardware::Stage::Flying);
        bench.run(10);
        assert_eq!(
            std::mem::take(&mut bench.events),
            [0, 1].map(Event::Trimmed)
        );
        bench
    }

    fn pilot(&mut self, drone: usize) -> &mut PilotStatus {
        self.pilots[drone].as_mut().unwrap()
    }

    fn set_all(&mut self, stage: hardware::Stage) {
        (0..2).for_each(|drone| self.pilot(drone).stage = stage);
    }

    fn drain_battery(&mut self, drone: usize) {
        self.pilot(drone).trouble = Some("its battery is low".into());
        self.pilot(drone).additions.mishap = Some(Mishap::LowBattery);
    }

    fn run(&mut self, millis: Micros) -> Stage {
        for _ in 0..millis / 10 {
            self.now += 10_000;
            for drone in 0..2 {
                if let Some(status) = self.pilots[drone].clone() {
                    self.supervisor.hear_pilot(self.now, drone, status);
                }
                if self.planners[drone] {
                    self.supervisor
                        .hear_planner(self.now, drone, self.have_arrived);
                }
                if self.are_seen[drone] {
                    let sighting = Sighting {
                        time: self.now,
                        position: Vec3::zeros(),
                        doubt: None,
                    };
                    self.supervisor.see(drone, sighting);
                }
            }
            let circumstances = Circumstances {
                start: Some(0),
                is_attended: self.is_attended,
            };
            self.supervisor.tick(self.now, &circumstances);
            self.events.extend(self.supervisor.take_events());
        }
        self.supervisor.stage()
    }

    fn mishaps(&self) -> Vec<Mishap> {
        let incidents = self.supervisor.report(self.now).incidents;
        incidents
            .iter()
            .map(|incident| incident.cause.kind)
            .collect()
    }
}

#[test]
fn a_flight_that_arrives_lands_by_its_plans_with_no_cause() {
    let mut bench = Bench::flying(|_| {});
    bench.have_arrived = true;
    assert_eq!(
        [bench.run(900), bench.run(200)],
        [Stage::Mission, Stage::Landing]
    );
    assert_eq!(bench.events, [0, 1].map(Event::Recalled));
    bench.set_all(hardware::Stage::Hopped);
    assert_eq!(
        (bench.run(10), bench.supervisor.order()),
        (Stage::Descent, Order::Land)
    );
    bench.set_all(hardware::Stage::Down);
    assert_eq!(bench.run(10), Stage::Over);
    let report = bench.supervisor.report(bench.now);
    assert!(report.incidents.is_empty() && report.warnings.is_empty());
}

#[test]
fn the_first_cause_stays_first_and_plans_are_given_up_when_mocap_fails() {
    let mut bench = Bench::flying(|_| {});
    bench.drain_battery(1);
    assert_eq!(bench.run(10), Stage::Landing);
    bench.are_seen[0] = false;
    assert_eq!(
        [bench.run(700), bench.run(100)],
        [Stage::Landing, Stage::Descent]
    );
    assert_eq!(bench.mishaps(), [Mishap::LowBattery, Mishap::NotTracked]);
}

#[test]
fn a_swarm_that_waits_for_orders_lands_at_its_limit_or_when_nobody_is_left_to_give_them() {
    let stays = |setup: &mut Setup| (setup.stays, setup.time_limit) = (true, Some(60_000_000));
    let mut bench = Bench::flying(stays);
    assert_eq!(
        [bench.run(59_000), bench.run(1100)],
        [Stage::Mission, Stage::Landing]
    );
    assert_eq!(bench.mishaps(), [Mishap::TimeLimit]);
    assert_eq!(
        bench.run(20_000),
        Stage::Descent,
        "its plans found no way down"
    );

    let mut bench = Bench::flying(stays);
    bench.is_attended = false;
    assert_eq!(
        [bench.run(24_000), bench.run(2000)],
        [Stage::Mission, Stage::Landing]
    );
    assert_eq!(bench.mishaps(), [Mishap::NoProgress]);
}

#[test]
fn a_drone_without_a_planner_waits_until_the_others_are_down_unless_they_fly_on() {
    let mut bench = Bench::flying(|_| {});
    bench.planners[0] = false;
    assert_eq!(
        (bench.run(5000), bench.supervisor.descending()),
        (Stage::Landing, vec![])
    );
    bench.pilot(1).stage = hardware::Stage::Hopped;
    assert_eq!(bench.run(10), Stage::Descent);

    let mut bench = Bench::flying(|setup| setup.lands_singly = true);
    bench.planners[0] = false;
    bench.drain_battery(1);
    assert_eq!(
        (bench.run(5000), bench.supervisor.descending()),
        (Stage::Mission, vec![0])
    );
    assert_eq!(
        bench.events,
        [Event::Recalled(1), Event::Lost(0), Event::Recalled(0)]
    );
}

#[test]
fn drones_whose_pilots_die_have_fallen_within_seconds() {
    let mut bench = Bench::flying(|_| {});
    bench.pilots = [None, None];
    assert_eq!(bench.run(2100), Stage::Over);
    assert_eq!(
        bench.supervisor.report(bench.now).phases,
        [Phase::Fallen; 2]
    );
    assert_eq!(bench.mishaps(), [Mishap::PilotSilent; 2]);
}

#[test]
fn a_short_gap_in_mocap_is_only_a_warning() {
    let mut bench = Bench::flying(|_| {});
    for is_seen in [false, true] {
        bench.are_seen[1] = is_seen;
        assert_eq!(bench.run(500), Stage::Mission);
    }
    assert!(
        bench.supervisor.report(bench.now).warnings[0].starts_with("b was not tracked for 0.5 s")
    );
}
