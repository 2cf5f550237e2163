//! Take-offs and landings by plans, in virtual time.

use crate::support::{Flight, Scratch, closest, distance};

/// With a table 0.7 m high.
const ROOM: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2], obstacles = [{ centre = [0, 1.2, 0.35], size = [0.8, 0.6, 0.7] }] }
agents = [{ start = [-1, 0, 1], goal = [-1, 0, 1] }, { start = [1, 0, 1], goal = [1, 0, 1] }]
";
const ON_THE_TABLE: [f64; 3] = [0.1, 1.2, 0.7];

fn fly(orders: &str, flags: &str) -> Flight {
    let scratch = Scratch::new();
    scratch.write("room.toml", format!("{ROOM}orders = [{orders}]"));
    let flight = scratch.fly(0, &format!("sim room.toml {flags}"));
    scratch.expect(0, "replay out");
    flight
}

/// How often agent 0 comes to a stand at this height, for a second or more.
fn stays_at(flight: &Flight, height: f64) -> usize {
    let is_there = |sample: &Vec<[f64; 3]>| (sample[0][2] - height).abs() < 0.002;
    let runs = flight.samples.chunk_by(|a, b| is_there(a) == is_there(b));
    runs.filter(|run| is_there(&run[0]) && run.len() >= 100)
        .count()
}

#[test]
fn a_drone_visits_a_table_and_the_floor_and_takes_off_from_both() {
    let orders = format!(
        "{{ at = '5s', action = 'land', agent = 0, goal = {ON_THE_TABLE:?} }},
         {{ at = '12s', action = 'takeoff', agent = 0, height = 1.4 }},
         {{ at = '17s', agent = 0, goal = [-1, -1, 1] }},
         {{ at = '22s', action = 'land', agent = 0 }},
         {{ at = '22s', agent = 1, goal = [-1.8, -1.6, 1.1] }},
         {{ at = '28s', action = 'takeoff', agent = 0 }}"
    );
    for (flags, times_on_the_floor) in [
        ("", 1),
        ("--from-floor", 4),
        ("--from-floor --airframe brushless", 4),
    ] {
        let flight = fly(&orders, flags);
        assert_eq!(flight.summary["warnings"].to_string(), "[]", "{flags}");
        assert_eq!(stays_at(&flight, 0.7), 1, "{flags}");
        assert!(
            (1..=times_on_the_floor).contains(&stays_at(&flight, 0.0)),
            "{flags}"
        );
        assert!(
            flight
                .samples
                .iter()
                .any(|all| distance(all[0], ON_THE_TABLE) < 0.03)
        );
        assert!(
            flight
                .samples
                .iter()
                .any(|all| distance(all[0], [-1.0, -1.0, 0.0]) < 0.05)
        );
        assert!(closest(&flight.samples) > 0.25 && flight.number("min_plan_separation_m") > 0.25);
    }
}

#[test]
fn drones_that_wait_on_the_floor_rise_only_when_told() {
    let flight = fly(
        "{ at = '3s', action = 'takeoff', agent = 1, height = 0.8 }",
        "--wait-on-floor",
    );
    let highest = |drone: usize| {
        flight
            .samples
            .iter()
            .map(|all| all[drone][2])
            .fold(0.0, f64::max)
    };
    assert!(highest(0) < 0.13 && (highest(1) - 0.8).abs() < 0.1 && flight.last()[1][2] == 0.0);
}

#[test]
fn orders_that_cannot_be_carried_out_on_the_ground_say_why() {
    let orders = "{ at = '1s', action = 'land', agent = 0, goal = [0, 0.8, 0] },
        { at = '1s', action = 'land', agent = 0, goal = [0, 1.48, 0.7] },
        { at = '1s', action = 'land', agent = 0, goal = [0.1, 1.2, 0.7] },
        { at = '8s', agent = 0, goal = [0, 0, 1] },
        { at = '8s', action = 'takeoff', agent = 0, height = 0.8 }";
    let warnings = fly(orders, "").summary["warnings"].to_string();
    for cause in [
        "no room to land at (0.00, 0.80",
        "no room to land at (0.00, 1.48",
        "take off first",
        "the height to take off to",
    ] {
        assert!(warnings.contains(cause), "{warnings}");
    }
}

/// Agent 1 has an order at 60 s, so the flight lasts that long unless all are called down.
fn fail(orders: &str, flags: &str) -> Flight {
    let scratch = Scratch::new();
    let last = "{ at = '60s', agent = 1, goal = [1, -1, 1] }";
    scratch.write("room.toml", format!("{ROOM}orders = [{orders}{last}]"));
    let flight = scratch.fly(1, &format!("sim room.toml --on-fault land-one {flags}"));
    assert_eq!(flight.summary["outcome"], "aborted");
    flight
}

/// In seconds, the last time that agent 0 was higher than this.
fn last_above(flight: &Flight, height: f64) -> f64 {
    let sample = flight.samples.iter().rposition(|all| all[0][2] > height);
    sample.unwrap() as f64 / 100.0
}

