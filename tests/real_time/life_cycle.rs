//! What befalls a flight's processes, and what the software Crazyflies then do.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use proto::keys;
use proto::pilots::Poses;
use rustix::process::Signal;
use serde_json::json;

use crate::live::{Client, Running, rehearse, wait_for};
use crate::support::{
    BINARY, Flight, SHUTTLE, Scratch, Xyz, closest, distance, expect_planned_landing,
    fastest_descent,
};

const FLY: &str = "fly shuttle.toml --rehearse --out out";
/// By then both are at their height.
const ALOFT: u64 = 250;

fn shuttle(test: impl Fn(&Scratch)) {
    rehearse(|scratch| {
        scratch.write("shuttle.toml", SHUTTLE);
        test(scratch);
    });
}

#[track_caller]
fn expect_gentle_landing(flight: &Flight) {
    assert!(flight.highest() > 0.7 && closest(&flight.samples) >= 0.2);
    assert!((0..2).all(
        |drone| flight.last()[drone][2] == 0.0 && fastest_descent(&flight.samples, drone) < 0.9
    ));
}

/// Where the cameras see the drones, until the bridge has ended.
fn watch(client: &Client) -> Vec<Vec<Xyz>> {
    let seen = |(_, poses): (u64, Poses)| {
        poses
            .poses
            .iter()
            .map(|pose| Some(pose.as_ref()?.position.into()))
            .collect()
    };
    client.listen(keys::POSES).filter_map(seen).collect()
}

#[test]
fn a_closed_terminal_lands_the_swarm_and_finishes_the_record() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        let client = Client::of_flight(scratch);
        // None of them may cut the motors, as a second Ctrl-C does.
        for (frame, signal) in [
            (ALOFT, Signal::HUP),
            (ALOFT + 1, Signal::TERM),
            (ALOFT + 50, Signal::HUP),
        ] {
            client.wait_for_frame(frame);
            orchestrator.signal(signal);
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
        let heights: Vec<_> = watch(&Client::of_flight(scratch))
            .iter()
            .map(|both| [both[0][2], both[1][2]])
            .collect();
        let aloft = heights.iter().filter(|both| both[0] > 0.5).count();
        assert!((100..1000).contains(&aloft), "{aloft} ticks");
        assert!(heights.last().unwrap().iter().all(|&z| z < 0.01));
        assert!(
            scratch
                .read("out/logs/bridge.log")
                .contains("not all arrived within 8 s")
        );
        scratch.expect_no_processes();
    });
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

/// As under `timeout`, which passes a Ctrl-C on to a child that has had it already.
#[test]
fn a_ctrl_c_that_comes_twice_lands_the_swarm_and_never_cuts_its_motors() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        let client = Client::of_flight(scratch);
        for (frame, signal) in [
            (ALOFT, Signal::INT),
            (ALOFT + 1, Signal::INT),
            (ALOFT + 50, Signal::TERM),
        ] {
            client.wait_for_frame(frame);
            orchestrator.signal(signal);
        }
        expect_planned_landing(scratch.finish(1, orchestrator).expect_reason("interrupted"));
    });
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
fn without_the_orchestrator_the_swarm_finishes_and_lands() {
    shuttle(|scratch| {
        let _orchestrator =
            scratch.start(&format!("{FLY} --laps 1 --fault kill-orchestrator,at=2s"));
        let samples = watch(&Client::of_flight(scratch));
        assert!(
            samples
                .iter()
                .any(|both| distance(both[1], [-1.0, 0.6, 0.8]) < 0.1)
                && closest(&samples) >= 0.2
        );
        assert!(samples.last().unwrap().iter().all(|at| at[2] < 0.01));
        scratch.expect_no_processes();
    });
}

#[test]
fn an_order_to_land_needs_no_orchestrator() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        let client = Client::of_flight(scratch);
        client.wait_for_frame(ALOFT);
        // Ctrl-\ ends it as abruptly, and may leave a core file.
        orchestrator.signal(Signal::KILL);
        scratch.expect(
            0,
            &format!("order land --no-wait --bridge {}", scratch.bridge()),
        );
        let samples = watch(&client);
        assert!(samples.len() < 1500 && samples.last().unwrap().iter().all(|at| at[2] < 0.01));
        assert!((0..2).all(|drone| fastest_descent(&samples, drone) < 1.2));
        scratch.expect_no_processes();
    });
}

