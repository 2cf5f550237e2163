//! Short flights of the model, which tell beforehand how far a real drone would stray.

use planner::Motion;
use planner::basics::{Micros, Random, Vec3, micros, seconds};

use super::STEP;
use super::airframe::Airframe;
use super::body::Body;
use super::cameras::Cameras;
use super::drone::{Crazyflie, Drive};
use super::piloted::{CALIBRATION_ERROR, Piloted};
use super::tuning::{DRAG_PARAMETERS, POSE_NOISE, Parameters};
use crate::drag::PUBLISHED_DRAG;
use crate::heading::Heading;
use crate::setpoint::Setpoint;

/// Far below any flight.
const FLOOR_M: f64 = -1e4;
/// A drone that strays this far has crashed.
const LOST_M: f64 = 1.0;
/// The firmware evaluates a trajectory this often, and Crazyswarm2 sends poses as often.
const ON_BOARD_PERIOD: Micros = 10_000;
/// From the exposure to the drone, in a quick lab. A slower one would hide some of the drone's lag.
const BROADCAST_AGE: Micros = 4_000;
/// A parameter that costs less tracking is not worth a warning, in m.
const HARMLESS_M: f64 = 0.01;
/// Across the swing, in m/s². In still air, a drone would do well with no feedback on its position.
const DRAUGHT: Vec3 = Vec3::new(0.12, -0.12, 0.0);
/// A drone overshoots the end of its trajectory within this time.
const SETTLING: Micros = 1_000_000;

/// There and back along a diagonal for 5 s, at up to 1 m/s per axis.
fn swing(time_s: f64) -> (Motion, Vec3) {
    const RAD_S: f64 = 2.5;
    let (sin, cos) = (time_s * RAD_S).sin_cos();
    let way = Vec3::new(1.0, 1.0, 0.0) / 1.3;
    // From rest and with no step in acceleration.
    let motion = Motion {
        position: way * (1.0 - cos).powi(2) / (2.0 * RAD_S),
        velocity: way * (1.0 - cos) * sin,
        acceleration: way * (sin * sin + cos - cos * cos) * RAD_S,
    };
    (motion, way * (4.0 * cos - 1.0) * sin * RAD_S * RAD_S)
}

fn piloted(airframe: Airframe, own: &Parameters) -> Piloted {
    let mut random = Random::keyed(&[1]);
    let body = Body::standing(
        airframe,
        airframe.draw_mass(&mut random),
        Vec3::zeros(),
        0.0,
    );
    Piloted::hovering(body, FLOOR_M, own, random)
}

fn fly(piloted: &mut Piloted, reference: impl Fn(f64) -> (Motion, Option<Vec3>)) -> f64 {
    let mut furthest = 0.0;
    for time in (0..5_000_000).step_by(STEP as usize) {
        let (motion, jerk) = reference(seconds(time));
        if time % Setpoint::PERIOD == 0 {
            piloted.follow(&motion, jerk, Heading::default());
        }
        furthest = further(furthest, piloted.drone.body.position - motion.position);
        piloted.step();
    }
    furthest
}

/// Senseless parameters can make a position NaN, which counts as lost.
fn further(furthest: f64, error: Vec3) -> f64 {
    furthest.max(error.norm().min(LOST_M))
}

/// The furthest that a piloted drone with a fleet's parameters strays in a brisk swing, in m.
fn stray_with(airframe: Airframe, own: &Parameters) -> f64 {
    let mut drone = piloted(airframe, own);
    drone.wind = DRAUGHT;
    fly(&mut drone, |time_s| {
        let (motion, jerk) = swing(time_s);
        (motion, Some(jerk))
    })
}

/// What a fleet's parameters cost in a brisk swing, on the airframe that suffers most.
pub struct Harm {
    /// The furthest that it strays with them, and with ours, in m.
    pub theirs_m: f64,
    pub ours_m: f64,
    /// The parameter that does most harm by itself.
    pub culprit: String,
}

/// `None` if they track about as well as ours.
pub fn harm_of(own: &Parameters) -> Option<Harm> {
    let mut airframes = Airframe::ALL;
    if let Some(drag) = DRAG_PARAMETERS.iter().find_map(|&name| own.get(name)) {
        // The lab may know its drones better than the model does.
        let drag = drag.clamp(PUBLISHED_DRAG[0], PUBLISHED_DRAG[1]);
        for airframe in &mut airframes {
            airframe.drag = Vec3::repeat(drag * airframe.heaviest());
        }
    }
    let stray = |own: &Parameters| {
        let strays = airframes.map(|airframe| stray_with(airframe, own));
        strays.into_iter().fold(0.0, f64::max)
    };
    let (theirs_m, ours_m) = (stray(own), stray(&Parameters::new()));
    if theirs_m <= ours_m + HARMLESS_M {
        return None;
    }
    let alone = own
        .iter()
        .map(|(name, &value)| (stray(&[(name.clone(), value)].into()), name));
    let (_, culprit) = alone.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Harm {
        theirs_m,
        ours_m,
        culprit: culprit.clone(),
    })
}

