//! People and other things that move.

use crate::support::{Flight, Scratch, closest, distance};

/// Two drones swap along x, and a third hovers at y = -1.5.
const ROOM: &str = "version = 1
[world]
min = [-3, -2.5, 0.3]
max = [3, 2.5, 2.5]
[[agents]]
start = [-2.5, 0, 1]
goal = [2.5, 0, 1]
[[agents]]
start = [2.5, 0, 1]
goal = [-2.5, 0, 1]
[[agents]]
start = [0, -1.5, 1]
goal = [0, -1.5, 1]
[[movers]]
radius = 0.3
speed = 0.8
";
/// Through the swap and the hovering drone. Drones would fit above.
const WALK: &str = "height = 1.5\npath = [[0, 2, 0], [0, -5, 0]]\nrepeat = false\n";

fn room(keys: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("room.toml", format!("{ROOM}{keys}"));
    scratch
}

/// From the first mover's axis, by the two CSV files alone.
fn least_level_distance(scratch: &Scratch, flight: &Flight) -> f64 {
    let rows = scratch.read("out/movers.csv");
    let places = rows.lines().skip(1).map(|row| {
        let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        (cells[2], cells[3])
    });
    assert_eq!(places.clone().count(), flight.samples.len());
    let pairs = places.zip(&flight.samples);
    pairs
        .flat_map(|((x, y), drones)| drones.iter().map(move |at| (at[0] - x).hypot(at[1] - y)))
        .fold(f64::MAX, f64::min)
}

#[test]
fn drones_go_round_a_person_and_a_hovering_one_steps_aside_and_returns() {
    let scratch = room(WALK);
    for flags in [
        "",
        "--vehicle crazyflie",
        "--delay 60ms --loss 0.2 --noise 0.003",
    ] {
        let flight = scratch.fly(0, &format!("sim room.toml {flags}"));
        let least = least_level_distance(&scratch, &flight);
        assert!(least > 0.45 && closest(&flight.samples) > 0.27, "{flags}");
        assert!((flight.number("min_mover_clearance_m") + 0.3 - least).abs() < 1e-5);
        assert!(flight.number("mover_touches") + flight.number("peer_messages") == 0.0);
        let home = [0.0, -1.5, 1.0];
        assert!(
            flight
                .samples
                .iter()
                .any(|sample| distance(sample[2], home) > 0.45)
        );
        assert!(distance(flight.last()[2], home) < 0.1);
        scratch.expect(0, "replay out");
    }
}

#[test]
fn a_mover_that_stops_for_good_is_flown_round() {
    for keys in [
        "height = 1.5\npath = [[0, 1, 0], [0, 0, 0]]\nrepeat = false",
        "path = [[-1.2, 0, 1]]",
    ] {
        for flags in ["--plane 1", "--plane 1 --vehicle crazyflie"] {
            let flight = room(keys).fly(0, &format!("sim room.toml {flags}"));
            assert!(flight.number("flight_time_s") < 20.0, "{keys} {flags}");
        }
    }
}

#[test]
fn a_drone_waits_for_a_goal_that_a_person_stands_on() {
    let keys = "height = 1.5\npath = [[2.5, 2, 0], [2.5, 0, 0]]\nrepeat = false";
    let flight = room(keys).fly(1, "sim room.toml");
    flight.expect_reason("mover 0 at (2.50, 0.00) may be in the way");
    assert!(
        distance(flight.last()[1], [-2.5, 0.0, 1.0]) < 0.1 && flight.number("mover_touches") == 0.0
    );
}

#[test]
fn a_person_who_shifts_about_in_one_door_is_passed_by_the_other() {
    let walls = "obstacles = [{ centre = [0, 1, 1], size = [0.2, 1, 4] }, { centre = [0, -2, 1], size = [0.2, 3, 4] }]\n[[agents]]";
    let scratch = room("");
    let scenario = ROOM
        .replacen("[[agents]]", walls, 1)
        .replace("[0, -1.5, 1]", "[2, -2, 1]");
    scratch.write(
        "room.toml",
        scenario + "height = 1.8\npath = [[0, 0, 0], [0.3, 0, 0]]",
    );
    let flight = scratch.fly(0, "sim room.toml");
    assert!(flight.samples.iter().any(|sample| sample[0][1] > 1.6));
}

#[test]
fn a_drone_that_has_landed_does_not_dodge() {
    let scratch = room(&format!(
        "{WALK}[[orders]]\nat = '0s'\naction = 'land'\nagent = 2"
    ));
    let flight = scratch.fly(0, "sim room.toml");
    assert!(
        flight.samples[150..]
            .iter()
            .all(|sample| distance(sample[2], [0.0, -1.5, 0.3]) < 0.02)
    );
}

#[test]
fn all_hold_while_a_mover_is_lost() {
    let scratch = room("path = [[20, 0, 1], [30, 0, 1]]");
    let flight = scratch.fly(
        0,
        "sim room.toml --fault mocap-loss,mover=0,at=500ms,for=5s",
    );
    assert!(distance(flight.samples[50][0], flight.samples[140][0]) > 0.8);
    assert!(distance(flight.samples[250][0], flight.samples[550][0]) < 1e-3);
    let flight = scratch.fly(1, "sim room.toml --fault mocap-loss,mover=0,at=500ms");
    flight.expect_reason("mocap has lost mover 0 for 10 s");
}

