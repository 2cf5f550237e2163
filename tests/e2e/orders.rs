//! Orders in flight, drones that drop out, and goals at each agent's own pace.

use rustix::process::Signal;

use crate::support::{Client, Flight, Running, Scratch, closest, distance, rehearse, take_turn};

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

/// Sends agent 0 across the room, which its restart interrupts, and lands agent 2 meanwhile.
fn give_orders(scratch: &Scratch, running: Running) -> Flight {
    let bridge = scratch.processes("agent-0")["bridge"]
        .as_str()
        .unwrap()
        .to_owned();
    let order = |words: &str| format!("order {words} --bridge {bridge}");
    Client::of_flight(scratch).wait_for_frame(150);
    assert!(
        scratch
            .expect(2, &order("goto 0=0,1.5,1"))
            .contains("is blocked")
    );
    let crossing = scratch.start(&order("goto 0=-1.5,1,1.2 1=1.5,-1,1"));
    assert!(scratch.expect(0, &order("land 2")).contains("done"));
    scratch.expect_end(0, crossing);
    assert!(
        scratch
            .expect(2, &order("goto 2=0,0,1"))
            .contains("told to land")
    );
    scratch.expect(0, &order("goto 0=-1,-1,1"));
    running.signal(Signal::INT);
    let flight = scratch.finish(0, running);
    assert!(distance([-1.0, -1.0, flight.last()[0][2]], flight.last()[0]) < 0.15);
    assert_eq!(flight.number("peer_messages"), 0.0);
    assert_eq!(
        scratch
            .read("out/logs/agent-0.log")
            .matches("briefed")
            .count(),
        2
    );
    scratch.expect(0, "replay out");
    flight
}

const FAULTS: &str =
    "--effort 0.05 --lease 900ms --loss 0.3 --fault kill,agent=0,at=5s,for=500ms --out out";

#[test]
fn processes_take_orders_under_loss_and_through_a_restart() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    scratch.write("room.toml", ROOM);
    let running = scratch.start(&format!("run room.toml --stay --vehicle ideal {FAULTS}"));
    let flight = give_orders(&scratch, running);
    assert!(closest(&flight.samples) >= 0.3 && flight.last()[2][2] < 0.31);
    scratch.expect_no_processes();
}

#[test]
fn so_do_crazyflies_and_one_lands_while_the_others_fly() {
    rehearse(|scratch| {
        scratch.write("room.toml", ROOM);
        let running = scratch.start(&format!("fly room.toml --rehearse --stay {FAULTS}"));

        let flight = give_orders(scratch, running);
        let is_alone_on_the_floor =
            |all: &&Vec<[f64; 3]>| all[2][2] < 0.01 && all[0][2] > 0.8 && all[1][2] > 0.8;
        assert!(flight.samples.iter().filter(is_alone_on_the_floor).count() > 50);
    });
}

#[test]
fn a_crazyflie_with_a_fault_of_its_own_can_land_alone() {
    rehearse(|scratch| {
        scratch.write("room.toml", ROOM);
        let fault = "--on-fault land-one --fault low-battery,agent=1,at=5s";
        let flight = scratch.fly(
            1,
            &format!("fly room.toml --rehearse --effort 0.05 --max-vel 0.5 {fault}"),
        );
        flight.expect_reason("cf2: its battery is low");
        assert!(distance(flight.last()[0], [1.5, 0.0, 0.0]) < 0.5 && flight.last()[1][0] > -1.0);
        assert!(
            flight
                .samples
                .iter()
                .any(|all| all[1][2] < 0.01 && all[0][2] > 0.8)
        );
    });
}

/// A subgoal that a dead drone's way round a tree stopped, a queue behind a dead drone in a corridor,
/// a drone that drifted behind the end of a wall, a dead drone on another's place to land,
/// one that half blocks a junction, a large drone in a dead one's downwash, and two drones that
/// are boxed in between a dead one and the next vertex.
#[test]
fn drones_that_campaigns_left_stranded_now_find_their_way() {
    for seed in [113, 370, 618, 761, 807, 1138, 3119, 3837] {
        Scratch::new().expect(0, &format!("campaign --orders --runs 1 --seed {seed}"));
    }
}
