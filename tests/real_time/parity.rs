//! Each mission is flown in `sim` and in a rehearsal, and must go through the same stages to the same end.

use record::recording::{Record, Recording};
use record::stored::Subject;
use serde_json::{Value, json};

use crate::live::rehearse;
use crate::support::{Flight, Scratch, closest, fastest_descent};

/// Two drones that fly along x at one y, the second above the first. They are on their way from 7 s on.
const STACKED: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
planner = { effort = 0, lease = '800ms' }
vehicle = { max_vel = [0.5, 0.5, 1.0] }
agents = [{ start = [-1, 0, 0.5], goal = [2, 0, 0.5] }, { start = [-1, 0, 1.5], goal = [2, 0, 1.5] }]";
const CROSSING: &str = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2] }
vehicle = { positioning = 'lighthouse' }
planner = { effort = 0.1, lease = '800ms' }
agents = [{ start = [-2, -0.6, 1], goal = [2, 0.6, 1] }, { start = [2, -0.6, 1], goal = [-2, 0.6, 1] }]";
/// It lacks the path of its person.
const WITH_A_PERSON: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
planner = { effort = 0, lease = '800ms' }
agents = [{ start = [-1, 0, 1], goal = [-1, -1.5, 1] }]
[[movers]]
body = 'helmet'
radius = 0.25
height = 1.8
speed = 0.5
repeat = false
";

const BY_PLANS: &[&str] = &["test hops", "take-off", "landing", "end of plans"];
const BLIND: &[&str] = &["test hops", "take-off", "end of plans"];

fn stages(scratch: &Scratch) -> Vec<String> {
    let recording = Recording::open(&scratch.path("out")).unwrap();
    let stage = |(_, record)| match record {
        Record::Event(event) if matches!(event.subject(), Subject::Stage) => Some(event.text),
        _ => None,
    };
    recording.records(&["/events"]).filter_map(stage).collect()
}

struct Case<'a> {
    scenario: &'a str,
    fault: Option<&'a str>,
    stages: &'a [&'a str],
    outcome: &'a str,
    cause: Value,
}

impl Case<'_> {
    fn fly_both_ways(&self, check: impl Fn(&Flight)) {
        let fault = self
            .fault
            .map_or(String::new(), |fault| format!("--fault {fault}"));
        let status = match self.outcome {
            "arrived" => 0,
            "refused" => 2,
            _ => 1,
        };
        let fly = |scratch: &Scratch, command: &str| {
            scratch.write("room.toml", self.scenario);
            let flight = scratch.fly(status, &format!("{command} room.toml {fault}"));
            assert_eq!(stages(scratch), self.stages, "{command}");
            assert_eq!(flight.summary["outcome"], self.outcome, "{command}");
            assert_eq!(flight.summary["cause"], self.cause, "{command}");
            check(&flight);
        };
        fly(&Scratch::new(), "sim --from-floor");
        rehearse(|scratch| {
            fly(scratch, "fly --rehearse");
            scratch.expect_no_processes();
        });
    }
}

fn accident<'a>(fault: &'a str, stages: &'a [&str], kind: &str, drones: &[usize]) -> Case<'a> {
    Case {
        scenario: STACKED,
        fault: Some(fault),
        stages,
        outcome: "aborted",
        cause: json!({ "kind": kind, "drones": drones }),
    }
}

fn with_lighthouse(fault: &str, stages: &[&str], kind: &str) {
    Case {
        scenario: CROSSING,
        ..accident(fault, stages, kind, &[1])
    }
    .fly_both_ways(|flight| {
        assert!(flight.highest() > 0.9 && closest(&flight.samples) > 0.4);
        assert!(flight.last().iter().all(|position| position[2] == 0.0));
        assert_eq!(flight.number("watchdog_trips"), 0.0);
    });
}

#[track_caller]
fn expect_gentle_landing(flight: &Flight, drone: usize) {
    assert!(flight.highest() > 1.0 && closest(&flight.samples) >= 0.2);
    assert!(flight.last()[drone][2] == 0.0 && fastest_descent(&flight.samples, drone) < 0.9);
}