#[test]
fn a_mover_that_is_too_fast_is_reported_and_its_touch_fails_the_flight() {
    let scratch =
        room("path = [[0, -4, 1], [0, 9, 1]]\nrepeat = false\nscript_speed = 8\nmax_acc = 100");
    let flight = scratch.fly(1, "sim room.toml");
    flight.expect_reason("mover 0 touched agent 2");
    assert!(flight.summary["outcome"] == "breach" && flight.number("min_mover_clearance_m") < 0.0);
    assert!(
        flight.summary["warnings"]
            .to_string()
            .contains("mover 0 reached 8.00 m/s")
    );
    let flight = scratch.fly(1, "sim room.toml --time-limit 2s");
    assert!(flight.expect_reason("; also: not all arrived").summary["outcome"] == "breach");
}

#[test]
fn the_authors_movers_fly_alike_from_their_file_and_from_ours() {
    let scratch = Scratch::new();
    let mission = r#"{
      "quadrotors": {"q": {"max_vel": [1, 1, 1], "max_acc": [2, 2, 2], "radius": 0.15, "downwash": 2}},
      "world": [{"dimension": [-3, -3, 0, 3, 3, 2.5]}],
      "agents": [{"type": "q", "start": [-2.5, 0, 1], "goal": [2.5, 0, 1]}],
      "obstacles": [
        {"type": "spin", "axis_position": [0, 0, 1], "axis_ori": [0, 0, 1], "start": [1, 0, 1], "speed": 1, "size": 0.2},
        {"type": "patrol", "waypoints": [{"waypoint": [2, 2, 1]}, {"waypoint": [2, 1, 1]}], "size": 0.2, "speed": 1, "max_acc": 1},
        {"type": "straight", "start": [-1, 1, 1], "goal": [-1, 2, 1], "size": 0.2, "speed": 1, "max_acc": 1, "downwash": 2}
      ]}"#;
    scratch.write("a.json", mission);
    let theirs = scratch.fly(0, "sim a.json");
    let rows = scratch.read("out/movers.csv");
    for row in [
        "4.00,0,-0.653644,-0.756802,",
        "4.00,1,2.000000,2.000000,",
        "4.00,2,-1.000000,2.000000,",
    ] {
        assert!(rows.contains(row), "{row}");
    }
    scratch.expect(0, "init a.toml --from a.json");
    assert!(
        scratch.fly(0, "sim a.toml").samples == theirs.samples
            && scratch.read("out/movers.csv") == rows
    );
}

#[test]
fn a_faulty_mover_is_named() {
    for (keys, flags, flaw) in [
        ("", "", "mover 0 (counting from 0) needs a `path`"),
        ("body = 'helmet'", "", "give it a `path` too"),
        ("path = []", "", "has 0 points"),
        (
            "path = [[0, -1.5, 1.2]]",
            "",
            "within the radius of agent 2",
        ),
        ("path = [[9, 9, 1]]\nmax_acc = 0", "", "`max_acc` of 0"),
        (
            "path = [[9, 9, 1]]\nheight = nan",
            "",
            "the height of mover 0 is NaN",
        ),
        ("path = [[9000, 9, 1]]", "", "is it in metres?"),
        (
            "spin = { centre = [0, 0, 1], axis = [0, 0, 0], start = [1, 0, 1] }",
            "",
            "without a direction",
        ),
        (WALK, "--mode n", "use mode ordered"),
        (WALK, "--random-movers 64", "more than 64 movers"),
        (WALK, "--fault mocap-loss,mover=1,at=1s", "names no mover"),
    ] {
        let printed = room(keys).expect(2, &format!("sim room.toml {flags}"));
        assert!(printed.contains(flaw), "{printed}");
    }
}

#[test]
fn under_faults_no_drone_flies_into_a_mover_and_all_arrive() {
    let printed = Scratch::new().expect(0, "campaign --movers --runs 20");
    assert!(printed.contains("20 arrived"), "{printed}");
}

#[test]
fn a_tracked_person_walks_through_the_lab() {
    let scratch = Scratch::new();
    scratch.expect(0, "init lab.toml --from lab");
    let person = "[[movers]]\nbody = 'helmet'\nradius = 0.25\nheight = 1.8\nspeed = 0.8\nscript_speed = 0.6\n\
                      path = [[0, 3.2, 0], [0, -4, 0]]\nrepeat = false\n";
    scratch.write("lab.toml", scratch.read("lab.toml") + person);
    let flight = scratch.fly(0, "sim lab.toml --from-floor --effort 0.05 --agents 4");
    assert!((0.32..1.5).contains(&least_level_distance(&scratch, &flight)));
    assert!(flight.last().iter().all(|at| at[2] < 0.01));
}

#[test]
fn drones_that_hold_for_a_lost_mover_still_dodge_one_that_they_see() {
    let far_one = "[[movers]]\nradius = 0.3\nspeed = 0.1\npath = [[20, 0, 1], [30, 0, 1]]";
    let scratch = room(&format!("{WALK}{far_one}"));
    let flight = scratch.fly(
        0,
        "sim room.toml --fault mocap-loss,mover=1,at=100ms,for=8s",
    );
    assert_eq!(flight.number("mover_touches"), 0.0);
    let forest =
        "sim forest --random-movers 3 --vehicle crazyflie --downwash 2 --effort 0.02 --seed 8";
    scratch.fly(
        0,
        &format!("{forest} --fault mocap-loss,mover=0,at=2037ms,for=3s"),
    );
}
