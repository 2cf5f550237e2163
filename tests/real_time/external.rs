//! Vehicles that another program flies, over Zenoh.

use proto::clock;
use serde_json::{Value, json};

use crate::live::{Client, PATIENCE, take_turn};
use crate::support::{Flight, Scratch, Xyz, closest, distance};

const ROOM: &str = "version = 1
[world]
min = [-2, -2, 0.3]
max = [2, 2, 2]
[[agents]]
name = 'scout'
start = [-1, 0, 1]
goal = [1, 0, 1]
[[agents]]
start = [1, 0, 1]
goal = [-1, 0, 1]
";

/// Plays two vehicles that are wherever they were last told, unless `is_heeded` says otherwise.
/// Returns the flight, and the last setpoints.
fn fly(status: i32, is_heeded: impl Fn(usize, f64) -> bool) -> (Flight, [Value; 2]) {
    let _turn = take_turn();
    let scratch = Scratch::new();
    scratch.write("room.toml", ROOM);
    let flags = "--vehicle external --tracking-error 0.1 --lease 900ms --effort 0.05";
    let mut running = scratch.start(&format!("run room.toml {flags} --out out"));
    let client = Client::of_flight(&scratch);
    let mut inbox = client
        .bus
        .inbox(&[("mc-swarm/vehicle/*/setpoint", ())])
        .unwrap();
    let mut positions: [Xyz; 2] = [[-1.0, 0.0, 1.0], [1.0, 0.0, 1.0]];
    let (mut setpoints, began) = ([Value::Null, Value::Null], std::time::Instant::now());
    while running.0.try_wait().unwrap().is_none() {
        assert!(began.elapsed() < PATIENCE);
        let first = client.runtime.block_on(inbox.next(clock::now() + 10_000));
        for message in inbox.batch(first) {
            let (agent, setpoint) = (
                message.agent.unwrap(),
                serde_json::from_slice::<Value>(&message.bytes).unwrap(),
            );
            if is_heeded(agent, setpoint["time"].as_f64().unwrap()) {
                positions[agent] = serde_json::from_value(setpoint["position"].clone()).unwrap();
            }
            setpoints[agent] = setpoint;
        }
        for (name, position) in ["scout", "1"].into_iter().zip(positions) {
            client.bus.put_json(
                "mc-swarm/mocap/pose",
                &json!({ "name": name, "position": position }),
            );
        }
    }
    (scratch.finish(status, running), setpoints)
}

#[test]
fn two_swap_places_by_plain_json() {
    let (flight, _) = fly(0, |_, _| true);
    assert!(distance(flight.last()[0], [1.0, 0.0, 1.0]) < 0.02);
    assert!(closest(&flight.samples) > 0.3);
}

#[test]
fn one_that_sticks_is_named_and_all_are_told_to_rest() {
    let (flight, setpoints) = fly(1, |agent, time_s| agent == 1 || time_s < 0.0);
    flight.expect_reason("agent 0 (scout) is");
    assert_eq!(flight.summary["cause"]["kind"], "off-course");
    for setpoint in setpoints {
        let velocity: Xyz = serde_json::from_value(setpoint["velocity"].clone()).unwrap();
        assert!(distance(velocity, [0.0; 3]) < 1e-9);
    }
}
