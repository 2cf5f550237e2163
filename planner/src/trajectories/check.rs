//! Checks a plan by plain arithmetic before it is flown. It trusts neither the solver nor the
//! planes that the solver was given.

use super::extent::Extent;
use super::request::Request;
use super::trajectory::{Motion, Trajectory};
use super::window::Window;
use crate::lease::Lease;
use crate::params::GUARD_M;
use crate::world::mission::{Mission, Vehicle};

const VELOCITY_TOLERANCE: f64 = 1e-4;
const ACCELERATION_TOLERANCE: f64 = 1e-2;

pub(crate) fn is_safe(
    plan: &Trajectory,
    mission: &Mission,
    lease: &Lease,
    window: &Window,
    request: &Request,
) -> bool {
    let extent = Extent::of(plan);
    keeps_limits(plan, &mission.vehicle)
        && lease.admits(&extent, &window.cells, request)
        && keeps_bounds(&extent, mission)
        && keeps_clearance(&extent, mission)
}

/// Whether the plan ends at rest, and keeps the limits on the way.
pub(crate) fn keeps_limits(plan: &Trajectory, vehicle: &Vehicle) -> bool {
    let is_within_limits = |piece: &Motion| {
        (piece.velocity.abs() - vehicle.max_vel).max() <= VELOCITY_TOLERANCE
            && (piece.acceleration.abs() - vehicle.max_acc).max() <= ACCELERATION_TOLERANCE
    };
    plan.is_well_formed() && plan.pieces().iter().all(is_within_limits)
}

/// A start on the boundary can be a rounding error outside it. The plan then goes no further out.
fn keeps_bounds(plan: &Extent, mission: &Mission) -> bool {
    let bounds = mission.world.bounds();
    bounds
        .faces()
        .all(|face| plan.is_inside(&face, GUARD_M.max(-face.slack(plan.origin()))))
}

/// Likewise, a plan that starts within the radius of an obstacle gets no closer.
fn keeps_clearance(plan: &Extent, mission: &Mission) -> bool {
    let radius = mission.vehicle.radius;
    mission
        .world
        .all_within(&plan.bounds.grown(radius), |obstacle| {
            plan.is_clear_of(
                obstacle,
                radius.min(obstacle.distance_to_point(plan.origin())),
            )
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coordination::cell::{Cell, Face};
    use crate::params::{Micros, Params};
    use crate::world::geometry::{Aabb, HalfSpace, Vec3};
    use crate::world::obstacles::World;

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
        let mission = Mission::new(
            World::new(bounds, vec![wall]),
            Vehicle::default(),
            Vec::new(),
        );
        let params = Params {
            lease: Some(case.lease),
            ..Params::default()
        };
        let mut window = Window::default();
        for (time, offset) in [(-20_000, case.old_face), (0, case.new_face)] {
            let face = Face {
                other: 1,
                plane: HalfSpace {
                    normal: Vec3::x(),
                    offset,
                },
                contact: offset,
            };
            window.cells.push_back(Cell {
                time,
                faces: vec![face],
                corridor: None,
            });
        }
        is_safe(
            &plan,
            &mission,
            &Lease::new(&mission.vehicle, &params),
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
}
