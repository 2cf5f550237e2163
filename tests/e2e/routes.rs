//! A lab's own missions in mode `ordered`: any point, door, size and speed.

use crate::support::{Flight, Scratch, Xyz, distance};

const ROOM: &str = "version = 1\n[world]\nmin = [-11, -3, 0]\nmax = [11, 3, 2]\n";

fn agent(start: Xyz, goal: Xyz, more: &str) -> String {
    format!("[[agents]]\nstart = {start:?}\ngoal = {goal:?}\n{more}\n")
}

/// A wall at x = 0, with a door of this width around y = 0.37.
fn wall(width: f64) -> String {
    let [left, right] = [1.0, -1.0].map(|side| 0.37 + side * (5.0 + width / 2.0));
    format!(
        "obstacles = [{{ centre = [0, {left}, 1], size = [0.2, 10, 9] }}, {{ centre = [0, {right}, 1], size = [0.2, 10, 9] }}]\n"
    )
}

fn fly(scratch: &Scratch, parts: &[&str], flags: &str) -> Flight {
    scratch.write("a.toml", [ROOM, &parts.concat()].concat());
    scratch.fly(0, &format!("sim a.toml {flags}"))
}

fn nearest(flight: &Flight, agent: usize, point: Xyz) -> f64 {
    let distances = flight
        .samples
        .iter()
        .map(|sample| distance(sample[agent], point));
    distances.fold(f64::MAX, f64::min)
}

#[test]
fn a_lone_drone_flies_straight_between_any_two_points() {
    let (start, goal) = ([-1.13, 0.21, 0.7], [2.71, 1.93, 1.3]);
    let flight = fly(&Scratch::new(), &[&agent(start, goal, "")], "");
    for share in (0..=20).map(|k| f64::from(k) / 20.0) {
        let on_the_line = [0, 1, 2].map(|axis| start[axis] + share * (goal[axis] - start[axis]));
        assert!(nearest(&flight, 0, on_the_line) < 0.03);
    }
    assert!(flight.number("flight_time_s") < 4.1);
}

#[test]
fn a_hovering_drone_moves_only_if_there_is_no_way_round() {
    let scratch = Scratch::new();
    let spot = [0.0, 0.37, 1.0];
    let agents = [
        agent(spot, spot, ""),
        agent([-2.0, 0.37, 1.0], [2.0, 0.37, 1.0], ""),
    ]
    .concat();
    let moves = |flight: Flight| {
        flight
            .samples
            .iter()
            .any(|sample| distance(sample[0], spot) > 0.01)
    };
    assert!(!moves(fly(&scratch, &[&agents], "--plane 1")));
    assert!(moves(fly(&scratch, &[&wall(0.42), &agents], "--plane 1")));
}

#[test]
fn a_door_off_the_grid_is_found_and_one_that_is_too_narrow_is_named() {
    let scratch = Scratch::new();
    let [left, right] = [[-2.0, -1.0, 1.0], [2.0, -1.0, 1.0]];
    let swap = [agent(left, right, ""), agent(right, left, "")].concat();
    assert!(fly(&scratch, &[&wall(0.4), &swap], "--plane 1").number("min_clearance_m") >= 0.15);
    scratch.write("a.toml", [ROOM, &wall(0.27), &swap].concat());
    let refusal = scratch.expect(2, "check a.toml");
    assert!(
        refusal.contains(", 0.37, ") && refusal.contains("is 0.27 m wide; widen it to 0.40 m"),
        "{refusal}"
    );
}

#[test]
fn via_points_are_passed_even_at_a_hairpin() {
    let via = [[0.0, 1.0, 1.0], [2.0, 1.2, 1.5], [0.5, 1.3, 1.5]];
    let scratch = Scratch::new();
    let mission = agent(
        [-2.0, 0.0, 1.0],
        [1.0, -2.0, 1.0],
        &format!("via = {via:?}"),
    );
    for flags in ["", "--vehicle crazyflie", "--max-vel 3"] {
        let flight = fly(&scratch, &[&mission], flags);
        assert!(
            via.iter().all(|&point| nearest(&flight, 0, point) <= 0.1),
            "{flags}"
        );
        assert_eq!(flight.summary["warnings"].to_string(), "[]");
    }
    assert!(
        scratch
            .expect(2, "sim a.toml --mode n")
            .contains("use mode ordered")
    );
}

