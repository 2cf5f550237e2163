//! `fly`: the preflight, and whole flights with software Crazyflies.

use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use emulator::{Addresses, RoomReport};
use serde_json::json;
use transport::Network;

use crate::live::{Client, PATIENCE, Running, rehearse, wait_for};
use crate::relay::Relay;
use crate::support::{Flight, Scratch, closest, distance, fixture};

fn fleet(uris: &[String]) -> String {
    let robot = |(k, uri)| {
        format!(
            "  cf{k}: {{enabled: true, uri: '{uri}', initial_position: [0, {k}, 0], type: cf21}}\n"
        )
    };
    format!(
        "fileversion: 3\nrobots:\n{}robot_types:\n  cf21: {{}}\n",
        uris.iter().enumerate().map(robot).collect::<String>()
    )
}

fn natnet_bridge(scratch: &Scratch, address: &str, server: SocketAddr) -> (Running, String) {
    scratch.start_bridge(&format!("{address} --natnet {server} --up z"))
}

fn radios(dongle: usize, count: usize) -> Vec<String> {
    (0..count)
        .map(|k| format!("radio://{dongle}/80/2M/E7E7E7E7{k:02}"))
        .collect()
}

#[test]
fn eight_drones_of_three_airframes_fly_floor_to_floor() {
    rehearse(|scratch| {
        let flight = scratch.fly(0, "fly lab --rehearse --effort 0.05 --airframe mixed");
        assert!(scratch.setpoints(7).iter().any(|row| row[12].abs() > 0.3));
        assert!(closest(&flight.samples) >= 0.2 && flight.number("watchdog_trips") == 0.0);
        for (start, end) in flight.samples[0].iter().zip(flight.last()) {
            assert!(
                start[2] == 0.0 && distance([-start[0], -start[1], 0.0], *end) < 0.12,
                "{start:?} {end:?}"
            );
        }
        scratch.expect_no_processes();
    });
}

#[test]
fn the_preflight_names_what_is_wrong() {
    rehearse(|scratch| {
        for (mistake, expected) in [
            ("old-firmware", "flash firmware 2026.04"),
            ("flow-deck", "carries a Flow deck"),
        ] {
            let printed = scratch.expect(
                2,
                &format!("fly lab --agents 2 --rehearse --mistake {mistake}"),
            );
            assert!(
                printed.contains("preflight failed") && printed.contains(expected),
                "{printed}"
            );
        }
        assert!(
            scratch
                .expect(2, "fly lab --agents 1 --rehearse --lease 505ms")
                .contains("raise --lease")
        );
        scratch.write("eleven.yaml", fleet(&radios(0, 11)));
        assert!(
            scratch
                .expect(2, "fly lab --rehearse --fleet eleven.yaml")
                .contains("the fastest dongle carries only 10")
        );
    });
}

#[test]
fn slow_dongles_carry_two_drones_and_eight_are_told_how_many_they_need() {
    rehearse(|scratch| {
        let fly = "fly lab --rehearse --effort 0 --mistake slow-dongle";
        let printed = scratch.expect(2, fly);
        assert!(
            printed.contains("preflight failed")
                && printed.contains("8 drones need 4 such dongles"),
            "{printed}"
        );
        scratch.fly(0, &format!("{fly} --agents 2"));
    });
}

#[test]
fn a_fleet_file_may_set_any_parameter_but_not_any_controller() {
    rehearse(|scratch| {
        let fly = "fly empty --rehearse --effort 0 --fleet fleet.yaml";
        let write_fleet = |parameters: &str| {
            let one = fleet(&radios(0, 1));
            scratch.write(
                "fleet.yaml",
                format!("{one}all:\n  firmware_params: {parameters}\n"),
            );
        };
        write_fleet("{stabilizer: {controller: 4}}");
        assert!(scratch.expect(2, fly).contains("--controller mellinger"));
        write_fleet(
            "{stabilizer: {controller: 1}, ctrlMel: {mass: 0.034}, ring: {effect: 7, efect: 7}, \
             colAv: {enable: 1, maxPeerLocAge: -1}, locSrv: {extPosStdDev: 1e-3, extQuatStdDev: 0.05}}",
        );
        let flight = scratch.fly(0, &format!("{fly} --controller mellinger"));
        let warnings = flight.summary["warnings"].to_string();
        assert!(warnings.matches("no parameter").count() == 1 && warnings.contains("ring.efect"));
        assert!(warnings.contains("colAv.enable would take it off its plans"));
        assert!(!warnings.contains("our model strays"), "{warnings}");
    });
}

