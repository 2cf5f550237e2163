//! Causes each failsafe in mid-flight, and checks what the software Crazyflies then do.

use std::io::Write;

use proto::hardware::Poses;
use proto::keys;
use rustix::process::Signal;

use crate::support::{
    Client, Flight, Scratch, Xyz, closest, distance, fastest_descent, rehearse, wait_for,
};

/// Two drones that fly along x at one y, the second above the first. They are on their way from 7 s on.
const STACKED: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
planner = { effort = 0, lease = '800ms' }
vehicle = { max_vel = [0.5, 0.5, 1.0] }
agents = [{ start = [-1, 0, 0.5], goal = [2, 0, 0.5] }, { start = [-1, 0, 1.5], goal = [2, 0, 1.5] }]";
const FLY: &str = "fly stacked.toml --rehearse";

fn stacked(test: impl Fn(&Scratch)) {
    rehearse(|scratch| {
        scratch.write("stacked.toml", STACKED);
        test(scratch);
    });
}

#[track_caller]
fn expect_gentle_landing(flight: &Flight, drones: &[usize]) {
    assert!(flight.highest() > 1.0 && closest(&flight.samples) >= 0.2);
    assert!(
        drones.iter().all(|&drone| flight.last()[drone][2] == 0.0
            && fastest_descent(&flight.samples, drone) < 0.9)
    );
    assert!(drones.len() < 2 || flight.number("watchdog_trips") == 0.0);
}

fn lands_for(fault: &str, reason: &str) {
    stacked(|scratch| {
        let flight = scratch.fly(1, &format!("{FLY} --fault {fault}"));
        expect_gentle_landing(flight.expect_reason(reason), &[0, 1]);
        assert!(flight.summary["flight_time_s"].is_null());
        scratch.expect_no_processes();
    });
}

#[test]
fn stacked_goals_get_a_landing_place_each_and_a_short_gap_in_mocap_is_only_a_pause() {
    stacked(|scratch| {
        expect_gentle_landing(
            &scratch.fly(
                0,
                &format!("{FLY} --fault mocap-loss,agent=0,at=8s,for=300ms"),
            ),
            &[0, 1],
        );
    });
}

#[test]
fn stale_poses_land_the_swarm() {
    lands_for("mocap-loss,agent=0,at=8s", "mocap has lost cf1");
}

#[test]
fn bodies_swapped_in_flight_land_the_swarm() {
    lands_for(
        "swap-bodies,agent=0,at=8s",
        "swapped the rigid bodies of cf1 and cf2",
    );
}

#[test]
fn a_large_tracking_error_lands_the_swarm() {
    lands_for("gust,agent=1,at=8s,for=800ms", "cf2: its tracking error");
}

#[test]
fn a_low_battery_lands_the_swarm() {
    lands_for("low-battery,agent=1,at=8s", "cf2: its battery is low");
}

#[test]
fn a_dead_planner_lands_the_swarm() {
    lands_for("kill,agent=1,at=8s", "cf2: its planner is dead");
}

#[test]
fn without_the_bridge_the_pilots_land_blind() {
    lands_for("kill-bridge,at=8s", "the process bridge ended");
}

#[test]
fn leaving_the_bounds_lands_the_swarm() {
    rehearse(|scratch| {
        scratch.write(
            "stacked.toml",
            STACKED.replace("start = [-1, 0, 0.5]", "start = [2, 0, 0.5]"),
        );
        expect_gentle_landing(
            scratch
                .fly(1, &format!("{FLY} --fault gust,agent=0,at=8s,for=600ms"))
                .expect_reason("cf1: it has left the bounds"),
            &[0, 1],
        );
    });
}

#[test]
fn a_drone_that_flies_away_has_its_motors_cut() {
    rehearse(|scratch| {
        let at_the_edge = "start = [2, 0, 0.5], goal = [2, 0, 0.5]";
        scratch.write(
            "stacked.toml",
            STACKED.replace("start = [-1, 0, 0.5], goal = [2, 0, 0.5]", at_the_edge),
        );
        // While its radio is out it levels off, and the wind takes it.
        let faults =
            "--fault radio-loss,agent=0,at=6s,for=1300ms --fault gust,agent=0,at=6s,for=1300ms";
        let printed = scratch.expect(1, &format!("{FLY} {faults} --out out"));
        assert!(
            printed.contains("1 of 2 drones have confirmed that their motors are cut"),
            "{printed}"
        );
        let flight = scratch.flight();
        assert!(flight.last()[0][0] > 3.0 && fastest_descent(&flight.samples, 0) > 1.5);
        expect_gentle_landing(&flight, &[1]);
    });
}

