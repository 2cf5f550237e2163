//! A lab's ordinary accidents: what the drones do, the cause that is reported, and the record.

use serde_json::json;

use crate::support::{Flight, SHUTTLE, Scratch, distance, expect_planned_landing, fastest_descent};

fn simulate(flags: &str) -> (String, Flight) {
    let scratch = Scratch::new();
    scratch.write("shuttle.toml", SHUTTLE);
    let printed = scratch.expect(
        1,
        &format!("sim shuttle.toml --from-floor --out out {flags}"),
    );
    scratch.expect(0, "replay out");
    (printed, scratch.flight())
}

#[test]
fn swapped_bodies_are_named_and_the_lease_is_not_blamed() {
    let (printed, flight) = simulate("--fault swap-bodies,agent=0,at=6s");
    expect_planned_landing(flight.expect_reason("swapped the rigid bodies of cf1 and cf2"));
    assert_eq!(
        flight.summary["cause"],
        json!({ "kind": "swapped-bodies", "drones": [0, 1] })
    );
    assert!(!printed.contains("--lease"), "{printed}");
}

#[test]
fn an_outage_of_mocap_is_no_reason_for_a_longer_lease() {
    let (printed, flight) = simulate("--fault mocap-loss,agent=1,at=1500ms");
    assert_eq!(
        flight.summary["cause"],
        json!({ "kind": "not-tracked", "drones": [1] })
    );
    assert!(
        !printed.contains("--lease") && printed.contains("without plans"),
        "{printed}"
    );
}

#[test]
fn a_drone_that_lands_alone_is_not_counted_as_arrived() {
    let (printed, flight) =
        simulate("--laps 3 --on-fault land-one --fault low-battery,agent=1,at=6s");
    expect_planned_landing(flight.expect_reason("cf2: its battery is low"));
    assert!(printed.contains("1 of 2 arrived"), "{printed}");
    let landed = flight
        .samples
        .iter()
        .rposition(|both| both[1][2] > 0.7)
        .unwrap() as f64
        / 100.0;
    assert!((0.0..1.5).contains(&(landed - flight.number("failure_time_s"))));
    assert!(flight.number("flight_time_s") > landed + 5.0);
}

#[test]
fn a_short_gap_in_mocap_is_warned_of_by_name() {
    let (printed, flight) = simulate("--time-limit 10s --fault mocap-loss,agent=1,at=6s,for=500ms");
    expect_planned_landing(flight.expect_reason("--time-limit"));
    assert!(
        printed.contains("cf2 was not tracked for 0.5 s"),
        "{printed}"
    );
}

#[test]
fn the_others_keep_out_of_where_a_drone_without_a_radio_can_get_to() {
    let scratch = Scratch::new();
    // The second would land straight down, just where the first is coasting to.
    let room = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2] }
agents = [{ start = [-2.5, 0, 1.8], goal = [2.5, 0, 1.8] }, { start = [0, 0, 1], goal = [0, 0, 1] }]";
    scratch.write("room.toml", room);
    for at_ms in (8400..9600).step_by(200) {
        let flight = scratch.fly(
            1,
            &format!("sim room.toml --fault radio-loss,agent=0,at={at_ms}ms"),
        );
        assert!(flight.number("min_separation_m") > 0.3, "{at_ms}");
        let [fallen, landed] = [0, 1].map(|drone| flight.last()[drone]);
        assert!(
            distance(fallen, landed) > 0.55,
            "{at_ms}: {fallen:?} {landed:?}"
        );
    }
}

#[test]
fn a_blind_descent_keeps_off_obstacles() {
    let scratch = Scratch::new();
    for (seed, flags) in [
        (
            31782,
            "maze --agents 5 --random-orders 4 --fault mocap-loss,agent=0,at=6240ms",
        ),
        (
            223,
            "lab --agents 5 --airframe mixed --fault mocap-loss,agent=3,at=6864ms",
        ),
    ] {
        let flight = scratch.fly(
            1,
            &format!("sim {flags} --from-floor --effort 0.02 --seed {seed}"),
        );
        assert_eq!(flight.summary["outcome"], "aborted", "{seed}");
    }
}

/// The first hovers at the edge of the bounds, and the wind blows that way.
const AT_THE_EDGE: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
planner = { effort = 0, lease = '800ms' }
vehicle = { max_vel = [0.5, 0.5, 1.0] }
agents = [{ start = [2, 0, 0.5], goal = [2, 0, 0.5] }, { start = [-1, 0, 1.5], goal = [2, 0, 1.5] }]";

#[test]
fn a_drone_that_leaves_the_bounds_lands_the_swarm_and_one_that_flies_away_has_its_motors_cut() {
    let scratch = Scratch::new();
    scratch.write("edge.toml", AT_THE_EDGE);
    let lands_gently = |flight: &Flight, drone: usize| {
        flight.last()[drone][2] == 0.0 && fastest_descent(&flight.samples, drone) < 0.9
    };
    let flight = scratch.fly(1, "sim edge.toml --fault gust,agent=0,at=6s,for=600ms");
    assert_eq!(
        flight.summary["cause"],
        json!({ "kind": "out-of-bounds", "drones": [0] })
    );
    assert!(lands_gently(&flight, 0) && lands_gently(&flight, 1));

    // While its radio is out it levels off, and the wind takes it.
    let faults =
        "--fault radio-loss,agent=0,at=6s,for=1300ms --fault gust,agent=0,at=6s,for=1300ms";
    let flight = scratch.fly(1, &format!("sim edge.toml {faults}"));
    assert!(
        flight.summary["warnings"]
            .to_string()
            .contains("1 of 2 drones have confirmed that their motors are cut")
    );
    assert!(
        flight.last()[0][0] > 3.0
            && fastest_descent(&flight.samples, 0) > 1.5
            && lands_gently(&flight, 1)
    );
}

#[test]
fn the_report_marks_only_faults_as_faults() {
    let scratch = Scratch::new();
    scratch.fly(
        0,
        "sim lab --agents 2 --effort 0 --from-floor --random-orders 2",
    );
    let page = scratch.read("out/report.html");
    assert!(page.contains(r#""take-off","stage"]"#) && page.contains(r#","order"]"#));
    assert!(!page.contains(r#","fault"]"#) && !page.contains(r#","failure"]"#));
}