#[test]
fn a_fleets_own_filter_is_flown_with_a_warning_of_what_it_costs() {
    rehearse(|scratch| {
        let own = "{locSrv: {extPosStdDev: 0.01, extQuatStdDev: 0.0045}, kalman: {dragB_x: 0, dragB_y: 0, pNAcc_xy: 0.5}}";
        let one = fleet(&radios(0, 1));
        scratch.write(
            "fleet.yaml",
            format!("{one}all:\n  firmware_params: {own}\n"),
        );
        scratch.write(
            "a.toml",
            "version = 1\nworld = {min = [-1, -1, 0], max = [4, 1, 2]}\nagents = [{start = [0, 0, 1], goal = [3, 0, 1]}]",
        );
        let flight = scratch.fly(0, "fly a.toml --rehearse --radius 0.2 --fleet fleet.yaml");
        assert!(
            flight.summary["warnings"]
                .to_string()
                .contains("our model strays")
        );
        assert!(flight.number("max_tracking_error_m") > 0.06);
    });
}

#[test]
fn a_rehearsal_warns_of_what_the_real_mocap_system_would_not_give() {
    rehearse(|scratch| {
        let parameters = "{type: nokov, hostname: 127.0.0.1}";
        scratch.write(
            "mocap.yaml",
            format!("/tracking:\n  ros__parameters: {parameters}"),
        );
        let fly =
            "fly empty --agents 1 --effort 0 --rehearse --single-markers --mocap-config mocap.yaml";
        let warnings = scratch.fly(0, fly).summary["warnings"].to_string();
        assert!(
            warnings.contains("a real flight would fail: PyPI's motioncapture cannot read")
                && warnings.contains("get no markers from nokov"),
            "{warnings}"
        );
    });
}

#[test]
fn a_missing_dongle_and_a_silent_server_are_both_named() {
    rehearse(|scratch| {
        let silent = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        // No computer has this many dongles, so the test can never reach a real drone.
        scratch.write("fleet.yaml", fleet(&radios(200, 1)));
        let (_bridge, address) =
            natnet_bridge(scratch, "127.0.0.1:0", silent.local_addr().unwrap());
        let _agent = scratch.start(&format!("agent --id 0 --pilot --bridge {address}"));
        let printed = scratch.expect(
            2,
            &format!("fly lab --fleet fleet.yaml --attach --bridge {address}"),
        );
        assert!(
            printed.contains("Crazyradio 200 cannot be opened")
                && printed.contains("no answer from a NatNet server at 127.0.0.1"),
            "{printed}"
        );
    });
}