#[test]
fn killed_pilots_are_started_again_in_time_to_bring_the_drones_down() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(&format!("{FLY} --max-vel 0.5"));
        Client::of_flight(scratch).wait_for_frame(ALOFT);
        scratch.signal("pilots", Signal::KILL);
        let flight = scratch.finish(1, orchestrator);
        assert_eq!(flight.summary["cause"]["kind"], "pilot-silent");
        expect_gentle_landing(&flight);
        let printed = scratch.read("stderr");
        assert!(
            printed.contains("the process pilots ended") && !printed.contains(" fell"),
            "{printed}"
        );
        scratch.expect_no_processes();
    });
}

#[test]
fn a_pilot_that_is_told_to_quit_lands_first() {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        Client::of_flight(scratch).wait_for_frame(ALOFT);
        scratch.signal("pilots", Signal::TERM);
        let flight = scratch.finish(1, orchestrator);
        assert_eq!(flight.summary["cause"]["kind"], "pilot-quit");
        expect_gentle_landing(&flight);
    });
}

#[test]
fn sleep_is_held_off_for_as_long_as_the_pilots_live() {
    shuttle(|scratch| {
        let stand_in = "#!/bin/sh\necho \"$1\" >held\nshift 3\n\"$@\"\nrm held";
        scratch.write("systemd-inhibit", stand_in);
        let runnable = std::fs::Permissions::from_mode(0o755);
        std::fs::set_permissions(scratch.path("systemd-inhibit"), runnable).unwrap();
        let path = format!(
            "{}:{}",
            scratch.path("").display(),
            std::env::var("PATH").unwrap()
        );
        let mut command = scratch.command(&format!("{FLY} --time-limit 6s"));
        let orchestrator = Running(command.env("PATH", path).spawn().unwrap());
        let client = Client::of_flight(scratch);
        client.wait_for_frame(50);
        drop(orchestrator);
        client.wait_for_frame(ALOFT);
        assert!(scratch.read("held").starts_with("--what=sleep"));
        scratch.expect_no_processes();
        wait_for("the lock to go", || {
            (!scratch.path("held").exists()).then_some(())
        });
    });
}

fn expect_emergency_stop(stop: impl Fn(&Scratch, &Client, &Running)) {
    shuttle(|scratch| {
        let orchestrator = scratch.start(FLY);
        let client = Client::of_flight(scratch);
        client.wait_for_frame(ALOFT);
        stop(scratch, &client, &orchestrator);
        let flight = scratch.finish(1, orchestrator);
        assert_eq!(flight.summary["cause"]["kind"], "emergency-stop");
        assert!((0..2).all(|drone| fastest_descent(&flight.samples, drone) > 1.5));
        assert!(
            scratch
                .read("stderr")
                .contains("2 of 2 drones have confirmed that their motors are cut")
        );
    });
}

#[test]
fn another_terminal_cuts_all_motors() {
    expect_emergency_stop(|scratch, _, _| {
        let stop = format!("stop --on-enter --bridge {}", scratch.bridge());
        assert!(scratch.expect(2, &stop).contains("nothing was stopped"));
        let mut stop = scratch.start(&stop);
        writeln!(stop.0.stdin.as_mut().unwrap()).unwrap();
        assert!(stop.first_line().contains("all 2 drones have confirmed"));
        scratch.expect_end(0, stop);
    });
}

#[test]
fn a_stop_button_may_send_anything() {
    expect_emergency_stop(|_, client, _| {
        client.bus.put_bytes(keys::STOP, b"MC\x01\0 of old".into())
    });
}

#[test]
fn a_signal_to_the_pilots_cuts_all_motors() {
    expect_emergency_stop(|scratch, _, _| scratch.signal("pilots", Signal::USR1));
}

#[test]
fn a_second_ctrl_c_cuts_all_motors() {
    expect_emergency_stop(|scratch, _, orchestrator| {
        orchestrator.signal(Signal::INT);
        wait_for("the landing", || {
            scratch
                .read("stderr")
                .contains("a second Ctrl-C would")
                .then_some(())
        });
        orchestrator.signal(Signal::INT);
    });
}
