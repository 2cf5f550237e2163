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
