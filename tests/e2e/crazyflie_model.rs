//! `sim --vehicle crazyflie`, and plans under a jerk limit.

use crate::support::{Scratch, closest, distance};

const LAB: &str = "sim lab --effort 0.05 --vehicle crazyflie";

#[test]
fn every_airframe_keeps_the_stated_error() {
    let scratch = Scratch::new();
    for airframe in ["stock", "upgrade", "brushless"] {
        let flight = scratch.fly(0, &format!("{LAB} --airframe {airframe}"));
        let stated = flight.number("stated_tracking_error_m");
        assert!((0.01..stated).contains(&flight.number("max_tracking_error_m")));
        assert!(closest(&flight.samples) >= 0.2);
        assert_eq!(flight.summary["warnings"].to_string(), "[]");
    }
}

/// crazyflow's drones stray 15 to 23 cm from such plans, if they keep control at all.
#[test]
fn no_airframe_can_follow_plans_whose_acceleration_steps() {
    let scratch = Scratch::new();
    for airframe in ["stock", "upgrade", "brushless"] {
        let flags = format!("--airframe {airframe} --max-jerk inf --max-acc 5 --out out");
        let output = scratch
            .command(&format!("{LAB} {flags} --overwrite"))
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("may stray or tumble"));
        let flight = scratch.flight();
        let stated = flight.number("stated_tracking_error_m");
        assert!(flight.number("max_tracking_error_m") > 2.0 * stated);
    }
}

#[test]
fn the_setpoints_are_written_at_50_hz_and_lead_the_flight() {
    let scratch = Scratch::new();
    let flight = scratch.fly(0, &format!("{LAB} --agents 2"));
    let setpoints = scratch.setpoints(1);
    assert!(setpoints.len().abs_diff(flight.samples.len() / 2) <= 1);
    for row in &setpoints {
        let flown = flight.samples[(row[0] * 100.0).round() as usize][1];
        assert!(distance([row[2], row[3], row[4]], flown) < 0.06);
    }
    // To speed up along +x, a drone first pitches about +y.
    let [ax, wy] = [8, 12];
    let first = setpoints.iter().find(|row| row[ax].abs() > 0.5).unwrap();
    assert!(first[ax] * first[wy] > 0.0);

    scratch.fly(0, "sim lab --effort 0 --agents 1");
    assert!(!scratch.path("out/setpoints.csv").exists());
}

#[test]
fn a_jerk_limit_holds_across_replans_and_faults() {
    let scratch = Scratch::new();
    let sim = "sim lab --effort 0.05 --delay 50ms --loss 0.2 --solve-failure 0.2";
    let [free, limited] = ["", "--max-jerk 20"].map(|flag| {
        let flight = scratch.fly(0, &format!("{sim} {flag}"));
        assert!(closest(&flight.samples) >= 0.3);
        let mut sharpest = 0.0f64;
        for span in flight.samples.windows(7) {
            for (agent, first) in span[0].iter().enumerate() {
                let x = |step: usize| span[2 * step][agent][0];
                let jerk = (x(3) - 3.0 * x(2) + 3.0 * x(1) - first[0]) / 0.02f64.powi(3);
                sharpest = sharpest.max(jerk.abs());
            }
        }
        sharpest
    });
    // Positions are whole micrometres, which leaves 0.5 m/s³ of doubt.
    assert!(free > 100.0 && (15.0..20.6).contains(&limited), "{limited}");
    let checked = scratch.expect(0, "check lab --effort 0 --max-jerk 8 --lease 250ms");
    assert!(checked.contains("shorter than the braking time"));
    let refusal = scratch.expect(2, "sim lab --preset paper --max-jerk 20");
    assert!(refusal.contains("jerk"), "{refusal}");
}

#[test]
fn a_campaign_of_crazyflies_finds_nothing() {
    let printed = Scratch::new().expect(0, "campaign --runs 16 --vehicle crazyflie");
    assert!(printed.contains("16 arrived"));
}

