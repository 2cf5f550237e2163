use planner::basics::{Micros, Vec3};
use planner::{Event, Floor};
use proto::conduct::{Mishap, Note, Notice, Stage, Subject};
use proto::pilots::{self, Call, PilotStatus};
use proto::{Load, MoreOrders, Phase, Status, Trouble, Truth, Wishes};
use scenario::{Drone, Model, Overrides, Scenario};

use crate::{Conductor, Sighting, View};

/// Two drones. Whatever is `None` or `false` has fallen silent.
struct Bench {
    conductor: Conductor,
    now: Micros,
    pilots: [Option<PilotStatus>; 2],
    agents: [Option<Status>; 2],
    are_seen: [bool; 2],
    truth: Truth,
    left_for: Micros,
    events: Vec<Event>,
    mishaps: Vec<Mishap>,
    warnings: Vec<Note>,
}

impl Bench {
    fn checked(change: impl FnOnce(&mut Scenario)) -> Self {
        let flags = Overrides {
            agents: Some(2),
            ..Overrides::default()
        };
        let mut scenario = scenario::load("lab".as_ref(), &flags, Model::Crazyflie).unwrap();
        scenario.mission.floor = Some(Floor::default());
        change(&mut scenario);
        let starts = scenario.mission.tasks.iter().map(|task| task.start);
        let truth = Truth {
            positions: starts.map(proto::to_point).collect(),
            ..Truth::default()
        };
        let drones = ["a", "b"].map(|name| Drone::new(name.into(), String::new(), Vec3::zeros()));
        let ready = Status {
            phase: Phase::Ready,
            ..Status::default()
        };
        let mut bench = Self {
            conductor: Conductor::new(&Load::new(scenario, drones.into(), 0), 0),
            now: 0,
            pilots: [(); 2].map(|()| Some(PilotStatus::default())),
            agents: [Some(ready.clone()), Some(ready)],
            are_seen: [true; 2],
            truth,
            left_for: 0,
            events: Vec::new(),
            mishaps: Vec::new(),
            warnings: Vec::new(),
        };
        assert_eq!(bench.run(100), Stage::Preflight);
        bench.set_all(pilots::Stage::Checked);
        bench
    }

    fn flying(change: impl FnOnce(&mut Scenario)) -> Self {
        let mut bench = Self::checked(change);
        assert_eq!(
            (bench.run(1000), bench.conductor.call()),
            (Stage::Ready, Call::Check)
        );
        bench.allow_the_start();
        assert_eq!(
            (bench.run(100), bench.conductor.call()),
            (Stage::Hops, Call::Lift(0))
        );
        bench.pilot(1).lifted_in = Some(0);
        assert_eq!(
            (bench.run(100), bench.conductor.call()),
            (Stage::Hops, Call::Hop)
        );
        bench.set_all(pilots::Stage::Hopped);
        assert_eq!(bench.run(10), Stage::Mission);
        bench.set_all(pilots::Stage::Flying);
        bench.run(500);
        assert_eq!(
            std::mem::take(&mut bench.events),
            [0, 1].map(Event::Trimmed)
        );
        bench
    }

    fn allow_the_start(&mut self) {
        self.conductor.hear_wishes(Wishes {
            may_start: true,
            more_orders: MoreOrders::UntilAllHaveLanded,
            halts: Vec::new(),
        });
    }

    fn pilot(&mut self, drone: usize) -> &mut PilotStatus {
        self.pilots[drone].as_mut().unwrap()
    }

    fn set_all(&mut self, stage: pilots::Stage) {
        (0..2).for_each(|drone| self.pilot(drone).stage = stage);
    }

    fn drain_battery(&mut self, drone: usize) {
        self.pilot(drone).trouble = Some(Trouble::LowBattery { voltage: 3.0 });
    }

    fn arrive(&mut self) {
        let tasks = &self.conductor.mission.scenario.mission.tasks;
        self.truth.positions = tasks
            .iter()
            .map(|task| proto::to_point(task.goals[0]))
            .collect();
        for agent in self.agents.iter_mut().flatten() {
            agent.is_finished = true;
        }
    }

    fn show(&mut self, drone: usize) {
        if let Some(status) = self.pilots[drone].clone() {
            self.conductor.hear_pilot(self.now, drone, status);
        }
        if let Some(status) = self.agents[drone].clone() {
            self.conductor.hear_planner(self.now, drone);
            self.conductor.hear_agent(self.now, drone, status.into());
        }
        if self.are_seen[drone] {
            let sighting = Sighting {
                time: self.now,
                position: proto::to_position(&self.truth.positions[drone]),
                doubt: None,
            };
            self.conductor.see(drone, sighting);
        }
    }

    fn run(&mut self, millis: Micros) -> Stage {
        for _ in 0..millis / 10 {
            self.now += 10_000;
            (0..2).for_each(|drone| self.show(drone));
            self.truth.time = self.now;
            let view = View {
                truth: Some(&self.truth),
                left_for: self.left_for,
                ..View::default()
            };
            self.conductor.tick(self.now, &view);
            self.events.extend(self.conductor.take_events());
            for notice in self.conductor.take_notices() {
                match notice {
                    Notice::Incident(incident) => self.mishaps.push(incident.cause.kind),
                    Notice::Warning(warning) => self.warnings.push(warning),
                    _ => {}
                }
            }
        }
        self.conductor.stage()
    }