/// The furthest that a drone strays from a trajectory that its firmware flies, in m. It has the
/// heaviest markers, too little thrust, and Crazyswarm2's parameters. `reference` also gives the jerk.
pub fn stray_on_board(
    airframe: Airframe,
    duration_s: f64,
    reference: impl Fn(f64) -> (Motion, Vec3, Heading),
) -> f64 {
    let (start, _, heading) = reference(0.0);
    let body = Body::standing(airframe, airframe.heaviest(), start.position, heading.yaw);
    let mut cameras = Cameras::new(&body, BROADCAST_AGE, Random::keyed(&[1]));
    let mut drone = Crazyflie::hovering(body, FLOOR_M, Random::keyed(&[2]));
    drone.calibrate(-CALIBRATION_ERROR);
    for (name, value) in POSE_NOISE {
        drone.set_parameter(name, value);
    }
    let mut furthest = 0.0;
    for time in (0..micros(duration_s) + SETTLING).step_by(ON_BOARD_PERIOD as usize) {
        let (motion, jerk, heading) = reference(seconds(time).min(duration_s));
        furthest = further(furthest, drone.body.position - motion.position);
        let (position, orientation) = cameras.pose();
        drone.estimate.observe(position, Some(orientation));
        let setpoint = Setpoint::on_board(&motion, jerk, heading);
        for _ in 0..ON_BOARD_PERIOD / STEP {
            drone.step(Drive::Track(setpoint), Vec3::zeros());
            cameras.watch(&drone.body);
        }
    }
    furthest
}

#[cfg(test)]
mod tests {
    use scenario::Airframe::{Brushless, Stock};

    use super::*;
    use crate::drag::USUAL_DRAG;

    fn fleet(values: &[(&str, f64)]) -> Parameters {
        let named = values.iter().map(|&(name, value)| (name.into(), value));
        named.collect()
    }

    /// The firmware's own filter strays 15 to 17 cm with its defaults, and 7 to 9 cm with Crazyswarm2's.
    #[test]
    fn the_filter_needs_trusted_poses_and_the_drag() {
        let mut values = vec![
            ("kalman.dragB_x", 0.0),
            ("kalman.dragB_y", 0.0),
            ("kalman.pNAcc_xy", 0.5),
        ];
        let without_drag = fleet(&values);
        values.extend([
            ("locSrv.extPosStdDev", 0.01),
            ("locSrv.extQuatStdDev", 0.0045),
        ]);
        for airframe in Airframe::ALL {
            let [ours, crazyswarm, defaults] = [fleet(&[]), without_drag.clone(), fleet(&values)]
                .map(|own| stray_with(airframe, &own));
            assert!(
                ours < 0.05 && crazyswarm > ours + 0.015 && defaults > 0.1,
                "{ours} {crazyswarm} {defaults}"
            );
        }
    }

    #[test]
    fn a_single_marker_is_as_good_as_a_body() {
        for airframe in Airframe::ALL {
            let mut drone = piloted(airframe, &fleet(&[]));
            drone.has_single_marker = true;
            let stray = fly(&mut drone, |time_s| {
                (swing(time_s).0, Some(swing(time_s).1))
            });
            assert!(stray < 0.05, "{stray}");
        }
    }

    /// The drags are those of rotorpy's Crazyflie, and of its Brushless with propeller guards.
    #[test]
    fn an_unusual_drag_is_measured_in_the_first_swing() {
        for (choice, drag) in [(Stock, 0.0073), (Brushless, 0.0332)] {
            let mut airframe = Airframe::of(choice, 0);
            airframe.drag = Vec3::repeat(drag);
            let mut drone = piloted(airframe, &fleet(&[]));
            let stray = fly(&mut drone, |time_s| {
                (swing(time_s).0, Some(swing(time_s).1))
            });
            let truth = drag / drone.drone.body.mass;
            let told = *drone.drone.parameter("kalman.dragB_y").unwrap();
            assert!(
                (truth - USUAL_DRAG).abs() > 0.2 && (told - truth).abs() < 0.07,
                "{told} {truth}"
            );
            assert!(stray < 0.05, "{stray}");
        }
    }

    #[test]
    fn each_airframe_needs_the_feed_forward() {
        for airframe in Airframe::ALL {
            let stray = fly(&mut piloted(airframe, &fleet(&[])), |time_s| {
                (swing(time_s).0, None)
            });
            assert!(stray > 0.09, "{stray}");
        }
    }

    #[test]
    fn it_can_tumble() {
        let mut drone = piloted(Airframe::of(Stock, 0), &fleet(&[]));
        fly(&mut drone, |time_s| {
            let (mut motion, jerk) = swing(1.6 * time_s);
            motion.position *= 2.5;
            motion.velocity *= 4.0;
            motion.acceleration *= 6.4;
            (motion, Some(jerk * 10.24))
        });
        assert!(drone.drone.body.has_tumbled);
    }

    #[test]
    fn only_parameters_that_harm_tracking_are_named() {
        let culprit = |values: &[_]| harm_of(&fleet(values)).map(|harm| harm.culprit);
        assert_eq!(culprit(&POSE_NOISE), None);
        assert_eq!(
            culprit(&[("kalman.dragB_x", 0.7), ("kalman.dragB_y", 0.7)]),
            None
        );
        for harmful in [
            ("locSrv.extPosStdDev", 0.3),
            ("kalman.dragB_x", 4.2),
            ("kalman.pNAcc_xy", 1e300),
            ("ctrlMel.kp_xy", 0.0),
        ] {
            let named = culprit(&[harmful, ("ctrlMel.mass", 0.05), ("ring.effect", 7.0)]);
            assert_eq!(named.as_deref(), Some(harmful.0));
        }
    }
}
