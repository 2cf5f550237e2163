//! Each able drone arrives, or the flight says why not.

use crate::support::{Scratch, distance};

const HALL: &str = "version = 1
world = { min = [-3, -2, 0.5], max = [3, 2, 1.5] }
planner = { plane = 1.0 }
agents = [
  { start = [-2, 0, 1], goal = [2, 0, 1] },
  { start = [2.5, 0, 1], goal = [-2.5, 0, 1] },
]
";

#[test]
fn drones_change_places_in_corridors_at_any_spacing() {
    let scratch = Scratch::new();
    for seed in 1..=5 {
        scratch.fly(
            0,
            &format!("sim warren --effort 0 --seed {seed} --random-orders 2"),
        );
    }
}

#[test]
fn an_agent_that_answers_but_cannot_plan_holds_nobody_up() {
    let scratch = Scratch::new();
    scratch.write("hall.toml", HALL);
    for fault in ["link,delay=500ms", "solver,solve_failure=1"] {
        let flight = scratch.fly(1, &format!("sim hall.toml --fault {fault},agent=0,at=1s"));
        assert!(
            distance(flight.last()[1], [-2.5, 0.0, 1.0]) < 0.1,
            "{fault}"
        );
    }
}

#[test]
fn a_person_on_a_goal_is_warned_of_and_named() {
    let scratch = Scratch::new();
    let person = "movers = [{ radius = 0.3, height = 1.8, speed = 1, repeat = false, path = [[2, 1.5, 0], [1.8, 0, 0]] }]";
    scratch.write("hall.toml", format!("{HALL}{person}"));
    let printed = scratch.expect(0, "check hall.toml");
    assert!(
        printed.contains("mover 0 stops on a goal of agent 0"),
        "{printed}"
    );
    scratch
        .fly(1, "sim hall.toml")
        .expect_reason("agent 0 cannot reach its goal: mover 0 stands on it");
}

#[test]
fn last_goals_that_cannot_be_reached_are_refused_also_at_each_agents_own_pace() {
    let scratch = Scratch::new();
    let corridor = HALL
        .replace("-3, -2,", "-3, -0.05,")
        .replace("3, 2,", "3, 0.05,");
    scratch.write(
        "corridor.toml",
        corridor.replace("plane = 1.0", "plane = 1.0, sync = false"),
    );
    let printed = scratch.expect(2, "check corridor.toml");
    assert!(
        printed.contains("can agent 1 get past the others"),
        "{printed}"
    );
}
