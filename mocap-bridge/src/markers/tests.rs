use planner::basics::Random;

use super::*;

fn markers(stands: &[Vec3]) -> Markers {
    let drone = |&stand: &Vec3| Drone {
        marker: Some(Vec3::zeros()),
        ..Drone::new(String::new(), String::new(), stand)
    };
    let mut markers = Markers::new(&stands.iter().map(drone).collect::<Vec<_>>());
    assert!(
        markers
            .identify(0, stands, false)
            .iter()
            .all(|finding| finding.1.is_ok())
    );
    markers
}

/// Two rings that turn against each other at up to 1.4 m/s, and pass 0.25 m apart.
fn circling(drone: usize, time_s: f64) -> Vec3 {
    let (radius, way) = [(1.0, 1.0), (1.25, -1.0)][drone % 2];
    let angle = drone as f64 * 0.8 + way * 0.56 * (time_s - (2.0 * time_s).sin() / 2.0);
    Vec3::new(angle.cos(), angle.sin(), 1.0) * radius - Vec3::z() * radius
}

#[test]
fn through_gaps_and_reflections_no_drone_takes_anothers_marker() {
    let mut found = 0;
    for seed in 0..20 {
        let mut random = Random::keyed(&[seed]);
        let mut markers = markers(&(0..8).map(|drone| circling(drone, 0.0)).collect::<Vec<_>>());
        let mut hidden_until = [-100; 8];
        for tick in 1..1000 {
            let truth: Vec<_> = (0..8)
                .map(|drone| circling(drone, tick as f64 / 100.0))
                .collect();
            for until in hidden_until.iter_mut().filter(|until| tick > **until + 30) {
                if random.chance(0.01) {
                    *until = tick + 10;
                }
            }
            let mut points: Vec<_> = (0..8)
                .filter(|&drone| tick >= hidden_until[drone])
                .map(|drone| truth[drone])
                .collect();
            points.push(Vec3::new(1.04, 0.4, 0.0).normalize() * 1.12);
            for (drone, position) in markers.identify(tick * 10_000, &points, true) {
                assert!(
                    position.is_err() || position == Ok(truth[drone]),
                    "seed {seed}, tick {tick}"
                );
                found += usize::from(position.is_ok());
            }
        }
    }
    assert!(found > 20 * 8 * 900, "{found}");
}

#[test]
fn two_that_were_long_hidden_side_by_side_are_never_guessed() {
    let stands = [Vec3::zeros(), Vec3::x() * 0.3];
    let mut markers = markers(&stands);
    assert_eq!(
        markers.identify(100_000, &stands, true),
        [(0, Ok(stands[0])), (1, Ok(stands[1]))]
    );
    for time in [500_000, 510_000, 9_000_000] {
        assert_eq!(
            markers.identify(time, &stands, true),
            [(0, Err(CROWDED)), (1, Err(CROWDED))]
        );
    }
}

#[test]
fn a_reflection_that_stood_in_for_a_hidden_marker_is_doubted_when_that_returns() {
    let (own, reflection) = (Vec3::zeros(), Vec3::x() * 0.05);
    let mut markers = markers(&[own]);
    markers.identify(90_000, &[reflection], true);
    assert_eq!(
        markers.identify(100_000, &[reflection, own], true),
        [(0, Err(CROWDED))]
    );
    assert_eq!(markers.identify(300_000, &[own], true), [(0, Ok(own))]);
}

#[test]
fn one_that_was_long_hidden_beside_another_is_found_for_good() {
    let stands = [Vec3::zeros(), Vec3::x() * 0.35];
    let mut markers = markers(&stands);
    for tick in 1..200 {
        let seen = if tick < 60 { &stands[1..] } else { &stands[..] };
        let findings = markers.identify(tick * 10_000, seen, true);
        assert!(findings.contains(&(1, Ok(stands[1]))));
        assert_eq!(findings.contains(&(0, Ok(stands[0]))), tick >= 60);
    }
}

#[test]
fn a_stand_must_hold_one_marker() {
    let mut markers = markers(&[Vec3::zeros()]);
    assert_eq!(
        markers.identify(1_000_000, &[Vec3::x()], false),
        [(0, Err(NOT_AT_ITS_STAND))]
    );
    let pattern = [Vec3::x() * 0.04, Vec3::y() * 0.04];
    assert_eq!(
        markers.identify(1_010_000, &pattern, false),
        [(0, Err(SEVERAL_AT_ITS_STAND))]
    );
    assert_eq!(
        markers.identify(1_020_000, &pattern[1..], false),
        [(0, Ok(pattern[1]))]
    );
}

/// librigidbodytracker adds it instead; `docs/mocap.md` says what that means for a lab.
#[test]
fn a_drone_lies_below_its_marker_by_the_offset() {
    let offset = Vec3::new(0.0, -0.01, 0.022);
    let drone = Drone {
        marker: Some(offset),
        ..Drone::new(String::new(), String::new(), Vec3::zeros())
    };
    let findings = Markers::new(&[drone]).identify(0, &[offset], false);
    assert_eq!(findings, [(0, Ok(Vec3::zeros()))]);
}
