//! Holds the drone's estimate against Bitcraze's positioning data set. `docs/benchmarks.md` has the method.

use models::Setpoint;
use models::crazyflie::{Airframe, Body, Drive};

use super::*;

const SAMPLE_PERIOD: Micros = 10_000;

/// The estimate less the truth, in two minutes on a circle at 0.5 m/s.
fn errors(seed: u64) -> Vec<Vec3> {
    let mut random = Random::keyed(&[seed]);
    let airframe = Airframe::of(scenario::Airframe::Stock, 0);
    let body = Body::standing(airframe, airframe.bare_mass + 0.003, Vec3::x(), 0.0);
    let mut drone = Crazyflie::new(body, random.fork());
    for (name, value) in
        models::crazyflie::parameters_for(&Default::default(), scenario::Positioning::Lighthouse)
    {
        drone.set_parameter(&name, value);
    }
    let stations = vec![
        (0, Vec3::new(-2.7, -0.4, 3.1)),
        (1, Vec3::new(0.3, -3.2, 3.1)),
    ];
    let mut deck = Deck::new(stations, Vec3::zeros(), random);
    let mut errors = Vec::new();
    for now in (0..125_000_000).step_by(STEP as usize) {
        let flown_s = planner::basics::seconds(now) - 1.0;
        let (sin, cos) = (0.5 * (flown_s - 2.0).max(0.0)).sin_cos();
        let setpoint = Setpoint {
            position: Vec3::new(cos, sin, (0.5 * flown_s).min(1.0)),
            velocity: Vec3::new(-sin, cos, 0.0) * if flown_s > 2.0 { 0.5 } else { 0.0 },
            ..Setpoint::default()
        };
        drone.is_flying = flown_s > 0.0;
        let drive = if drone.is_flying {
            Drive::Track(setpoint)
        } else {
            Drive::Off
        };
        drone.step(drive, Vec3::zeros());
        deck.step(now, &mut drone);
        if flown_s >= 4.0 && now % SAMPLE_PERIOD == 0 {
            errors.push(drone.estimate.position - drone.body.position);
        }
    }
    errors
}

/// The times that the error changes by over 5 cm in 50 ms, with those of half a second counted as one.
fn jumps(errors: &[Vec3]) -> usize {
    let is_a_jump = |&index: &usize| (errors[index + 5] - errors[index]).norm() > 0.05;
    let mut found: Vec<_> = (0..errors.len() - 5).filter(is_a_jump).collect();
    found.dedup_by(|later, first| *later - *first <= 50);
    found.len()
}

#[test]
fn the_estimate_errs_about_as_much_as_in_real_flights() {
    let flights: Vec<_> = (0..20).map(errors).collect();
    let mut sizes: Vec<_> = flights
        .iter()
        .flatten()
        .map(|error| error.norm() * 100.0)
        .collect();
    sizes.sort_by(f64::total_cmp);
    let percentile = |share: f64| sizes[(share * (sizes.len() - 1) as f64) as usize];
    let jumps: usize = flights.iter().map(|errors| jumps(errors)).sum();
    let figures = [
        (
            "mean in cm",
            sizes.iter().sum::<f64>() / sizes.len() as f64,
            1.7,
        ),
        ("median", percentile(0.5), 1.5),
        ("90th percentile", percentile(0.9), 2.7),
        ("99th percentile", percentile(0.99), 7.2),
        ("99.9th percentile", percentile(0.999), 17.4),
        ("worst", percentile(1.0), 20.0),
        ("jumps a minute", jumps as f64 / 40.0, 1.5),
    ];
    println!("{figures:.1?}");
    for (name, ours, real) in figures {
        assert!((0.7..1.4).contains(&(ours / real)), "{name}: {ours}");
    }
}
