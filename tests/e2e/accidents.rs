//! A lab's ordinary accidents: what the drones do, the cause that is reported, and the record.

use std::process::Command;

use proto::hardware::Poses;
use proto::keys;
use rustix::process::Signal;
use serde_json::json;

use crate::support::{
    BINARY, Client, Flight, Scratch, closest, distance, fastest_descent, rehearse,
};

/// It would go on for minutes.
const SHUTTLE: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
planner = { sync = false, laps = 50, lease = '800ms' }
agents = [
  { start = [-1, 0, 0.8], goals = [[1, 0, 0.8], [-1, 0, 0.8]] },
  { start = [1, 0.6, 0.8], goals = [[-1, 0.6, 0.8], [1, 0.6, 0.8]] },
]";
const FLY: &str = "fly shuttle.toml --rehearse --out out";
/// By then both are at their height.
const ALOFT: u64 = 250;

fn shuttle(test: impl Fn(&Scratch)) {
    rehearse(|scratch| {
        scratch.write("shuttle.toml", SHUTTLE);
        test(scratch);
    });
}

fn simulate(flags: &str) -> (String, Flight) {
    let scratch = Scratch::new();
    scratch.write("shuttle.toml", SHUTTLE);
    let printed = scratch.expect(
        1,
        &format!("sim shuttle.toml --from-floor --out out {flags}"),
    );
    scratch.expect(0, "replay out");
    (printed, scratch.flight())
}

#[track_caller]
fn expect_planned_landing(flight: &Flight) {
    assert!(flight.highest() > 0.7 && closest(&flight.samples) > 0.25);
    assert!((0..2).all(
        |drone| flight.last()[drone][2] == 0.0 && fastest_descent(&flight.samples, drone) < 0.9
    ));
    assert!(
        !flight.summary["warnings"]
            .to_string()
            .contains("without plans")
    );
}

#[test]
fn a_closed_terminal_lands_the_swarm_and_finishes_the_record() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        let client = Client::of_flight(scratch);
        // The second must not cut the motors, as a second Ctrl-C does.
        for frame in [ALOFT, ALOFT + 10] {
            client.wait_for_frame(frame);
            orchestrator.signal(Signal::HUP);
        }
        expect_planned_landing(
            scratch
                .finish(1, orchestrator)
                .expect_reason("the terminal was closed"),
        );
        assert!(scratch.path("out/report.html").exists());
        scratch.expect_no_processes();
    });
}

#[test]
fn the_time_limit_holds_without_the_orchestrator() {
    shuttle(|scratch| {
        let _orchestrator = scratch.start(&format!(
            "{FLY} --time-limit 8s --fault kill-orchestrator,at=4s"
        ));
        let client = Client::of_flight(scratch);
        let heights = |(_, poses): (u64, Poses)| {
            Some([poses.poses[0]?.position[2], poses.poses[1]?.position[2]])
        };
        let heights: Vec<_> = client.listen(keys::POSES).filter_map(heights).collect();
        let aloft = heights.iter().filter(|both| both[0] > 0.5).count();
        assert!((100..1000).contains(&aloft), "{aloft} ticks");
        assert!(heights.last().unwrap().iter().all(|&z| z < 0.01));
        assert!(
            scratch
                .read("out/logs/bridge.log")
                .contains("the time limit of 8 s has passed")
        );
        scratch.expect_no_processes();
    });
}

#[test]
fn swapped_bodies_are_named_and_the_lease_is_not_blamed() {
    let (printed, flight) = simulate("--fault swap-bodies,agent=0,at=6s");
    expect_planned_landing(flight.expect_reason("swapped the rigid bodies of cf1 and cf2"));
    assert_eq!(
        flight.summary["cause"],
        json!({ "kind": "swapped-bodies", "drones": [0, 1] })
    );
    assert!(!printed.contains("--lease"), "{printed}");
}

#[test]
fn an_outage_of_mocap_is_no_reason_for_a_longer_lease() {
    let (printed, flight) = simulate("--fault mocap-loss,agent=1,at=1500ms");
    assert_eq!(
        flight.summary["cause"],
        json!({ "kind": "not-tracked", "drones": [1] })
    );
    assert!(
        !printed.contains("--lease") && printed.contains("without plans"),
        "{printed}"
    );
}

#[test]
fn a_full_disk_stops_the_record_and_not_the_flight_or_its_verdict() {
    shuttle(|scratch| {
        // No file may grow past 50 or 100 kB, depending on the shell.
        let limited = format!(
            "trap '' XFSZ; ulimit -f 100; exec \"$0\" {FLY} --fault low-battery,agent=1,at=8s"
        );
        let output = Command::new("sh")
            .args(["-c", &limited, BINARY])
            .current_dir(scratch.path(""))
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{printed}");
        let place = |part: &str| {
            printed
                .find(part)
                .unwrap_or_else(|| panic!("no {part:?} in {printed}"))
        };
        assert!(place("the recording has stopped") < place("cf2: its battery is low"));
        assert!(place("the outputs are incomplete") < place("failed at"));
        let summary = scratch.summary();
        assert_eq!(summary["cause"]["kind"], "low-battery");
        assert!(summary["watchdog_trips"] == 0 && !printed.contains("without plans"));
    });
}

#[test]
fn drones_whose_pilots_are_killed_are_reported_fallen_at_once() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        Client::of_flight(scratch).wait_for_frame(ALOFT);
        scratch.signal("pilots", Signal::KILL);
        let flight = scratch.finish(1, orchestrator);
        flight.expect_reason("the pilot of cf");
        assert!(
            (0..2).all(|drone| flight.last()[drone][2] == 0.0
                && fastest_descent(&flight.samples, drone) > 1.5)
        );
        assert!(flight.number("duration_s") < flight.number("failure_time_s") + 5.0);
        let printed = scratch.read("stderr");
        assert!(
            printed.contains("the process pilots ended") && printed.contains("(cf2) fell"),
            "{printed}"
        );
        assert!(!printed.contains("--max-vel"), "{printed}");
    });
}