fn both_land_gently(flight: &Flight) {
    (0..2).for_each(|drone| expect_gentle_landing(flight, drone));
    assert_eq!(flight.number("watchdog_trips"), 0.0);
}

#[test]
fn stacked_goals_get_a_landing_place_each_and_a_short_gap_in_mocap_is_only_a_pause() {
    Case {
        scenario: STACKED,
        fault: Some("mocap-loss,agent=0,at=8s,for=300ms"),
        stages: BY_PLANS,
        outcome: "arrived",
        cause: Value::Null,
    }
    .fly_both_ways(both_land_gently);
}

#[test]
fn no_motor_starts_beside_a_person() {
    Case {
        scenario: &format!("{WITH_A_PERSON}path = [[-1, 0.7, 0], [-1, 0.72, 0]]"),
        fault: None,
        stages: &["test hops", "end of plans"],
        outcome: "refused",
        cause: json!({ "kind": "mover-near", "drones": [] }),
    }
    .fly_both_ways(|flight| assert_eq!(flight.highest(), 0.0));
}

#[test]
fn a_drone_makes_way_for_a_tracked_person() {
    Case {
        scenario: &format!(
            "{WITH_A_PERSON}script_speed = 0.4\npath = [[1, -1.3, 0], [-3, -1.3, 0]]"
        ),
        fault: None,
        stages: BY_PLANS,
        outcome: "arrived",
        cause: Value::Null,
    }
    .fly_both_ways(|flight| assert!((0.15..1.0).contains(&flight.number("min_mover_clearance_m"))));
}

#[test]
fn stale_poses_land_the_swarm() {
    accident("mocap-loss,agent=0,at=8s", BLIND, "not-tracked", &[0])
        .fly_both_ways(both_land_gently);
}

#[test]
fn bodies_swapped_in_flight_land_the_swarm() {
    accident(
        "swap-bodies,agent=0,at=8s",
        BY_PLANS,
        "swapped-bodies",
        &[0, 1],
    )
    .fly_both_ways(both_land_gently);
}

#[test]
fn a_large_tracking_error_lands_the_swarm() {
    accident("gust,agent=1,at=8s,for=800ms", BY_PLANS, "off-course", &[1])
        .fly_both_ways(both_land_gently);
}

#[test]
fn a_low_battery_lands_the_swarm() {
    accident("low-battery,agent=1,at=8s", BY_PLANS, "low-battery", &[1])
        .fly_both_ways(both_land_gently);
}

#[test]
fn a_dead_planner_lands_the_swarm() {
    accident("kill,agent=1,at=8s", BY_PLANS, "planner-silent", &[1])
        .fly_both_ways(both_land_gently);
}

#[test]
fn without_the_bridge_the_pilots_land_blind() {
    accident(
        "kill-bridge,at=8s",
        &["test hops", "take-off"],
        "not-tracked",
        &[],
    )
    .fly_both_ways(both_land_gently);
}

#[test]
fn a_drone_without_radio_falls_and_the_other_lands_beside_it() {
    accident("radio-loss,agent=0,at=8s", BY_PLANS, "radio-lost", &[0]).fly_both_ways(|flight| {
        expect_gentle_landing(flight, 1);
        assert!(flight.number("watchdog_trips") == 2.0 && flight.last()[0][2] == 0.0);
    });
}

#[test]
fn a_backlog_in_the_radio_lands_the_swarm() {
    with_lighthouse("radio-backlog,agent=1,at=5s", BY_PLANS, "radio-backlog");
}

#[test]
fn lost_base_stations_land_the_swarm() {
    with_lighthouse("station-loss,agent=1,at=5s", BY_PLANS, "lost-base-stations");
}

#[test]
fn a_jump_lands_the_swarm() {
    with_lighthouse("jump,agent=1,at=5s", BY_PLANS, "jumped");
}
