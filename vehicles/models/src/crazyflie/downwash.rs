//! The air that one drone blows onto another.
//!
//! The force is a fit to the Neural-Swarm2 network (Shi et al., 2022) for two small Crazyflies, good
//! to about 1 g from 0.3 to 1 m. Further below, we keep its least value.

use planner::basics::Vec3;

use super::body::Body;
use crate::GRAVITY;

/// Straight below a drone, in kg: at no distance, what each metre takes off that, and the least.
const NEAREST_KG: f64 = 0.014;
const FADING_KG_PER_M: f64 = 0.014;
const LEAST_KG: f64 = 0.0025;
/// The deviation of its bell curve to the side.
const SPREAD_M: f64 = 0.06;
const RANGE_M: f64 = 5.0 * SPREAD_M;

/// In N, on a drone that has another at this offset.
fn force(to_the_other: Vec3) -> f64 {
    let aside_m = to_the_other.xy().norm();
    if to_the_other.z <= 0.0 || aside_m > RANGE_M {
        return 0.0;
    }
    let weight_kg = (NEAREST_KG - FADING_KG_PER_M * to_the_other.z).max(LEAST_KG);
    weight_kg * GRAVITY * (-0.5 * (aside_m / SPREAD_M).powi(2)).exp()
}

/// Sets the force on each body from where all are now. Below several drones it is the strongest
/// one's, as in the network: a second above the first changes it by less than 1 g.
pub fn blow<'a>(bodies: impl Iterator<Item = &'a mut Body>) {
    let mut bodies: Vec<_> = bodies.collect();
    let blowing = bodies.iter().filter(|body| body.is_blowing());
    let mut sources: Vec<_> = blowing.map(|body| body.position).collect();
    sources.sort_by(|a, b| a.x.total_cmp(&b.x));
    for body in &mut bodies {
        let at = body.position;
        let first = sources.partition_point(|source| source.x < at.x - RANGE_M);
        let near = sources[first..]
            .iter()
            .take_while(|source| source.x <= at.x + RANGE_M);
        body.downwash = near.map(|source| force(source - at)).fold(0.0, f64::max);
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Random;

    use super::super::{Airframe, Parameters, Piloted, STEP};
    use super::*;
    use crate::Setpoint;

    /// The furthest that a stock drone sinks once another hovers at this offset.
    fn sag_m(offset: Vec3) -> f64 {
        let airframe = Airframe::of(scenario::Airframe::Stock, 0);
        let places = [Vec3::z(), Vec3::z() + offset];
        let mut drones = places.map(|place| {
            let body = Body::standing(airframe, 0.033, place, 0.0);
            Piloted::hovering(body, 0.0, &Parameters::new(), Random::keyed(&[1]))
        });
        let mut lowest = f64::MAX;
        for _ in 0..150 {
            blow(drones.iter_mut().map(|own| &mut own.drone.body));
            for (drone, position) in drones.iter_mut().zip(places) {
                drone.send(Setpoint {
                    position,
                    ..Setpoint::default()
                });
                (0..Setpoint::PERIOD / STEP).for_each(|_| drone.step());
            }
            lowest = lowest.min(drones[0].drone.body.position.z);
        }
        1.0 - lowest
    }

    #[test]
    fn the_force_is_the_networks_to_about_a_gram() {
        for (spacing_m, grams) in [(0.3, 9.7), (0.5, 7.2), (0.6, 5.3), (0.7, 3.6)] {
            assert!((force(Vec3::z() * spacing_m) / GRAVITY * 1e3 - grams).abs() < 1.0);
        }
    }

    /// A vertical model of the firmware's controller sags 6.0 cm at 0.5 m.
    #[test]
    fn only_the_drone_that_is_straight_below_sags() {
        let alone = sag_m(Vec3::x() * 9.0);
        assert!((sag_m(Vec3::z() * 0.5) - alone - 0.06).abs() < 0.012);
        assert!(sag_m(Vec3::new(0.2, 0.0, 0.5)) - alone < 0.002);
        assert_eq!(sag_m(Vec3::z() * -0.5), alone);
    }
}
