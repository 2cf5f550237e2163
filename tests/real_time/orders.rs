//! Orders, steering and the swarm's state over Zenoh.

use proto::{Briefing, clock, keys};
use rustix::process::Signal;
use serde_json::Value;

use crate::live::{Client, Running, rehearse, take_turn, wait_for};
use crate::support::{Flight, Scratch, Xyz, closest, distance};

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
const AT_REST: &str = "version = 1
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
const FAULTS: &str =
    "--effort 0.05 --lease 900ms --loss 0.3 --fault kill,agent=0,at=5s,for=500ms --out out";

/// Sends agent 0 across the room, which its restart interrupts, and lands agent 2 meanwhile.
fn give_orders(scratch: &Scratch, running: Running) -> Flight {
    let bridge = scratch.bridge();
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
fn plain_json_steers_a_drone_and_tells_its_state_and_the_command_sends_a_track() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    scratch.write("room.toml", AT_REST);
    scratch.write("track.csv", TRACK);
    let running = scratch.start("run room.toml --stay --vehicle ideal --lease 900ms --out out");
    let client = Client::of_flight(&scratch);
    client.wait_for_frame(10);
    let bridge = format!("--bridge {}", scratch.bridge());
    scratch.expect(0, &format!("order follow 0=track.csv {bridge}"));
    let mut states = client.bus.inbox(&[("mc-swarm/state", ())]).unwrap();
    let mut fastest = 0.0f64;
    wait_for("the steered drone", || {
        let json = r#"{"agents": [1], "positions": [[1.5, 1, 1]]}"#;
        client
            .bus
            .put_bytes("mc-swarm/orchestrator/steer", json.into());
        let first = client.runtime.block_on(states.next(clock::now() + 100_000));
        let state: Value = serde_json::from_slice(&states.batch(first).last()?.bytes).unwrap();
        assert!(
            state["time"].as_f64() > Some(4.0) && state["yaws"][1] == 0.0,
            "{state}"
        );
        fastest = fastest.max(state["velocities"][1][1].as_f64().unwrap());
        let at: Xyz = serde_json::from_value(state["positions"][1].clone()).unwrap();
        (distance(at, [1.5, 1.0, 1.0]) < 0.01).then_some(())
    });
    assert!((0.3..1.05).contains(&fastest), "{fastest}");
    scratch.expect(0, &format!("order land {bridge}"));
    let flight = scratch.finish(0, running);
    assert!(distance(flight.last()[0], [-0.5, 1.0, 0.3]) < 0.1);
}

#[test]
fn processes_get_a_movers_positions_and_never_its_script() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let mover = "[[movers]]\nradius = 0.3\nspeed = 0.8\npath = [[0, 4, 1], [0, 6.125, 1]]";
    scratch.write("room.toml", format!("{ROOM}{mover}"));
    let running = scratch.start(
        "run room.toml --vehicle ideal --loss 0.2 --fault kill,agent=1,at=2s,for=1s --out out",
    );
    let client = Client::of_flight(&scratch);
    let (_, briefing) = client
        .listen::<Briefing>(&keys::briefing(1))
        .next()
        .unwrap();
    let told = serde_json::to_string(&briefing).unwrap();
    assert!(briefing.setup.mission.movers.len() == 1 && !told.contains("6.125"));
    assert!(briefing.faults.schedule.is_empty() && briefing.setup.mission.tasks.is_empty());
    assert!(scratch.finish(0, running).number("min_mover_clearance_m") > 2.0);
    scratch.expect(0, "replay out");
}