#[test]
fn check_says_whether_the_proof_covers_the_bodies() {
    let check = |flags| Scratch::new().expect(0, &format!("check lab --effort 0 {flags}"));
    assert!(check("").contains("stay 0.150 m apart, so bodies 0.15 m wide do not collide"));
    assert!(check("--radius 0.13").contains("could touch; --radius 0.15 would cover them"));
}

#[test]
fn a_stock_drone_keeps_its_error_under_every_source_of_commands() {
    let scratch = Scratch::new();
    let printed = scratch.expect(0, "campaign --tracking --runs 30");
    assert!(printed.contains("past the stated error in 0 runs"));
    let flight = scratch.fly(0, "sim forest --vehicle crazyflie --effort 0.02 --seed 22");
    assert!(flight.number("max_tracking_error_m") < 0.05);
}

#[test]
fn crazyflies_have_one_downwash_factor_in_every_command() {
    let scratch = Scratch::new();
    let stack = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
agents = [{ start = [-1, 0, 0.8], goal = [0, 0, 0.8] }, { start = [1, 0, 1.16], goal = [0, 0, 1.16] }]";
    scratch.write("stack.toml", stack);
    for command in [
        "sim --vehicle crazyflie",
        "sim --from-floor",
        "check --vehicle crazyflie",
        "fly --rehearse",
    ] {
        let printed = scratch.expect(2, &format!("{command} stack.toml"));
        assert!(
            printed.contains("needs 2.25 times that distance"),
            "{printed}"
        );
    }
    scratch.fly(0, "sim stack.toml");
    assert!(
        scratch
            .expect(2, "export out")
            .contains("in the downwash of another")
    );
}

#[test]
fn crazyflies_keep_out_of_unknown_space_unless_they_are_told_otherwise() {
    let scratch = Scratch::new();
    // Cells of 1 m. Nobody has scanned the middle one of the lower two rows.
    let (free, unknown) = (254, 205);
    let cells = [free, free, free, free, unknown, free, free, unknown, free];
    scratch.write("map.pgm", [&b"P5 3 3 255\n"[..], &cells].concat());
    let map = "image: map.pgm\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    scratch.write("map.yaml", map);
    let room = "version = 1
world = { min = [0, 0, 0], max = [3, 3, 2], file = 'map.yaml' }
agents = [{ start = [0.5, 0.5, 1], goal = [2.5, 0.5, 1] }]";
    scratch.write("room.toml", room);
    let goes_round = |flags| {
        let flight = scratch.fly(0, &format!("sim room.toml {flags}"));
        flight.samples.iter().any(|sample| sample[0][1] > 2.0)
    };
    let flags = [
        "--from-floor",
        "--vehicle crazyflie",
        "--from-floor --unknown free",
        "",
    ];
    assert_eq!(flags.map(goes_round), [true, true, false, false]);
    scratch.expect(0, "init copy.toml --from room.toml --world map.yaml");
    assert!(scratch.read("copy.toml").contains("map.yaml"));
}

#[test]
fn an_exact_estimate_leaves_the_filter_out() {
    let scratch = Scratch::new();
    let flown = |estimate| {
        scratch
            .fly(0, &format!("{LAB} --agents 1 --estimate {estimate}"))
            .csv
    };
    assert!(flown("exact") != flown("kalman"));
    let printed = scratch.expect(2, "sim empty --positioning lighthouse --estimate exact");
    assert!(
        printed.contains("leave the exact estimate out"),
        "{printed}"
    );
}

#[test]
fn straight_moves_from_late_plans_do_not_shake_it_off_its_course() {
    let late = "--delay 100ms --loss 0.2 --burst 10 --blackout 300ms --solve-delay 300ms --faults-until 12s";
    let line =
        format!("sim forest --agents 3 --seed 6002505 --effort 0.02 --vehicle crazyflie {late}");
    assert!(Scratch::new().fly(0, &line).number("max_tracking_error_m") < 0.05);
}