/// Two software drones, cf0 and cf1, with their fleet in `fleet.yaml`.
fn emulator(scratch: &Scratch) -> (Running, Addresses) {
    let mut room = scratch.start("emulator");
    let stands = r#"[{"body": "cf0", "position": [-0.9, 0.1, 0], "dongle": 0}, {"body": "cf1", "position": [0.8, -0.2, 0], "dongle": 1}]"#;
    writeln!(room.0.stdin.as_mut().unwrap(), r#"{{"drones": {stands}}}"#).unwrap();
    let addresses: Addresses = serde_json::from_str(&room.first_line()).unwrap();
    scratch.write(
        "fleet.yaml",
        fleet(
            &addresses
                .drones
                .iter()
                .map(|address| format!("udp://{address}"))
                .collect::<Vec<_>>(),
        ),
    );
    (room, addresses)
}

fn reports_of(room: &mut Running) -> impl Iterator<Item = RoomReport> + use<> {
    let lines = BufReader::new(room.0.stdout.take().unwrap()).lines();
    lines.map_while(|line| serde_json::from_str(&line.ok()?).ok())
}

/// As in a lab: a process per drone with its pilot inside. Also returns the command that flies them.
fn deployed_agents(scratch: &Scratch, address: &str) -> ([Running; 2], String) {
    let agents =
        [0, 1].map(|id| scratch.start(&format!("agent --id {id} --pilot --bridge {address}")));
    (
        agents,
        format!(
            "fly empty --fleet fleet.yaml --effort 0.05 --lease 800ms --attach --bridge {address}"
        ),
    )
}

#[track_caller]
fn expect_floor_to_floor(flight: &Flight) {
    assert!(flight.highest() > 0.45 && flight.last().iter().all(|at| at[2] < 0.01));
}

#[test]
fn deployed_agents_fly_twice_but_only_when_confirmed() {
    rehearse(|scratch| {
        let (mut room, addresses) = emulator(scratch);
        let streamed_to = Arc::new(AtomicUsize::new(0));
        let (reports, newest) = (reports_of(&mut room), streamed_to.clone());
        std::thread::spawn(move || {
            reports.for_each(|report| newest.store(report.streamed_to, SeqCst))
        });
        let (_bridge, address) = natnet_bridge(scratch, "127.0.0.1:0", addresses.natnet);
        let (_agents, fly) = deployed_agents(scratch, &address);
        scratch.fly(2, &fly).expect_reason("not confirmed");
        let flights = [1, 2].map(|seed| scratch.fly(0, &format!("{fly} --yes --seed {seed}")));
        flights.iter().for_each(expect_floor_to_floor);
        assert!(distance(flights[0].last()[0], flights[1].samples[0][0]) < 0.01);
        wait_for("the drones to take high-level commands again", || {
            (streamed_to.load(SeqCst) == 0).then_some(())
        });
    });
}

#[test]
fn poses_from_another_mocap_system_fly() {
    rehearse(|scratch| {
        let (mut room, _) = emulator(scratch);
        let (_bridge, address) = scratch.start_bridge("127.0.0.1:0");
        let client = Client::connect(&Network::plain(&address), PATIENCE).unwrap();
        let reports = reports_of(&mut room);
        let bus = client.bus.clone();
        std::thread::spawn(move || {
            for RoomReport { truth, .. } in reports {
                for (k, point) in truth.positions.iter().enumerate() {
                    let position = proto::to_metres(point);
                    let pose = json!({ "name": format!("cf{k}"), "position": position, "orientation": [0, 0, 0, 1] });
                    bus.put_bytes("mc-swarm/mocap/pose", pose.to_string().into_bytes());
                }
            }
        });
        let (_agents, fly) = deployed_agents(scratch, &address);
        expect_floor_to_floor(&scratch.fly(0, &format!("{fly} --yes")));
    });
}

#[test]
fn poses_that_keep_coming_late_land_the_swarm() {
    rehearse(|scratch| {
        let (_room, addresses) = emulator(scratch);
        let (_bridge, address) = natnet_bridge(scratch, "127.0.0.1:0", addresses.natnet);
        let relay = Relay::to(&address);
        let (_agents, fly) = deployed_agents(scratch, &relay.address);
        let client = Client::connect(&Network::plain(&address), PATIENCE).unwrap();
        let orchestrator = scratch.start(&format!("{fly} --yes --max-vel 0.3 --out out"));
        client.wait_for_frame(250);
        relay.delay(std::time::Duration::from_millis(200));
        expect_floor_to_floor(
            scratch
                .finish(1, orchestrator)
                .expect_reason("its poses come"),
        );
    });
}

#[test]
fn a_restarted_bridge_sees_the_swarm_down() {
    rehearse(|scratch| {
        let (_room, addresses) = emulator(scratch);
        let (bridge, address) = natnet_bridge(scratch, "127.0.0.1:0", addresses.natnet);
        let (_agents, fly) = deployed_agents(scratch, &address);
        let client = Client::connect(&Network::plain(&address), PATIENCE).unwrap();
        let orchestrator = scratch.start(&format!("{fly} --yes --max-vel 0.3 --out out"));
        client.wait_for_frame(250);
        drop(bridge);
        let _bridge = natnet_bridge(scratch, &address, addresses.natnet);
        scratch.expect_end(1, orchestrator);
        assert_eq!(scratch.summary()["reason"], "the bridge was restarted");
        // No process saw the drones while there was no bridge, so only the end of the record is read.
        let csv = scratch.read("out/trajectories.csv");
        let mut heights = csv
            .lines()
            .rev()
            .map(|row| row.rsplit(',').next().unwrap().parse::<f64>().unwrap());
        assert!(heights.by_ref().take(2).all(|z| z < 0.01) && heights.any(|z| z > 0.45));
    });
}

const LIGHTHOUSE_ROOM: &str = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2] }
vehicle = { positioning = 'lighthouse' }
planner = { effort = 0.1, lease = '800ms' }
agents = [
  { start = [-2, -0.6, 1], goal = [2, 0.6, 1] },
  { start = [2, -0.6, 1], goal = [-2, 0.6, 1] },
]";

fn with_lighthouse(test: impl Fn(&Scratch)) {
    rehearse(|scratch| {
        scratch.write("room.toml", LIGHTHOUSE_ROOM);
        scratch.write(
            "stations.yaml",
            std::fs::read(fixture("base-stations.yaml")).unwrap(),
        );
        test(scratch);
    });
}

#[test]
fn the_preflight_catches_a_missing_deck_and_stale_geometry() {
    for (mistake, complaint) in [
        ("no-deck", "cf1: it has no Lighthouse deck"),
        ("flow-deck", "cf1: it carries a Flow deck"),
        (
            "stale-geometry",
            "cf1 has another base-station geometry than cf2",
        ),
    ] {
        with_lighthouse(|scratch| {
            let printed =
                scratch.expect(2, &format!("fly room.toml --rehearse --mistake {mistake}"));
            assert!(printed.contains(complaint), "{printed}");
        });
    }
}

#[test]
fn the_clients_file_mends_stale_geometry_and_the_drones_fly() {
    with_lighthouse(|scratch| {
        let line =
            "fly room.toml --rehearse --mistake stale-geometry --base-stations stations.yaml";
        expect_floor_to_floor(&scratch.fly(0, line));
        scratch.expect_no_processes();
    });
}

#[test]
fn a_firmware_that_cannot_report_a_loose_deck_is_named() {
    with_lighthouse(|scratch| {
        let flight = scratch.fly(
            0,
            "fly room.toml --rehearse --agents 1 --mistake no-deck-watch",
        );
        assert!(
            flight.summary["warnings"]
                .to_string()
                .contains("does not report a loose deck")
        );
    });
}
