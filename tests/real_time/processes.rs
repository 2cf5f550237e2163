//! `run`: real processes over Zenoh, frozen, killed and restarted in mid-flight.

use std::io::{Read, Write};

use proto::{Beacon, BridgeRequest, Frame, Frames, Telemetry, codec, keys};
use rustix::process::Signal;
use transport::Network;

use crate::live::{Client, OVERLOADED, PATIENCE, take_turn, wait_for};
use crate::relay::Relay;
use crate::support::{Scratch, Xyz, closest, distance};

/// The long lease leaves room for a busy machine.
const RUN: &str = "run lab --agents 4 --effort 0.05 --lease 900ms";

#[test]
fn processes_cross_in_silence_and_leave_nothing_behind() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let flight = scratch.fly(0, RUN);
    assert!(closest(&flight.samples) > 0.2 && flight.number("peer_messages") == 0.0);
    assert_eq!(
        scratch.processes("agent-3")["pids"]
            .as_object()
            .unwrap()
            .len(),
        5
    );
    scratch.expect_no_processes();
    scratch.expect(0, "replay out");
}

#[test]
fn a_stalled_host_is_named_and_costs_no_separation() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let orchestrator = scratch.start(&format!("{RUN} --vehicle ideal --out out"));
    let client = Client::of_flight(&scratch);
    client.wait_for_frame(100);
    scratch.signal("bridge", Signal::STOP);
    std::thread::sleep(std::time::Duration::from_secs(1));
    scratch.signal("bridge", Signal::CONT);
    let flight = scratch.finish(0, orchestrator);
    assert!(
        closest(&flight.samples) >= 0.3
            && flight.summary["warnings"].to_string().contains(OVERLOADED)
    );
}

#[test]
fn frozen_and_restarted_agents_rejoin() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    for mode in ["ordered", "c"] {
        let faults = "--loss 0.1 --uplink-loss 0.1 --fault freeze,agent=0,at=1s,for=2s --fault kill,agent=1,at=2s,for=2s";
        let flight = scratch.fly(0, &format!("{RUN} --vehicle ideal --mode {mode} {faults}"));
        assert!(closest(&flight.samples) >= 0.3);
        assert_eq!(flight.number("peer_messages") > 0.0, mode == "c");
        assert!(
            distance(flight.samples[310][1], flight.samples[390][1]) < 1e-3,
            "the dead agent's vehicle hovers"
        );
        assert_eq!(
            scratch
                .read("out/logs/agent-1.log")
                .matches("briefed")
                .count(),
            2
        );
    }
}

#[test]
fn the_swarm_arrives_without_its_orchestrator_and_then_goes_away() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let _orchestrator = scratch.start(&format!("{RUN} --fault kill-orchestrator,at=2s --out out"));
    let client = Client::of_flight(&scratch);
    let truths = client
        .listen::<Telemetry>(keys::TELEMETRY)
        .flat_map(|(_, telemetry)| telemetry.truths);
    let samples: Vec<Vec<Xyz>> = truths
        .map(|truth| truth.positions.iter().map(proto::to_metres).collect())
        .collect();
    let goals = [
        [2.5, 0.5, 1.0],
        [-2.5, -0.5, 1.0],
        [2.5, -0.5, 1.0],
        [-2.5, 0.5, 1.0],
    ];
    assert!(
        closest(&samples) > 0.2
            && samples
                .last()
                .unwrap()
                .iter()
                .zip(goals)
                .all(|(&at, goal)| distance(at, goal) < 0.1)
    );
    scratch.expect_no_processes();
    assert!(!scratch.path("out/summary.json").exists());
    assert!(
        scratch
            .expect(0, "replay out")
            .contains("ends before the flight did")
    );
    scratch.expect(0, "report out");
}

/// Reading the flight checks that no sample is missing.
#[test]
fn an_orchestrator_that_was_cut_off_still_gets_the_whole_flight() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let (_bridge, address) = scratch.start_bridge("127.0.0.1:0");
    let _agents = [0, 1].map(|id| scratch.start(&format!("agent --id {id} --bridge {address}")));
    let relay = Relay::to(&address);
    let client = Client::connect(&Network::plain(&address), PATIENCE).unwrap();
    for (mission, until_it_is_over) in [("lab", false), ("empty", true)] {
        let flags = format!(
            "--agents 2 --effort 0.05 --lease 900ms --attach --bridge {}",
            relay.address
        );
        let orchestrator = scratch.start(&format!("run {mission} {flags} --out out --overwrite"));
        client.wait_for_frame(25);
        relay.cut();
        if until_it_is_over {
            assert!(
                client
                    .listen::<Beacon>(keys::BEACON)
                    .any(|(_, beacon)| beacon.is_over)
            );
        } else {
            client.wait_for_frame(125);
        }
        relay.mend();
        scratch.finish(0, orchestrator);
        scratch.expect(0, "replay out");
    }
}

#[test]
fn a_flight_that_ends_while_its_orchestrator_is_paused_is_recorded_whole() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let orchestrator = scratch.start("run lab --agents 2 --lease 900ms --stay --out out");
    let client = Client::of_flight(&scratch);
    client.wait_for_frame(10);
    orchestrator.signal(Signal::STOP);
    let mut beacons = client.listen::<Beacon>(keys::BEACON);
    assert!(beacons.any(|(_, beacon)| beacon.is_over));
    // The bridge outlives its farewell.
    assert!(beacons.nth(5).is_some());
    orchestrator.signal(Signal::CONT);
    scratch.finish(0, orchestrator);
    scratch.expect_no_processes();
}