#[test]
fn a_second_accident_is_not_hidden_by_the_first() {
    let battery = "--fault low-battery,agent=0,at=6s";
    let dead = fail("", &format!("{battery} --fault kill,agent=0,at=6s"));
    assert!(last_above(&dead, 0.0) < 25.0 && dead.number("duration_s") > 60.0);
    let deaf = fail("", &format!("{battery} --fault radio-loss,agent=0,at=7s"));
    assert!(deaf.number("duration_s") < 30.0);
    for flight in [dead, deaf] {
        assert_eq!(flight.summary["cause"]["kind"], "low-battery");
    }
}

#[test]
fn a_drone_with_a_low_battery_does_not_wait_for_its_pad() {
    let orders = "{ at = '4s', agent = 1, goal = [0.1, 1.2, 1] },
        { at = '9s', agent = 1, goal = [1, 0, 1] },
        { at = '9s', agent = 1, action = 'hold' },
        { at = '10s', agent = 0, action = 'land', goal = [0.1, 1.2, 0.7] },";
    let flight = fail(orders, "--fault low-battery,agent=0,at=11s");
    assert!(last_above(&flight, 0.0) < 25.0);
}

#[test]
fn an_accident_on_the_floor_leaves_the_drone_there() {
    let orders = "{ at = '5s', agent = 0, action = 'land' },
        { at = '20s', agent = 0, action = 'takeoff' },";
    for (fault, cause) in [("low-battery", "low-battery"), ("radio-loss", "radio-lost")] {
        let flight = fail(orders, &format!("--fault {fault},agent=0,at=13s"));
        assert_eq!(flight.summary["cause"]["kind"], cause);
        assert!(last_above(&flight, 0.0) < 18.0, "{fault}");
        assert!(!flight.summary["warnings"].to_string().contains("fell"));
    }
}

#[test]
fn every_mode_takes_off_and_lands_by_its_plans() {
    let scratch = Scratch::new();
    for flags in [
        "--mode n",
        "--mode c",
        "--sensing independent --noise 0.001",
        "--plane 0.8",
    ] {
        let flight = scratch.fly(
            0,
            &format!("sim forest --from-floor --agents 4 --effort 0.02 {flags}"),
        );
        assert!(flight.last().iter().all(|at| at[2] == 0.0), "{flags}");
        assert!(
            !flight.summary["warnings"]
                .to_string()
                .contains("without plans"),
            "{flags}"
        );
    }
}

#[test]
fn a_flight_from_the_floor_is_exported_without_its_take_off() {
    let scratch = Scratch::new();
    scratch.fly(0, "sim empty --agents 2 --from-floor");
    scratch.expect(0, "export out --format skybrush");
}

#[test]
fn a_campaign_of_accidents_is_clean() {
    let printed = Scratch::new().expect(0, "campaign --from-floor --runs 40");
    assert!(printed.contains("40 runs: 0 breaches, 0 with"), "{printed}");
}

#[test]
fn a_drone_lands_a_radius_from_a_low_box_and_the_summary_has_that_clearance() {
    let scratch = Scratch::new();
    for height in [0.12, 0.25] {
        let low_box = format!(
            "{{ centre = [1.5, 0, {}], size = [0.94, 1, {height}] }}",
            height / 2.0
        );
        let room = format!(
            "version = 1
world = {{ min = [-2, -2, 0.6], max = [2, 2, 2], obstacles = [{low_box}] }}
agents = [{{ start = [-1, 0, 1], goal = [1, 0, 1] }}]"
        );
        scratch.write("room.toml", room);
        let flight = scratch.fly(0, "sim room.toml --from-floor");
        let [x, _, z] = flight.last()[0];
        assert!(z == 0.0 && 1.03 - x >= 0.15, "{x} {z}");
        assert!(flight.number("min_clearance_m") <= 1.03 - x + 1e-3);
        assert!(
            !flight.summary["warnings"]
                .to_string()
                .contains("without plans")
        );
        assert_eq!(flight.number("goals_reached"), 1.0);
    }
}

#[test]
fn a_landing_that_gets_on_may_take_as_long_as_it_needs() {
    let scratch = Scratch::new();
    let tower = "version = 1
world = { min = [-1, -1, 0], max = [1, 1, 6] }
agents = [{ start = [0, 0, 1], goal = [0, 0, 5.5] }]";
    scratch.write("tower.toml", tower);
    let flight = scratch.fly(0, "sim tower.toml --from-floor --max-vel 0.2");
    assert_eq!(flight.summary["warnings"].to_string(), "[]");
    assert_eq!(flight.last()[0][2], 0.0);
}

#[test]
fn a_show_that_begins_and_ends_on_the_floor_takes_off_and_lands() {
    let scratch = Scratch::new();
    let show = "Time [msec],x [m],y [m],z [m]\n0,-1,0,0\n4000,-1,0,1\n8000,0,-1,1\n12000,0,-1,0";
    scratch.write("show.csv", show);
    let order = "{ at = '1s', action = 'follow', agent = 0, files = ['show.csv'] }";
    scratch.write("room.toml", format!("{ROOM}orders = [{order}]"));
    let flight = scratch.fly(0, "sim room.toml --wait-on-floor");
    assert!((0.95..1.2).contains(&flight.highest()));
    assert!(
        distance(flight.last()[0], [0.0, -1.0, 0.0]) < 0.05,
        "{:?}",
        flight.last()
    );
}
