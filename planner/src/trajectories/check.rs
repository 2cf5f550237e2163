//! Checks a plan by plain arithmetic before it is flown. It trusts neither the solver nor the
//! planes that the solver was given.

use super::extent::Extent;
use super::request::Request;
use super::trajectory::{Curve, Trajectory};
use super::window::Window;
use crate::basics::seconds;
use crate::params::GUARD_M;
use crate::trajectories::lease::Lease;
use crate::world::geometry::Vec3;
use crate::world::obstacles::World;
use crate::world::vehicle::Vehicle;

const VELOCITY_TOLERANCE: f64 = 1e-4;
const ACCELERATION_TOLERANCE: f64 = 1e-2;
const JERK_TOLERANCE: f64 = 5e-2;
const SEAM_TOLERANCE: f64 = 1e-9;

pub(crate) fn is_safe(
    plan: &Trajectory,
    world: &World,
    vehicle: &Vehicle,
    lease: &Lease,
    window: &Window,
    request: &Request,
) -> bool {
    let extent = Extent::of(plan);
    keeps_limits(plan, vehicle)
        && joins(plan, &request.previous)
        && lease.admits(&extent, &window.cells, request)
        && keeps_bounds(&extent, world)
        && keeps_clearance(&extent, world, vehicle.radius)
}

/// Whether the plan ends at rest, and keeps the limits on the way.
pub(crate) fn keeps_limits(plan: &Trajectory, vehicle: &Vehicle) -> bool {
    let is_within_limits = |piece: &Curve| {
        (top_speeds(piece, seconds(plan.piece)) - vehicle.max_vel).max() <= VELOCITY_TOLERANCE
            && (piece.from.acceleration.abs() - vehicle.max_acc).max() <= ACCELERATION_TOLERANCE
            && vehicle.max_jerk.is_none_or(|max_jerk| {
                plan.is_ramped() && (piece.jerk.abs() - max_jerk).max() <= JERK_TOLERANCE
            })
    };
    plan.is_well_formed() && plan.curves().iter().all(is_within_limits)
}

/// Per axis, at the piece's start or where its acceleration passes zero. Its end is the next one's start.
fn top_speeds(piece: &Curve, duration_s: f64) -> Vec3 {
    Vec3::from_fn(|axis, _| {
        let speed = piece.from.velocity[axis];
        let push = piece.from.acceleration[axis];
        let peak_s = -push / piece.jerk[axis];
        if (0.0..duration_s).contains(&peak_s) {
            return speed.abs().max((speed + push * peak_s / 2.0).abs());
        }
        speed.abs()
    })
}

/// A step in acceleration between two plans would break a jerk limit too.
fn joins(plan: &Trajectory, previous: &Trajectory) -> bool {
    !plan.is_ramped()
        || (plan.accelerations[0] - previous.at(plan.start).acceleration).amax() <= SEAM_TOLERANCE
}

/// A start on the boundary can be a rounding error outside it. The plan then goes no further out.
fn keeps_bounds(plan: &Extent, world: &World) -> bool {
    world
        .bounds()
        .faces()
        .all(|face| plan.is_inside(&face, GUARD_M.max(-face.slack(plan.origin()))))
}

