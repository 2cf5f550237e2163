//! Flights in which the drones report their own positions, and gaps in any drone's position.

use serde_json::json;

use crate::support::{Flight, Scratch, closest, distance, fastest_descent, fixture};

const ROOM: &str = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2] }
vehicle = { positioning = 'lighthouse' }
planner = { effort = 0.1, lease = '800ms' }
agents = [
  { start = [-2, -0.6, 1], goal = [2, 0.6, 1] },
  { start = [2, -0.6, 1], goal = [-2, 0.6, 1] },
]";

fn expect_on_the_floor(flight: &Flight) {
    assert!(flight.highest() > 0.9 && closest(&flight.samples) > 0.4);
    assert!(flight.last().iter().all(|position| position[2] == 0.0));
}

#[test]
fn a_gap_stops_its_drone_and_keeps_another_off_while_a_far_one_flies_on() {
    let scratch = Scratch::new();
    let hall = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2] }
planner = { plane = 1.0 }
agents = [
  { start = [0, -2, 1], goal = [0, 1, 1] },
  { start = [-3, -0.8, 1], goal = [3, -0.8, 1] },
  { start = [-3, 2, 1], goal = [3, 2, 1] },
]";
    scratch.write("hall.toml", hall);
    let flight = scratch.fly(
        0,
        "sim hall.toml --fault mocap-loss,agent=0,at=800ms,for=6s",
    );
    let [last_seen, stopped, at_the_end] = [78, 120, 670].map(|sample| &flight.samples[sample]);
    assert_eq!(stopped[0], at_the_end[0]);
    assert!(distance(at_the_end[2], [3.0, 2.0, 1.0]) < 0.01);
    // Two radii, and the 0.25 m that a drone can fly in a lease.
    let gaps = flight.samples[80..680]
        .iter()
        .map(|sample| distance(sample[1], last_seen[0]));
    assert!((0.55..0.8).contains(&gaps.fold(f64::MAX, f64::min)));
    scratch.expect(0, "replay out");
}

#[test]
fn each_fault_of_lighthouse_brings_all_down_with_its_cause_and_a_short_one_does_not() {
    let scratch = Scratch::new();
    scratch.write("room.toml", ROOM);
    for (fault, kind) in [
        ("station-loss", "lost-base-stations"),
        // Too short for the firmware's count of stations to tell of it.
        ("station-loss,for=1700ms", "lost-base-stations"),
        ("radio-backlog", "radio-backlog"),
        ("jump,for=400ms", "jumped"),
        (
            "radio-loss,for=130ms,agent=1,at=4700ms --fault jump,for=400ms",
            "jumped",
        ),
    ] {
        let flight = scratch.fly(1, &format!("sim room.toml --fault {fault},agent=1,at=5s"));
        assert_eq!(
            flight.summary["cause"],
            json!({ "kind": kind, "drones": [1] })
        );
        expect_on_the_floor(&flight);
        assert!(fastest_descent(&flight.samples, 0) < 1.2);
        scratch.expect(0, "replay out");
    }
    for fault in ["station-loss,for=800ms", "radio-loss,for=300ms"] {
        expect_on_the_floor(
            &scratch.fly(0, &format!("sim room.toml --fault {fault},agent=1,at=5s")),
        );
    }
}

#[test]
fn a_standing_drone_whose_estimate_stays_astray_or_late_ends_the_flight() {
    let scratch = Scratch::new();
    let lands_early = "orders = [{ at = '1s', agent = 0, action = 'land' }]";
    let room = ROOM.replace("effort = 0.1", "effort = 0.1, sync = false, laps = 5");
    scratch.write("room.toml", format!("{room}\n{lands_early}"));
    for (fault, kind) in [("jump", "off-course"), ("radio-backlog", "radio-backlog")] {
        let flight = scratch.fly(1, &format!("sim room.toml --fault {fault},agent=0,at=11s"));
        assert_eq!(
            flight.summary["cause"],
            json!({ "kind": kind, "drones": [0] })
        );
        expect_on_the_floor(&flight);
    }
}

#[test]
fn a_flag_that_does_not_fit_the_positioning_is_refused() {
    let scratch = Scratch::new();
    scratch.write("room.toml", ROOM);
    for (line, cure) in [
        ("run room.toml", "use `sim` or `fly --rehearse`"),
        ("sim room.toml --vehicle ideal", "only Crazyflies"),
        (
            "sim room.toml --fault mocap-loss,agent=0,at=1s",
            "another --positioning",
        ),
        (
            "sim lab --fault jump,agent=0,at=1s",
            "another --positioning",
        ),
        (
            "fly lab --rehearse --base-stations a.yaml",
            "is for --positioning lighthouse",
        ),
        (
            "fly room.toml --rehearse --base-stations room.toml",
            "room.toml: ",
        ),
    ] {
        let printed = scratch.expect(2, line);
        assert!(printed.contains(cure), "{printed}");
    }
}

#[test]
fn a_deployment_carries_the_base_stations_and_gives_nobody_a_key_for_poses() {
    let scratch = Scratch::new();
    let robot = "{enabled: true, uri: 'radio://0/80/2M', initial_position: [0, 0, 0]}";
    scratch.write("fleet.yaml", format!("robots: {{a: {robot}}}"));
    scratch.write(
        "stations.yaml",
        std::fs::read(fixture("base-stations.yaml")).unwrap(),
    );
    let flags = "--positioning lighthouse --base-stations stations.yaml";
    scratch.expect(
        0,
        &format!("deploy --fleet fleet.yaml --hosts pc1 --bridge pc0:7447 --out lab {flags}"),
    );
    let script = scratch.read("lab/orchestrator/fly");
    assert!(
        script.contains("--positioning lighthouse --base-stations \"$here/base_stations.yaml\"")
    );
    assert_eq!(
        scratch.read("lab/orchestrator/base_stations.yaml"),
        scratch.read("stations.yaml")
    );
    assert!(!scratch.path("lab/mocap").exists());
}

#[test]
fn a_campaign_of_accidents_is_clean() {
    let line = "campaign --from-floor --positioning lighthouse --runs 20";
    let printed = Scratch::new().expect(0, line);
    assert!(printed.contains("20 runs: 0 breaches, 0 with"), "{printed}");
}
