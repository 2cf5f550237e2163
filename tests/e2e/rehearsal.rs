//! `fly`: the preflight, and whole flights with software Crazyflies.

use std::io::Write;

use mocap_bridge::rehearsal::Addresses;

use crate::support::{Bench, closest, distance, take_turn};

fn fleet(uris: &[String]) -> String {
    let robot = |(k, uri)| {
        format!("  cf{k}: {{enabled: true, uri: '{uri}', initial_position: [0, {k}, 0], type: cf21}}\n")
    };
    format!(
        "fileversion: 3\nrobots:\n{}robot_types:\n  cf21: {{}}\n",
        uris.iter().enumerate().map(robot).collect::<String>()
    )
}

fn radios(dongle: usize, count: usize) -> Vec<String> {
    (0..count).map(|k| format!("radio://{dongle}/80/2M/E7E7E7E70{k}")).collect()
}

#[test]
fn eight_drones_fly_floor_to_floor() {
    let (_turn, bench) = (take_turn(), Bench::new());
    let flight = bench.fly(0, "fly lab --rehearse --effort 0.05 --lease 500ms");
    assert!(closest(&flight.samples) >= 0.2 && flight.number("watchdog_trips") == 0.0);
    for (start, end) in flight.samples[0].iter().zip(flight.last()) {
        assert!(start[2] == 0.0 && distance([-start[0], -start[1], 0.0], *end) < 0.12, "{start:?} {end:?}");
    }
    bench.expect_no_processes();
}

#[test]
fn the_preflight_names_what_is_wrong() {
    let (_turn, bench) = (take_turn(), Bench::new());
    for (mistake, expected) in [
        ("y-up", "check the up axis"),
        ("old-firmware", "flash firmware 2026.04"),
        ("flat-battery", "3.50 V"),
    ] {
        let printed = bench.expect(2, &format!("fly lab --agents 2 --rehearse --mistake {mistake}"));
        assert!(printed.contains("preflight failed") && printed.contains(expected), "{printed}");
    }
    assert!(bench.expect(2, "fly lab --agents 1 --rehearse --lease 245ms").contains("raise --lease"));
    bench.write("six.yaml", fleet(&radios(0, 6)));
    assert!(bench.expect(2, "fly lab --rehearse --fleet six.yaml").contains("put at most 5 on a dongle"));
}

#[test]
fn the_hop_catches_what_looks_right_on_the_floor() {
    let (_turn, bench) = (take_turn(), Bench::new());
    // At the origin, Y-up and Z-up data are the same.
    bench.write("one.yaml", fleet(&radios(0, 1)));
    for (flags, expected) in [
        ("--agents 2 --mistake swapped-bodies", "are swapped"),
        ("--fleet one.yaml --mistake y-up", "the up axis is wrong"),
    ] {
        let flight = bench.fly(2, &format!("fly lab --rehearse --effort 0 {flags}"));
        assert!((0.005..0.08).contains(&flight.expect_reason(expected).highest()), "{}", flight.highest());
    }
}

#[test]
fn a_missing_dongle_and_a_silent_server_are_both_named() {
    let (_turn, bench) = (take_turn(), Bench::new());
    let silent = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    // No computer has this many dongles, so the test can never reach a real drone.
    bench.write("fleet.yaml", fleet(&radios(200, 1)));
    let mut bridge = bench.start(&format!(
        "mocap-bridge --bridge 127.0.0.1:0 --natnet {} --up z",
        silent.local_addr().unwrap()
    ));
    let address = bridge.first_line().rsplit(' ').next().unwrap().to_owned();
    let _agent = bench.start(&format!("agent --id 0 --pilot --bridge {address}"));
    let printed = bench.expect(2, &format!("fly lab --fleet fleet.yaml --attach --bridge {address}"));
    assert!(
        printed.contains("Crazyradio 200 cannot be opened")
            && printed.contains("no answer from a NatNet server at 127.0.0.1"),
        "{printed}"
    );
}

/// As in a lab: a process per drone with its pilot inside, and drones that are not restarted.
#[test]
fn deployed_agents_fly_twice_but_only_when_confirmed() {
    let (_turn, bench) = (take_turn(), Bench::new());
    let mut lab = bench.start("software-lab");
    let stands = r#"[{"body": "cf0", "position": [-0.9, 0.1, 0], "dongle": 0}, {"body": "cf1", "position": [0.8, -0.2, 0], "dongle": 1}]"#;
    writeln!(lab.0.stdin.as_mut().unwrap(), r#"{{"drones": {stands}}}"#).unwrap();
    let addresses: Addresses = serde_json::from_str(&lab.first_line()).unwrap();
    bench.write(
        "fleet.yaml",
        fleet(&addresses.drones.iter().map(|address| format!("udp://{address}")).collect::<Vec<_>>()),
    );
    let mut bridge =
        bench.start(&format!("mocap-bridge --bridge 127.0.0.1:0 --natnet {} --up z", addresses.natnet));
    let address = bridge.first_line().rsplit(' ').next().unwrap().to_owned();
    let _agents = [0, 1].map(|id| bench.start(&format!("agent --id {id} --pilot --bridge {address}")));

    let fly = format!("fly empty --fleet fleet.yaml --effort 0.05 --lease 500ms --attach --bridge {address}");
    bench.fly(2, &fly).expect_reason("not confirmed");
    let flights = [1, 2].map(|seed| bench.fly(0, &format!("{fly} --yes --seed {seed}")));
    assert!(
        flights.iter().all(|flight| flight.highest() > 0.45 && flight.last().iter().all(|at| at[2] < 0.01))
    );
    assert!(distance(flights[0].last()[0], flights[1].samples[0][0]) < 0.01);
}
