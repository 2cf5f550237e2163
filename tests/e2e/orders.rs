//! Orders in flight, drones that drop out, and goals at each agent's own pace.

use crate::support::{Scratch, closest, distance};

const ROOM: &str = "version = 1
[world]
min = [-2, -2, 0.3]
max = [2, 2, 2]
obstacles = [{ centre = [0, 1.5, 1], size = [0.4, 0.4, 3] }]
[[agents]]
start = [-1.5, 0, 1]
goal = [1.5, 0, 1]
[[agents]]
start = [1.5, 0, 1]
goal = [-1.5, 0, 1]
[[agents]]
start = [0, -1.5, 1]
goal = [0, -1.5, 1]
";

#[test]
fn a_scenarios_orders_are_flown_recorded_and_replayed() {
    let scratch = Scratch::new();
    let orders = r#"
[[orders]]
at = "1s"
agent = 0
goal = [-1, 1, 1.5]
[[orders]]
at = "1s"
agent = 2
goal = [0, 1.5, 1]
[[orders]]
at = "1s"
action = "hold"
agents = [1]
[[orders]]
at = "15s"
action = "resume"
[[orders]]
at = "16s"
action = "land"
agent = 2
"#;
    scratch.write("room.toml", format!("{ROOM}{orders}"));
    let flight = scratch.fly(
        0,
        "sim room.toml --loss 0.3 --fault kill,agent=0,at=1500ms,for=2s",
    );
    let ends = [[-1.0, 1.0, 1.5], [-1.5, 0.0, 1.0], [0.0, -1.5, 0.3]];
    assert!(
        flight
            .last()
            .iter()
            .zip(ends)
            .all(|(&at, end)| distance(at, end) < 0.01)
    );
    assert!(
        distance(flight.samples[400][1], flight.samples[1490][1]) < 0.01
            && flight.samples[1490][1][0] > -0.7
    );
    assert!(closest(&flight.samples) >= 0.3 && flight.number("peer_messages") == 0.0);
    assert!(
        flight.summary["warnings"]
            .to_string()
            .contains("is blocked")
    );
    scratch.expect(0, "replay out");
    for flags in ["--mode n", "--mode c", "--sensing independent"] {
        assert!(
            scratch
                .expect(2, &format!("sim room.toml {flags}"))
                .contains("change routes in flight")
        );
    }
}

#[test]
fn a_faulty_order_is_named() {
    let scratch = Scratch::new();
    for (keys, flaw) in [
        (
            "agent = 3\ngoal = [0, 0, 1]",
            "order 0 (counting from 0) names agent 3",
        ),
        ("agent = 0", "needs one goal for each"),
        (
            "action = 'hold'\ngoal = [0, 0, 1]",
            "only the actions `goto` and `land`",
        ),
        ("agent = 0\nagents = [1]", "keep one"),
        ("action = 'loop'", "unknown variant"),
    ] {
        scratch.write(
            "room.toml",
            format!("{ROOM}[[orders]]\nat = '1s'\n{keys}\n"),
        );
        assert!(scratch.expect(2, "sim room.toml").contains(flaw), "{keys}");
    }
    assert!(
        scratch
            .expect(2, "order goto 0=1,2")
            .contains("as in 0=1,-2,1.5")
    );
    assert!(
        scratch
            .expect(2, "sim lab --laps 2")
            .contains("sync = false")
    );
}

#[test]
fn the_others_fly_round_a_dead_drone() {
    let scratch = Scratch::new();
    let flight = scratch.fly(
        1,
        "sim forest --plane 1 --effort 0.05 --fault kill,agent=3,at=3s",
    );
    flight.expect_reason("agent 3 has stopped reporting");
    let is_home = |agent: &usize| {
        let [x, y, z] = flight.samples[0][*agent];
        distance(flight.last()[*agent], [-x, -y, z]) < 0.1
    };
    assert_eq!((0..10).filter(is_home).count(), 9);
}

#[test]
fn an_agent_that_has_missed_a_minute_goes_on_from_a_checkpoint() {
    let scratch = Scratch::new();
    scratch.write(
        "room.toml",
        format!("{ROOM}[[orders]]\nat = '59s'\nagent = 0\ngoal = [1.5, 1, 1]\n"),
    );
    for fault in [
        "kill,agent=0,at=5s,for=55s",
        "partition,agent=0,at=5s,for=55s",
    ] {
        let flight = scratch.fly(0, &format!("sim room.toml --fault {fault}"));
        assert!(
            flight.samples[6000][0][1] < 0.01 && flight.samples[6100][0][1] > 0.1,
            "{fault}"
        );
        assert_eq!(flight.number("peer_messages"), 0.0);
    }
}

#[test]
fn errands_are_flown_at_each_agents_own_pace() {
    let scratch = Scratch::new();
    let flight = scratch.fly(0, "sim errands --agents 8");
    assert!(flight.number("goals_reached") == 96.0 && flight.number("slowest_goal_s") < 20.0);
    scratch.expect(0, "init mine.toml --from errands --agents 8");
    let again = scratch.fly(0, "sim mine.toml --sync true --effort 0.02");
    assert!(scratch.read("mine.toml").contains("sync = false"));
    assert!(flight.number("flight_time_s") < 0.9 * again.number("flight_time_s"));
}

#[test]
fn a_crazyflie_with_a_fault_of_its_own_can_land_alone() {
    let scratch = Scratch::new();
    scratch.write("room.toml", ROOM);
    let fault = "--on-fault land-one --fault low-battery,agent=1,at=5s";
    let flight = scratch.fly(
        1,
        &format!("sim room.toml --effort 0.05 --max-vel 0.5 {fault}"),
    );
    flight.expect_reason("cf2: its battery is low");
    assert!(distance(flight.last()[0], [1.5, 0.0, 0.0]) < 0.5 && flight.last()[1][0] > -1.0);
    assert!(
        flight
            .samples
            .iter()
            .any(|all| all[1][2] < 0.01 && all[0][2] > 0.8)
    );
}