    fn land(&mut self) {
        self.set_all(pilots::Stage::Hopped);
        assert_eq!(
            (self.run(10), self.conductor.call()),
            (Stage::Descent, Call::Land)
        );
        self.set_all(pilots::Stage::Down);
        assert_eq!(self.run(1100), Stage::Over);
    }
}

#[test]
fn a_flight_that_arrives_lands_by_its_plans_with_no_cause() {
    let mut bench = Bench::flying(|_| {});
    bench.arrive();
    assert_eq!(
        [bench.run(300), bench.run(200)],
        [Stage::Mission, Stage::Landing]
    );
    assert_eq!(bench.events, [0, 1].map(Event::Recalled));
    bench.land();
    assert!(bench.mishaps.is_empty() && bench.warnings.is_empty());
}

#[test]
fn agents_whose_first_plans_differ_never_start() {
    let mut bench = Bench::checked(|_| {});
    bench.agents[1].as_mut().unwrap().first_plan = Some(7);
    assert_eq!(bench.run(100), Stage::Over);
    assert_eq!(bench.mishaps, [Mishap::FailedCheck]);
    assert_eq!(bench.conductor.origin(), None);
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
    assert_eq!(bench.mishaps, [Mishap::LowBattery, Mishap::NotTracked]);
}

#[test]
fn a_swarm_that_waits_for_orders_lands_at_its_limit_or_when_nobody_is_left_to_give_them() {
    let stays =
        |scenario: &mut Scenario| (scenario.stays, scenario.time_limit) = (true, 60_000_000);
    let mut bench = Bench::flying(stays);
    assert_eq!(
        [bench.run(59_000), bench.run(1100)],
        [Stage::Mission, Stage::Landing]
    );
    assert_eq!(bench.mishaps, [Mishap::TimeLimit]);
    assert_eq!(
        bench.run(20_100),
        Stage::Descent,
        "its plans found no way down"
    );

    let mut bench = Bench::flying(stays);
    bench.left_for = Micros::MAX;
    assert_eq!(
        [bench.run(9000), bench.run(4000)],
        [Stage::Mission, Stage::Landing]
    );
    assert_eq!(bench.mishaps, [Mishap::NoProgress]);
}

#[test]
fn a_drone_without_a_planner_waits_until_the_others_are_down_unless_they_fly_on() {
    let mut bench = Bench::flying(|_| {});
    bench.agents[0] = None;
    assert_eq!(
        (bench.run(5000), bench.conductor.descending()),
        (Stage::Landing, vec![])
    );
    bench.pilot(1).stage = pilots::Stage::Hopped;
    assert_eq!(bench.run(10), Stage::Descent);

    let mut bench = Bench::flying(|scenario| scenario.lands_singly = true);
    bench.agents[0] = None;
    bench.drain_battery(1);
    assert_eq!(
        (bench.run(3300), bench.conductor.descending()),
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
    assert_eq!(bench.run(3200), Stage::Over);
    assert!(!bench.conductor.has_drones_in_the_air(bench.now));
    assert_eq!(bench.mishaps, [Mishap::PilotSilent; 2]);
}

#[test]
fn a_short_gap_in_mocap_is_only_a_warning() {
    let mut bench = Bench::flying(|_| {});
    for is_seen in [false, true] {
        bench.are_seen[1] = is_seen;
        assert_eq!(bench.run(500), Stage::Mission);
    }
    bench.arrive();
    bench.run(500);
    bench.land();
    assert_eq!(bench.warnings[0].subject, Subject::Gap);
    assert!(
        bench.warnings[0]
            .text
            .starts_with("b was not tracked for 0.5 s")
    );
}

#[test]
fn no_hop_begins_while_the_orchestrator_is_silent() {
    let mut bench = Bench::checked(|_| {});
    bench.allow_the_start();
    bench.left_for = 1_500_000;
    assert_eq!(
        (bench.run(3000), bench.conductor.call()),
        (Stage::Hops, Call::Check)
    );
    bench.left_for = 0;
    bench.run(2000);
    assert_eq!(bench.conductor.call(), Call::Lift(0));
}

#[test]
fn a_long_preflight_leaves_the_agents_all_their_time() {
    let mut bench = Bench::checked(|_| {});
    bench.set_all(pilots::Stage::Checking);
    bench.pilot(0).voltage = 4.0;
    bench.pilot(1).voltage = 4.0;
    bench.agents[0].as_mut().unwrap().phase = Phase::CheckingClock;
    assert_eq!(bench.run(60_000), Stage::Preflight);
    bench.set_all(pilots::Stage::Checked);
    assert_eq!(
        [bench.run(39_000), bench.run(2000)],
        [Stage::Gathering, Stage::Over]
    );
}

#[test]
fn drones_do_not_hover_for_ever_while_a_mover_moves() {
    let mut bench = Bench::flying(|_| {});
    let mut stages = Vec::new();
    for second in 0..27 {
        bench.truth.movers = vec![proto::to_point([9.0, f64::from(second % 2), 0.0])];
        stages.push(bench.run(1000));
    }
    assert_eq!([stages[22], stages[26]], [Stage::Mission, Stage::Landing]);
    assert_eq!(bench.mishaps, [Mishap::NoProgress]);
}
