//! Flies a run's setpoints again in the model, to see what a firmware parameter does to tracking.
//!
//! ```sh
//! cargo run --release --example refly -- runs/lab-1 locSrv.extPosStdDev=0.01 [--single-markers]
//! ```

use std::collections::BTreeMap;
use std::error::Error;

use mc_swarm_models::Setpoint;
use mc_swarm_models::crazyflie::{Airframe, Body, Parameters, Piloted, STEP};
use planner::basics::{Random, Vec3};
use scenario::Airframe::{Brushless, Stock, Upgrade};

const FLOOR_M: f64 = 0.0;

/// By agent.
fn read_setpoints(run: &str) -> Result<BTreeMap<u64, Vec<Setpoint>>, Box<dyn Error>> {
    let path = format!("{run}/setpoints.csv");
    let text = std::fs::read_to_string(&path).map_err(|error| format!("{path}: {error}"))?;
    let mut tracks = BTreeMap::<_, Vec<_>>::new();
    for row in text.lines().skip(1) {
        let numbers: Vec<f64> = row.split(',').map_while(|cell| cell.parse().ok()).collect();
        if numbers.len() < 14 {
            return Err(format!("{path}: {row:?} is not a setpoint").into());
        }
        let vector = |at: usize| Vec3::from_row_slice(&numbers[at..at + 3]);
        tracks.entry(numbers[1] as u64).or_default().push(Setpoint {
            position: vector(2),
            velocity: vector(5),
            acceleration: vector(8),
            rates: vector(11),
            yaw: 0.0,
        });
    }
    Ok(tracks)
}

/// The furthest that it gets from the setpoint in force.
fn fly(mut piloted: Piloted, track: &[Setpoint]) -> f64 {
    let mut furthest = 0.0f64;
    for &setpoint in track {
        piloted.send(setpoint);
        for _ in 0..Setpoint::PERIOD / STEP {
            furthest = furthest.max((piloted.drone.body.position - setpoint.position).norm());
            piloted.step();
        }
    }
    furthest
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut words = std::env::args().skip(1);
    let tracks = read_setpoints(&words.next().ok_or("name a run's folder")?)?;
    let mut own = Parameters::new();
    let mut has_single_marker = false;
    for word in words {
        if word == "--single-markers" {
            has_single_marker = true;
        } else {
            let (name, value) = word
                .split_once('=')
                .ok_or("write a parameter as GROUP.NAME=VALUE")?;
            own.insert(name.into(), value.parse()?);
        }
    }
    for choice in [Stock, Upgrade, Brushless] {
        let airframe = Airframe::of(choice, 0);
        let mut furthest = 0.0f64;
        for (&agent, track) in &tracks {
            let mut random = Random::keyed(&[agent]);
            let mass = airframe.draw_mass(&mut random);
            let body = Body::standing(airframe, mass, track[0].position, 0.0);
            let mut piloted = Piloted::hovering(body, FLOOR_M, &own, random);
            if let Some(name) = own
                .keys()
                .find(|name| piloted.drone.parameter(name).is_none())
            {
                return Err(format!("the model has no parameter {name}").into());
            }
            piloted.has_single_marker = has_single_marker;
            furthest = furthest.max(fly(piloted, track));
        }
        println!("{choice:?}: {:.1} cm", furthest * 100.0);
    }
    Ok(())
}
