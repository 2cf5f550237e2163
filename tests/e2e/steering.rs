//! Steering, tracks and assignment, from files.

use crate::support::{Scratch, closest, distance};

const ROOM: &str = "version = 1
[world]
min = [-2, -2, 0.3]
max = [2, 2, 2]
[[agents]]
start = [-1.5, 0, 1]
goal = [-1.5, 0, 1]
[[agents]]
start = [1.5, 0, 1]
goal = [1.5, 0, 1]
";
const TRACK: &str = "Time_msec,x,y,z\n0,-1.5,0,1\n2000,-1.5,1,1\n4000,-0.5,1,1.5\n";

#[test]
fn a_scenarios_tracks_and_timed_moves_are_flown_on_time_and_replayed() {
    let scratch = Scratch::new();
    let orders = r#"
[[orders]]
at = "1s"
action = "follow"
agent = 0
files = ["track.csv"]
[[orders]]
at = "1s"
agent = 1
goal = [1.5, -1.6, 1]
yaw = 1.5
duration = "4s"
"#;
    scratch.write("track.csv", TRACK);
    scratch.write("room.toml", format!("{ROOM}{orders}"));
    let flight = scratch.fly(0, "sim room.toml");
    let half_way = [[-1.5, 1.0, 1.0], [1.5, -0.8, 1.0]];
    for (&at, wanted) in flight.samples[300].iter().zip(half_way) {
        assert!(distance(at, wanted) < 0.02, "{at:?}");
    }
    assert!(distance(flight.last()[0], [-0.5, 1.0, 1.5]) < 0.01);
    assert!(scratch.read("out/headings.csv").contains(",1,1.49"));
    scratch.expect(0, "replay out");

    scratch.write("track.csv", TRACK.replace("2000", "soon"));
    let refusal = scratch.expect(2, "check room.toml");
    assert!(refusal.contains("track.csv: line 3"), "{refusal}");
}

#[test]
fn hostile_steering_on_a_bad_network_breaks_no_rule() {
    let scratch = Scratch::new();
    for seed in 1..=3 {
        let flags = "--effort 0.02 --random-steering 5 --random-orders 3 --delay 100ms --loss 0.3";
        let flight = scratch.fly(0, &format!("sim lab --seed {seed} {flags}"));
        assert!(closest(&flight.samples) >= 0.3 - 1e-5);
        assert!(
            scratch
                .read("out/report.html")
                .contains(r#""limited":true"#)
        );
    }
}

#[test]
fn potential_goals_are_shared_out_so_that_the_longest_flight_is_least() {
    let scratch = Scratch::new();
    scratch.write(
        "map.yaml",
        "map: {dimensions: [9, 3], obstacles: []}
agents:
  - {start: [0, 0], potentialGoals: [[3, 0], [7, 0]]}
  - {start: [4, 0], potentialGoals: [[3, 0], [7, 0]]}
  - {start: [0, 2], potentialGoals: []}
",
    );
    let flight = scratch.fly(0, "sim map.yaml");
    let ends = [[1.5, 0.0, 1.0], [3.5, 0.0, 1.0], [0.0, 1.0, 1.0]];
    for (&at, end) in flight.last().iter().zip(ends) {
        assert!(distance(at, end) < 0.01, "{at:?}");
    }
}
