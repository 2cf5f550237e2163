//! What the preflight and the hops catch, in virtual time.

use crate::support::{Scratch, closest};

#[test]
fn the_preflight_names_what_is_wrong() {
    let scratch = Scratch::new();
    for (flags, expected) in [
        ("lab --mistake y-up", "check the up axis"),
        ("lab --mistake flat-battery", "3.50 V"),
        (
            "empty --positioning lighthouse --mistake moved-stations",
            "from its initial_position",
        ),
    ] {
        let flight = scratch.fly(2, &format!("sim {flags} --agents 2 --effort 0"));
        flight
            .expect_reason("preflight failed")
            .expect_reason(expected);
    }
    assert!(
        scratch
            .expect(2, "sim lab --mistake old-firmware")
            .contains("use `fly --rehearse`")
    );
}

#[test]
fn the_hops_catch_what_looks_right_on_the_floor() {
    let scratch = Scratch::new();
    // At the origin, Y-up and Z-up data are the same.
    scratch.write(
        "one.yaml",
        "robots: {a: {enabled: true, uri: 'radio://0/80/2M', initial_position: [0, 0, 0]}}",
    );
    let entry =
        |id| format!("- {{id: {id}, channel: 80, initialPosition: [3, {id}, 0], type: default}}\n");
    scratch.write(
        "markers.yaml",
        format!("crazyflies:\n{}{}", entry(1), entry(2)),
    );
    for (flags, expected) in [
        ("--agents 2 --mistake swapped-bodies", "are swapped"),
        ("--fleet one.yaml --mistake y-up", "the up axis is wrong"),
        ("--agents 1 --mistake wrong-heading", "heading is wrong"),
        (
            "--fleet markers.yaml --single-markers --mistake swapped-bodies",
            "are swapped",
        ),
        (
            "--fleet markers.yaml --single-markers --mistake wrong-heading",
            "stand it facing +x",
        ),
    ] {
        let flight = scratch.fly(2, &format!("sim lab --effort 0 {flags}"));
        let highest = flight.expect_reason(expected).highest();
        assert!((0.005..0.2).contains(&highest), "{flags}: {highest}");
    }
}

#[test]
fn thirty_drones_hop_together_and_a_swap_among_them_is_still_caught() {
    let scratch = Scratch::new();
    let sim = "sim forest --agents 30 --from-floor --effort 0 --time-limit 5s";
    let flight = scratch.fly(1, sim);
    let all_fly = flight
        .samples
        .iter()
        .position(|all| all.iter().all(|at| at[2] > 0.25));
    assert!(all_fly.unwrap() < 3000, "{all_fly:?}");
    let flight = scratch.fly(2, &format!("{sim} --mistake swapped-bodies"));
    assert!(flight.summary["cause"]["kind"] == "swapped-bodies" && flight.highest() < 0.2);
}

#[test]
fn eight_single_markers_keep_their_identities_though_they_flicker() {
    let flight = Scratch::new().fly(
        0,
        "sim lab --effort 0.05 --single-markers --mistake flickering-markers",
    );
    // The record is of the emulator's truth, so a swap would leave two drones at each other's goals.
    for (start, end) in flight.samples[0].iter().zip(flight.last()) {
        assert!(
            start[0] * end[0] < -4.0 && end[2] < 0.01,
            "{start:?} to {end:?}"
        );
    }
    assert!(flight.number("max_tracking_error_m") < 0.1 && closest(&flight.samples) > 0.24);
}