/// Likewise, a plan that starts within the radius of an obstacle gets no closer.
fn keeps_clearance(plan: &Extent, world: &World, radius: f64) -> bool {
    world.all_within(&plan.bounds.grown(radius), |obstacle| {
        let clearance = radius.min(obstacle.distance_to_point(plan.origin()));
        plan.is_clear_of(obstacle, clearance)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coordination::cell::{Cell, Face};
    use crate::params::{Micros, Params};
    use crate::routes::pace::Pace;
    use crate::trajectories::trajectory::Motion;
    use crate::world::geometry::{Aabb, HalfSpace};

    /// Everything lies along x. By default, the plan bulges 25 mm between its first two knots.
    struct Case {
        speed: f64,
        accelerations: [f64; 5],
        lease: Micros,
        bound: f64,
        obstacle: f64,
        old_face: f64,
        new_face: f64,
    }

    const SAFE: Case = Case {
        speed: 0.5,
        accelerations: [-5.0, 2.5, 0.0, 0.0, 0.0],
        lease: 1_000_000,
        bound: 0.026,
        obstacle: 0.176,
        old_face: 0.026,
        new_face: 0.026,
    };

    fn passes(case: Case) -> bool {
        let from = Motion {
            velocity: Vec3::x() * case.speed,
            ..Motion::default()
        };
        let plan = Trajectory::from_accelerations(
            0,
            200_000,
            &from,
            case.accelerations.map(|a| Vec3::x() * a),
        );
        let bounds = Aabb::spanning(Vec3::repeat(-1.0), Vec3::repeat(case.bound));
        let wall = Aabb::spanning(Vec3::new(case.obstacle, -1.0, -1.0), Vec3::repeat(9.0));
        let pace = Pace {
            lease: case.lease,
            vehicles: [Vehicle::default(); 2].into(),
        };
        let mut window = Window::default();
        for (time, offset) in [(-20_000, case.old_face), (0, case.new_face)] {
            let normal = Vec3::x();
            let face = Face::new(1, HalfSpace { normal, offset }, offset);
            window.cells.push_back(Cell {
                time,
                forward: Vec3::zeros(),
                faces: vec![face],
                corridor: None,
            });
        }
        is_safe(
            &plan,
            &World::new(bounds, vec![wall]),
            &pace.vehicles[0],
            &Lease::new(&pace, &Params::default(), 3),
            &window,
            &Request::new(plan, 0),
        )
    }

    #[test]
    fn each_rule_rejects_a_plan_that_breaks_only_it() {
        assert!(passes(SAFE));
        assert!(!passes(Case {
            lease: 999_000,
            ..SAFE
        }));
        assert!(!passes(Case {
            bound: 0.024,
            ..SAFE
        }));
        assert!(!passes(Case {
            obstacle: 0.174,
            ..SAFE
        }));
        assert!(!passes(Case {
            old_face: 0.024,
            ..SAFE
        }));
        assert!(!passes(Case {
            new_face: 0.024,
            ..SAFE
        }));
    }

    #[test]
    fn a_plan_must_keep_the_limits_and_stop() {
        let flies = |speed, accelerations| {
            passes(Case {
                speed,
                accelerations,
                ..SAFE
            })
        };
        assert!(flies(-1.0, [0.0, 2.5, 2.5, 0.0, 0.0]));
        assert!(!flies(-0.5, [0.0; 5]), "never stops");
        assert!(!flies(-1.0, [-1.0, 3.0, 3.0, 0.0, 0.0]), "too fast");
        assert!(!flies(-0.6, [-1.5, 6.0, -1.5, 0.0, 0.0]), "brakes too hard");
        assert!(!flies(f64::NAN, [0.0; 5]));
    }

    #[test]
    fn a_jerk_limit_holds_within_pieces_and_between_plans() {
        let vehicle = Vehicle {
            max_jerk: Some(Vec3::repeat(20.0)),
            ..Vehicle::default()
        };
        let ramps = |speed: f64, accelerations: [f64; 5]| {
            let from = Motion {
                velocity: Vec3::x() * speed,
                ..Motion::default()
            };
            Trajectory::from_ramps(0, 200_000, &from, accelerations.map(|a| Vec3::x() * a))
        };
        let keeps = |plan| keeps_limits(&plan, &vehicle);
        assert!(keeps(ramps(0.8, [0.0, -4.0, 0.0, 0.0, 0.0])));
        assert!(!keeps(ramps(0.9, [0.0, -4.5, 0.0, 0.0, 0.0])));
        assert!(keeps(ramps(0.9, [2.0, -2.0, -3.5, 0.0, 0.0])));
        assert!(
            !keeps(ramps(0.92, [2.0, -2.0, -3.6, 0.0, 0.0])),
            "too fast between two knots"
        );
        let steps = [1.0, -1.0, 0.0, 0.0, 0.0].map(|a| Vec3::x() * a);
        assert!(!keeps(Trajectory::from_accelerations(
            0,
            200_000,
            &Motion::default(),
            steps
        )));
        let hover = Trajectory::hover(Vec3::zeros(), 0);
        assert!(joins(&ramps(0.0, [0.0, 1.0, -1.0, 0.0, 0.0]), &hover));
        assert!(!joins(&ramps(0.0, [2.0, -1.0, 0.0, 0.0, 0.0]), &hover));
    }
}