#[test]
fn a_drone_that_lands_alone_is_not_counted_as_arrived() {
    let (printed, flight) =
        simulate("--laps 3 --on-fault land-one --fault low-battery,agent=1,at=6s");
    expect_planned_landing(flight.expect_reason("cf2: its battery is low"));
    assert!(printed.contains("1 of 2 arrived"), "{printed}");
    let landed = flight
        .samples
        .iter()
        .rposition(|both| both[1][2] > 0.7)
        .unwrap() as f64
        / 100.0;
    assert!((0.0..1.5).contains(&(landed - flight.number("failure_time_s"))));
    assert!(flight.number("flight_time_s") > landed + 5.0);
}

#[test]
fn the_folder_of_a_flight_that_is_on_cannot_be_overwritten() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        Client::of_flight(scratch).wait_for_frame(ALOFT);
        assert!(
            scratch
                .expect(2, "sim lab --effort 0 --out out --overwrite")
                .contains("still on")
        );
        orchestrator.signal(Signal::INT);
        expect_planned_landing(&scratch.finish(1, orchestrator));
        scratch.expect(0, "replay out");
        scratch.fly(0, "sim lab --effort 0");
    });
}

#[test]
fn a_short_gap_in_mocap_is_warned_of_by_name() {
    let (printed, flight) = simulate("--time-limit 10s --fault mocap-loss,agent=1,at=6s,for=500ms");
    expect_planned_landing(flight.expect_reason("--time-limit"));
    assert!(
        printed.contains("cf2 was not tracked for 0.5 s"),
        "{printed}"
    );
}

#[test]
fn signals_that_come_together_land_the_swarm_and_never_cut_its_motors() {
    // As under `timeout`, which passes a Ctrl-C on to a child that has had it already.
    for [first, second] in [[Signal::INT, Signal::INT], [Signal::HUP, Signal::TERM]] {
        shuttle(|scratch| {
            let orchestrator = scratch.start(FLY);
            let client = Client::of_flight(scratch);
            for (frame, signal) in [
                (ALOFT, first),
                (ALOFT + 1, second),
                (ALOFT + 50, Signal::TERM),
            ] {
                client.wait_for_frame(frame);
                orchestrator.signal(signal);
            }
            expect_planned_landing(&scratch.finish(1, orchestrator));
        });
    }
}

#[test]
fn an_orchestrator_that_was_stopped_blames_no_bridge_and_lands_the_swarm() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(&format!("{FLY} --stay"));
        let client = Client::of_flight(scratch);
        client.wait_for_frame(ALOFT);
        orchestrator.signal(Signal::STOP);
        client.wait_for_frame(ALOFT + 600);
        orchestrator.signal(Signal::CONT);
        client.wait_for_frame(ALOFT + 650);
        orchestrator.signal(Signal::INT);
        let flight = scratch.finish(1, orchestrator);
        assert!(flight.last().iter().all(|position| position[2] == 0.0));
        assert!(!scratch.read("stderr").contains("gone silent"));
        scratch.expect_no_processes();
    });
}

#[test]
fn logs_that_the_firmware_deleted_in_an_outage_are_made_again() {
    shuttle(|scratch| {
        scratch.write(
            "waiting.toml",
            format!("{SHUTTLE}\norders = [{{ at = '4s', action = 'takeoff' }}]"),
        );
        let faults =
            "--fault radio-loss,agent=0,at=1s,for=1300ms --fault low-battery,agent=0,at=8s";
        let flight = scratch.fly(
            1,
            &format!("fly waiting.toml --rehearse --wait-on-floor --stay {faults}"),
        );
        assert_eq!(
            flight.summary["cause"],
            json!({"kind": "low-battery", "drones": [0]})
        );
        expect_planned_landing(&flight);
    });
}

#[test]
fn the_others_keep_out_of_where_a_drone_without_a_radio_can_get_to() {
    let scratch = Scratch::new();
    // The second would land straight down, just where the first is coasting to.
    let room = "version = 1
world = { min = [-3, -2, 0], max = [3, 2, 2] }
agents = [{ start = [-2.5, 0, 1.8], goal = [2.5, 0, 1.8] }, { start = [0, 0, 1], goal = [0, 0, 1] }]";
    scratch.write("room.toml", room);
    for at_ms in (8400..9600).step_by(200) {
        let flight = scratch.fly(
            1,
            &format!("sim room.toml --fault radio-loss,agent=0,at={at_ms}ms"),
        );
        assert!(flight.number("min_separation_m") > 0.3, "{at_ms}");
        let [fallen, landed] = [0, 1].map(|drone| flight.last()[drone]);
        assert!(
            distance(fallen, landed) > 0.55,
            "{at_ms}: {fallen:?} {landed:?}"
        );
    }
}

#[test]
fn a_blind_descent_keeps_off_obstacles() {
    let scratch = Scratch::new();
    for (seed, flags) in [
        (
            31782,
            "maze --agents 5 --random-orders 4 --fault mocap-loss,agent=0,at=6240ms",
        ),
        (
            223,
            "lab --agents 5 --airframe mixed --fault mocap-loss,agent=3,at=6864ms",
        ),
    ] {
        let flight = scratch.fly(
            1,
            &format!("sim {flags} --from-floor --effort 0.02 --seed {seed}"),
        );
        assert_eq!(flight.summary["outcome"], "aborted", "{seed}");
    }
}
