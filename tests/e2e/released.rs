//! What the releases promised on their command lines and in their files.

use record::recording::{Record, Recording};
use serde_json::Value;

use crate::support::{Scratch, fixture};

/// A line is a command and its flags. `=` marks a flag that takes a value.
const FLAGS: &str = concat!(
    include_str!("../fixtures/flags-v0.1.txt"),
    include_str!("../fixtures/flags-v0.2.txt"),
    include_str!("../fixtures/flags-v0.3.txt")
);

#[test]
fn every_released_flag_is_still_taken() {
    let scratch = Scratch::new();
    for line in FLAGS.lines() {
        let mut words = line.split(' ');
        let command = words.next().unwrap();
        let help = scratch.expect(0, &format!("{command} --help"));
        for flag in words {
            let usage = flag.replace('=', " <");
            assert!(help.contains(&format!("  {usage}")), "{command} {flag}");
        }
    }
}

#[test]
fn every_released_value_is_still_taken() {
    let scratch = Scratch::new();
    for flags in [
        "empty --vehicle ideal --mode n --sensing shared --unknown free --solver active-set",
        "forest --vehicle quadrotor --mode c --sensing independent --unknown occupied",
        "maze --mode ordered --max-vel 1,1,0.5 --max-acc 2",
        "lab --preset paper",
        "rooms --vehicle crazyflie --airframe mixed --max-jerk 19,19,7",
        "errands --laps 2 --airframe upgrade --random-orders 1 --random-movers 1",
        "clutter --replan 0.1s --time-limit 2min",
    ] {
        scratch.expect(0, &format!("check {flags} --agents 2 --effort 0"));
    }
    for kind in
        "link partition solver mocap-loss freeze kill radio-loss low-battery gust swap-bodies"
            .split(' ')
    {
        scratch.expect(
            0,
            &format!("check empty --effort 0 --fault {kind},agent=0,at=1s,for=1s"),
        );
    }
    for kind in ["kill-bridge", "kill-orchestrator"] {
        scratch.expect(0, &format!("check empty --effort 0 --fault {kind},at=1s"));
    }
}

fn expect_same_shape(key: &str, released: &Value, now: &Value) {
    assert_eq!(
        std::mem::discriminant(released),
        std::mem::discriminant(now),
        "{key}"
    );
    for (inner, value) in released.as_object().into_iter().flatten() {
        expect_same_shape(
            inner,
            value,
            now.get(inner).unwrap_or_else(|| panic!("no {inner}")),
        );
    }
}

#[test]
fn the_released_scenario_gives_every_released_key_of_the_summary() {
    let scratch = Scratch::new();
    std::fs::copy(fixture("scenario-v1.toml"), scratch.path("a.toml")).unwrap();
    let flight = scratch.fly(0, "sim a.toml");
    let released: Value =
        serde_json::from_str(include_str!("../fixtures/summary-v1.json")).unwrap();
    expect_same_shape("the summary", &released, &flight.summary);
    for key in [
        "format_version",
        "outcome",
        "agents",
        "mode",
        "seed",
        "lease_s",
    ] {
        assert_eq!(flight.summary[key], released[key], "{key}");
    }
    // The release required 2r - 2e, which is 0.28 m. The proof gives 2r - e.
    assert!((flight.number("required_separation_m") - 0.29).abs() < 1e-9);
    assert!(
        flight
            .csv
            .starts_with("t,agent,x,y,z\n0.00,0,-1.500000,0.000000,1.000000\n")
    );
}

#[test]
fn the_scenario_of_0_2_gives_every_key_of_its_summary() {
    let scratch = Scratch::new();
    std::fs::copy(fixture("scenario-v0.2.toml"), scratch.path("a.toml")).unwrap();
    let flight = scratch.fly(0, "sim a.toml");
    let released = serde_json::from_str(include_str!("../fixtures/summary-v0.2.json")).unwrap();
    expect_same_shape("the summary", &released, &flight.summary);
    assert_eq!(flight.summary["goals_reached"], released["goals_reached"]);
    assert!(
        scratch
            .read("out/movers.csv")
            .starts_with("t,mover,x,y,z\n")
    );
    let header = "t,agent,x,y,z,vx,vy,vz,ax,ay,az,wx,wy,wz\n";
    assert!(scratch.read("out/setpoints.csv").starts_with(header));
}

#[test]
fn the_recording_of_0_2_opens_whole() {
    let scratch = Scratch::new();
    std::fs::copy(
        fixture("recording-v0.2.mcap"),
        scratch.path("recording.mcap"),
    )
    .unwrap();
    scratch.expect(0, "report .");
    let page = scratch.read("report.html");
    for part in [
        "\"outcome\":\"arrived\"",
        "scout",
        "\"movers\":[{",
        "hold 1",
    ] {
        assert!(page.contains(part), "{part}");
    }
    scratch.expect(0, "export . --format skybrush");
}

#[test]
fn the_scenario_of_0_3_gives_every_key_of_its_summary() {
    let scratch = Scratch::new();
    for name in ["scenario-v0.3.toml", "track-v0.3.csv"] {
        std::fs::copy(fixture(name), scratch.path(name)).unwrap();
    }
    let flight = scratch.fly(0, "sim scenario-v0.3.toml");
    let released = serde_json::from_str(include_str!("../fixtures/summary-v0.3.json")).unwrap();
    expect_same_shape("the summary", &released, &flight.summary);
    assert!(
        scratch
            .read("out/headings.csv")
            .starts_with("t,agent,yaw\n")
    );
}

#[test]
fn the_recording_of_0_3_opens_whole() {
    let scratch = Scratch::new();
    std::fs::copy(
        fixture("recording-v0.3.mcap"),
        scratch.path("recording.mcap"),
    )
    .unwrap();
    scratch.expect(0, "report .");
    let page = scratch.read("report.html");
    for part in [
        r#""outcome":"arrived""#,
        r#""yaws":["#,
        r#""wish":["#,
        r#""take-off","stage""#,
        r#"agent 0","fault""#,
    ] {
        assert!(page.contains(part), "{part}");
    }
    scratch.expect(0, "export . --format skybrush");
}

/// A record that cannot be read ends the reading, so the summary shows that all before it were.
#[test]
fn every_record_of_every_release_is_read() {
    let topics = [
        "/truth",
        "/frames",
        "/plans",
        "/states",
        "/tracking",
        "/rounds",
        "/events",
        "/summary",
    ];
    for (name, orders) in [
        ("recording-v1.mcap", 0),
        ("recording-v0.2.mcap", 3),
        ("recording-v0.3.mcap", 4),
    ] {
        let recording = Recording::open(&fixture(name)).unwrap();
        assert_eq!(recording.scenario.orders.len(), orders, "{name}");
        let last = recording.records(&topics).last();
        assert!(matches!(last, Some((_, Record::Summary(_)))), "{name}");
    }
}