#[test]
fn a_drone_without_radio_falls_and_the_other_lands_beside_it() {
    stacked(|scratch| {
        let flight = scratch.fly(1, &format!("{FLY} --fault radio-loss,agent=0,at=8s"));
        expect_gentle_landing(flight.expect_reason("cf1: its radio link is lost"), &[1]);
        assert!(flight.number("watchdog_trips") == 2.0 && flight.last()[0][2] == 0.0);
    });
}

#[test]
fn without_the_orchestrator_the_swarm_finishes_and_lands() {
    stacked(|scratch| {
        let _orchestrator =
            scratch.start(&format!("{FLY} --fault kill-orchestrator,at=6s --out out"));
        let client = Client::of_flight(scratch);
        let seen = |(_, poses): (u64, Poses)| {
            poses
                .poses
                .iter()
                .map(|pose| Some(pose.as_ref()?.position))
                .collect()
        };
        let samples: Vec<Vec<Xyz>> = client.listen(keys::POSES).filter_map(seen).collect();
        assert!(
            samples
                .iter()
                .any(|sample| distance(sample[1], [2.0, 0.0, 1.5]) < 0.1)
                && closest(&samples) >= 0.2
        );
        assert!(samples.last().unwrap().iter().all(|at| at[2] < 0.01));
        scratch.expect_no_processes();
    });
}

#[test]
fn a_pilot_that_is_told_to_quit_lands_first() {
    stacked(|scratch| {
        let orchestrator = scratch.start(&format!("{FLY} --out out"));
        Client::of_flight(scratch).wait_for_frame(400);
        scratch.signal("pilots", Signal::TERM);
        expect_gentle_landing(
            scratch
                .finish(1, orchestrator)
                .expect_reason("told to quit"),
            &[0, 1],
        );
    });
}

#[test]
fn ctrl_c_lands() {
    stacked(|scratch| {
        let orchestrator = scratch.start(&format!("{FLY} --out out"));
        Client::of_flight(scratch).wait_for_frame(400);
        orchestrator.signal(Signal::INT);
        expect_gentle_landing(
            scratch.finish(1, orchestrator).expect_reason("interrupted"),
            &[0, 1],
        );
    });
}

#[test]
fn an_emergency_stop_cuts_all_motors_and_is_confirmed() {
    for way in [
        "another terminal",
        "a signal to the pilots",
        "a second Ctrl-C",
    ] {
        stacked(|scratch| {
            let orchestrator = scratch.start(&format!("{FLY} --out out"));
            let client = Client::of_flight(scratch);
            client.wait_for_frame(350);
            if way == "another terminal" {
                let address = scratch.processes("pilots")["bridge"]
                    .as_str()
                    .unwrap()
                    .to_owned();
                let stop = format!("stop --on-enter --bridge {address}");
                assert!(scratch.expect(2, &stop).contains("nothing was stopped"));
                let mut stop = scratch.start(&stop);
                writeln!(stop.0.stdin.as_mut().unwrap()).unwrap();
                assert!(stop.first_line().contains("all 2 drones have confirmed"));
                scratch.expect_end(0, stop);
            } else if way == "a signal to the pilots" {
                scratch.signal("pilots", Signal::USR1);
            } else {
                orchestrator.signal(Signal::INT);
                wait_for("the landing", || {
                    scratch
                        .read("stderr")
                        .contains("a second Ctrl-C would")
                        .then_some(())
                });
                orchestrator.signal(Signal::INT);
            }
            let flight = scratch.finish(1, orchestrator);
            assert!(
                [0, 1]
                    .iter()
                    .all(|&drone| fastest_descent(&flight.samples, drone) > 1.5)
            );
            assert!(
                scratch
                    .read("stderr")
                    .contains("2 of 2 drones have confirmed that their motors are cut")
            );
        });
    }
}