#[test]
fn each_agent_keeps_its_own_size_and_speed() {
    let scratch = Scratch::new();
    let [left, right] = [[-3.0, 0.0, 1.0], [3.0, 0.0, 1.0]];
    let large = agent(left, right, "radius = 0.5\nmax_vel = 0.5");
    let quick = agent(right, left, "radius = 0.1\nmax_vel = 2");
    let flight = fly(&scratch, &[&large, &quick], "--delay 50ms --loss 0.2");
    assert!(flight.number("min_separation_m") >= 0.6 && flight.number("flight_time_s") > 11.8);
    assert!(distance(flight.samples[500][1], left) < 0.1);

    scratch.expect(0, "init b.toml --from a.toml");
    assert_eq!(
        scratch.fly(0, "sim b.toml --delay 50ms --loss 0.2").csv,
        flight.csv
    );
    assert!(scratch.expect(0, "replay out").contains("confirmed"));
}

#[test]
fn the_authors_json_may_mix_vehicle_types() {
    let scratch = Scratch::new();
    let kind = |radius| {
        format!(r#"{{"max_vel": [1,1,1], "max_acc": [2,2,2], "radius": {radius}, "downwash": 1}}"#)
    };
    let (small, large) = (kind(0.1), kind(0.4));
    let agents = r#"[{"type": "small", "start": [-2,0,1], "goal": [2,0,1]}, {"type": "large", "start": [2,0,1], "goal": [-2,0,1]}]"#;
    scratch.write("a.json", format!(r#"{{"quadrotors": {{"small": {small}, "large": {large}}}, "world": [{{"dimension": [-3,-0.35,0.99,3,0.35,1.01]}}], "agents": {agents}}}"#));
    // Two large ones could not pass here.
    assert!((0.5..0.79).contains(&scratch.fly(0, "sim a.json").number("min_separation_m")));
}

#[test]
fn the_lease_follows_the_vehicle_and_the_mission() {
    let scratch = Scratch::new();
    let dash = agent([-10.0, 0.0, 1.0], [10.0, 0.0, 1.0], "");
    let sluggish = fly(&scratch, &[&dash], "--max-vel 2 --max-acc 0.5");
    assert!(sluggish.number("lease_s") > 4.0 && sluggish.number("flight_time_s") < 15.0);
    let [modest, fast] = [2, 5].map(|speed| {
        scratch.fly(
            0,
            &format!("sim maze --plane 1 --agents 6 --max-vel {speed}"),
        )
    });
    assert!(fast.number("lease_s") < 1.0);
    assert!(fast.number("flight_time_s") <= 1.1 * modest.number("flight_time_s"));
}

#[test]
fn late_data_is_blamed_and_the_lease_that_is_named_helps() {
    let scratch = Scratch::new();
    let sim = "sim lab --agents 4 --effort 0.05 --delay 200ms";
    let slow = scratch.fly(0, sim);
    let warning = slow.summary["warnings"][0].as_str().unwrap();
    let (_, cure) = warning.split_once("; try ").unwrap();
    let cured = scratch.fly(0, &format!("{sim} {cure}"));
    assert!(cured.number("flight_time_s") < 0.8 * slow.number("flight_time_s"));
    assert_eq!(cured.summary["warnings"].to_string(), "[]");
}

#[test]
fn check_predicts_the_flight_time() {
    let scratch = Scratch::new();
    for mission in [
        "rooms",
        "clutter",
        "lab --vehicle crazyflie",
        "empty --agents 200 --effort 0.1",
    ] {
        let printed = scratch.expect(0, &format!("check {mission}"));
        let (_, rest) = printed.split_once("in about ").unwrap();
        let predicted: f64 = rest.split(' ').next().unwrap().parse().unwrap();
        let flown = scratch
            .fly(0, &format!("sim {mission}"))
            .number("flight_time_s");
        assert!(
            (predicted / flown - 1.0).abs() < 0.2,
            "{mission}: {predicted} for {flown}"
        );
    }
    assert!(
        scratch
            .expect(2, "check lab --draw a.toml")
            .contains("must end in .html")
    );
}

#[test]
fn a_slow_crazyflie_cruises_at_its_limit() {
    let crossing = agent([-2.0, 0.0, 1.0], [2.0, 0.0, 1.0], "");
    let flight = fly(
        &Scratch::new(),
        &[&crossing],
        "--vehicle crazyflie --max-vel 0.2",
    );
    assert!(flight.number("flight_time_s") < 20.5);
}

#[test]
fn a_close_formation_slows_down_to_keep_its_shape() {
    let places = [
        [0.0, 0.0],
        [0.5, 0.0],
        [1.0, 0.0],
        [0.25, 0.43],
        [0.75, -0.43],
    ];
    let agents = places.map(|[x, y]| agent([x - 4.0, y, 1.0], [x + 4.0, y, 1.0], ""));
    let flight = fly(
        &Scratch::new(),
        &[&agents.concat()],
        "--vehicle crazyflie --downwash 2",
    );
    for sample in &flight.samples {
        for (at, [x, y]) in sample.iter().zip(places) {
            assert!(
                distance(*at, [sample[0][0] + x, y, 1.0]) < 0.1,
                "{sample:?}"
            );
        }
    }
}