#[test]
fn a_dead_bridge_or_an_interrupt_ends_the_run_with_outputs() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    scratch
        .fly(
            1,
            &format!("{RUN} --vehicle ideal --fault kill-bridge,at=1s"),
        )
        .expect_reason("the process bridge ended")
        .expect_at_rest();
    scratch.expect_no_processes();

    let scratch = Scratch::new();
    let orchestrator = scratch.start(&format!("{RUN} --out out"));
    Client::of_flight(&scratch).wait_for_frame(25);
    orchestrator.signal(Signal::INT);
    scratch.finish(1, orchestrator).expect_reason("interrupted");
    scratch.expect_no_processes();
}

#[test]
fn an_interrupt_ends_the_wait_for_a_bridge() {
    let scratch = Scratch::new();
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let orchestrator = scratch.start(&format!(
        "{RUN} --attach --bridge {}",
        silent.local_addr().unwrap()
    ));
    wait_for("the wait", || {
        scratch
            .read("stderr")
            .contains("waiting for the bridge")
            .then_some(())
    });
    orchestrator.signal(Signal::INT);
    scratch.expect_end(2, orchestrator);
    assert!(scratch.read("stderr").contains("error: interrupted"));
}

#[test]
fn bad_messages_are_dropped_and_counted_while_the_live_view_serves() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let orchestrator = scratch.start(&format!("{RUN} --view --out out"));
    let client = Client::of_flight(&scratch);
    let (run, old) = client.listen::<Frames>(keys::FRAMES).next().unwrap();
    client.wait_for_frame(25);
    client.bus.put_bytes(keys::FRAMES, b"noise".to_vec());
    client.bus.put(keys::FRAMES, run + 1, &old);
    client.bus.put(keys::FRAMES, run, &old);
    let huge = Frame {
        movers: Vec::new(),
        events: Vec::new(),
        number: 0,
        time: 0,
        positions: vec![[0; 3]; codec::MESSAGE_MAX / 12],
    };
    let huge = Frames {
        start: 0,
        frames: vec![huge.into()],
    };
    for _ in 0..3 {
        client.bus.put_bulk(keys::FRAMES, run, &huge);
    }

    let printed = scratch.read("stderr");
    let url = printed
        .split("http://")
        .nth(1)
        .unwrap()
        .lines()
        .next()
        .unwrap();
    let (host, token) = url.split_once("/#").unwrap();
    let get = |path: &str, name: &str, token: &str| {
        let mut stream = std::net::TcpStream::connect(host).unwrap();
        let mut page = String::new();
        write!(
            stream,
            "GET {path} HTTP/1.0\r\nHost: {name}\r\nToken: {token}\r\n\r\n"
        )
        .and_then(|()| stream.read_to_string(&mut page))
        .unwrap();
        page
    };
    assert!(
        !get("/", host, "").contains("\"bounds\":")
            && get("/flight", host, token).contains("\"bounds\":")
    );
    for (path, name, token) in [
        ("/flight", host, ""),
        ("/since/0/0/0", host, "0"),
        ("/flight", "elsewhere.example:80", token),
    ] {
        assert!(get(path, name, token).starts_with("HTTP/1.0 403"), "{path}");
    }
    wait_for("live samples", || {
        get("/since/0/1/0", host, token)
            .contains("\"positions\"")
            .then_some(())
    });

    let dropped = scratch.finish(0, orchestrator).summary["dropped_messages"].clone();
    assert!(
        ["malformed", "foreign_run", "replayed", "oversized"]
            .iter()
            .all(|cause| dropped[cause].as_u64() >= Some(1)),
        "{dropped}"
    );
}

#[test]
fn processes_started_by_hand_serve_many_missions_and_refuse_a_mismatch() {
    let _turn = take_turn();
    let scratch = Scratch::new();
    let address = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .to_string();
    scratch.write("other.csv", "1.25,1.25,9,0.1,0.1,0.1");
    let _agents = ["0", "1", "2 --world other.csv"]
        .map(|id| scratch.start(&format!("agent --bridge {address} --id {id}")));
    wait_for("the agents to wait", || {
        scratch.read("stderr").contains("waiting").then_some(())
    });
    let attach = format!("run empty --effort 0.05 --lease 900ms --attach --bridge {address}");
    // The second bridge shows that agents reconnect.
    for _ in 0..2 {
        let _bridge = scratch.start(&format!("mocap-bridge --bridge {address}"));
        scratch.fly(0, &format!("{attach} --agents 2"));
        scratch
            .fly(2, &format!("{attach} --agents 3"))
            .expect_reason("has a different map");
    }

    let _bridge = scratch.start(&format!("mocap-bridge --bridge {address}"));
    let stranger = Client::connect(&Network::plain(&address), PATIENCE).unwrap();
    let mut join = codec::encode(codec::NO_RUN, &BridgeRequest::Join);
    join[2] += 1;
    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    let mut orchestrator =
        scratch.start(&format!("{attach} --agents 4 --world other.csv --out out"));
    wait_for("the refusal", || {
        stranger.bus.put_bytes(&keys::request(3), join.clone());
        orchestrator.0.try_wait().unwrap()
    });
    scratch
        .finish(2, orchestrator)
        .expect_reason("agent 3 runs another release");
}
