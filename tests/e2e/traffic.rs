//! Crowds at doors, in dead ends and at depots take about as long as a plan that a person would write.

use crate::support::Scratch;

/// Drones in a file pass a point this far apart.
const HEADWAY_S: f64 = 0.62;

/// Two walls, with a gap between them that is one drone wide.
fn walls(centre_x: f64, length: f64) -> String {
    let wall = |y: f64| format!("{{ centre = [{centre_x}, {y}, 1], size = [{length}, 3, 4] }}");
    format!("[{}, {}]", wall(1.75), wall(-1.75))
}

/// The drones hover at their starts, until an order gives them their goals.
fn ordered(obstacles: &str, starts: &[[f64; 3]], goals: &[[f64; 3]], more_orders: &str) -> String {
    let agent = |start| format!("{{ start = {start:?}, goal = {start:?} }}");
    let agents: Vec<_> = starts.iter().map(agent).collect();
    format!(
        "version = 1
        world = {{ min = [-3, -2, 0], max = [3.5, 2, 2], obstacles = {obstacles} }}
        planner = {{ plane = 1.0 }}
        agents = [{}]
        orders = [{{ at = \"100ms\", goals = {goals:?} }}, {more_orders}]",
        agents.join(", ")
    )
}

fn time_of(scenario: String, flags: &str) -> f64 {
    let scratch = Scratch::new();
    scratch.write("traffic.toml", scenario);
    let flight = scratch.fly(0, &format!("sim traffic.toml {flags}"));
    flight.number("flight_time_s")
}

fn dead_end(more_orders: &str) -> String {
    let starts: Vec<_> = (1..8).map(|k| [0.5 * f64::from(k), 0.0, 1.0]).collect();
    let goals = [2, 6, 0, 5, 1, 3, 4].map(|place| starts[place]);
    ordered(&walls(2.0, 4.0), &starts, &goals, more_orders)
}

fn door() -> String {
    let side = |x: f64| (-2..3).map(move |k| [x, 0.6 * f64::from(k), 1.0]);
    let starts: Vec<_> = [-1.5, -2.1, 2.1, 1.5].into_iter().flat_map(side).collect();
    let goals: Vec<_> = starts.iter().rev().copied().collect();
    ordered(&walls(0.0, 0.2), &starts, &goals, "")
}

#[test]
fn a_dead_end_is_emptied_and_filled_once_and_a_hold_costs_only_its_length() {
    let plain_s = time_of(dead_end(""), "");
    assert!(plain_s < 1.25 * 2.0 * (7.0 * HEADWAY_S + 2.5), "{plain_s}");
    let hold = r#"{ at = "2s", action = "hold", agent = 2 }, { at = "5s", action = "resume" }"#;
    let held_s = time_of(dead_end(hold), "");
    assert!(held_s < plain_s + 4.0, "{held_s} against {plain_s}");
}

#[test]
fn a_door_changes_its_direction_once() {
    let time_s = time_of(door(), "");
    assert!(time_s < 1.1 * (20.0 * HEADWAY_S + 5.5), "{time_s}");
}

#[test]
fn drones_queue_at_a_depot_and_check_predicts_how_long() {
    let scratch = Scratch::new();
    let time_s = scratch.fly(0, "sim depot").number("flight_time_s");
    // One trip takes about 12 s, and ten in turn would take over a minute.
    assert!(time_s < 12.0 + 10.0 * 0.9, "{time_s}");
    let printed = scratch.expect(0, "check depot");
    let (_, rest) = printed.split_once("in about ").unwrap();
    let predicted_s: f64 = rest.split(' ').next().unwrap().parse().unwrap();
    assert!((predicted_s / time_s - 1.0).abs() < 0.25, "{printed}");
}
