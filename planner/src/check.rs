//! Checks a plan by plain arithmetic before it is flown, whichever solver made it.

use basics::seconds;

use crate::geometry::HalfSpace;
use crate::mission::Vehicle;
use crate::trajectory::{Motion, Trajectory};

/// Well inside `GUARD_M`.
pub(crate) const POSITION_TOLERANCE_M: f64 = 5e-6;
const VELOCITY_TOLERANCE: f64 = 1e-4;
const ACCELERATION_TOLERANCE: f64 = 1e-2;

/// Whether the plan ends at rest, keeps the limits and stays inside the planes: at every instant,
/// or only at the knots that it can choose, which leaves out its start.
pub(crate) fn is_flyable(
    plan: &Trajectory,
    vehicle: &Vehicle,
    planes: &[HalfSpace],
    knots_only: bool,
) -> bool {
    let piece_s = seconds(plan.piece);
    let piece_is_flyable = |start: &Motion| {
        let end = start.after(piece_s);
        let stays_inside = |plane: &HalfSpace| {
            let toward = plane.normal.dot(&start.velocity);
            let back = -plane.normal.dot(&start.acceleration);
            let turns_within = toward > 0.0 && toward < back * piece_s;
            let overshoot = if turns_within {
                toward * toward / (2.0 * back)
            } else {
                0.0
            };
            let start_slack = if knots_only {
                0.0
            } else {
                plane.slack(start.position) - overshoot
            };
            start_slack.min(plane.slack(end.position)) >= -POSITION_TOLERANCE_M
        };
        (start.velocity.abs() - vehicle.max_vel).max() <= VELOCITY_TOLERANCE
            && (start.acceleration.abs() - vehicle.max_acc).max() <= ACCELERATION_TOLERANCE
            && planes.iter().all(stays_inside)
    };
    plan.is_well_formed() && plan.pieces().iter().all(piece_is_flyable)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Vec3;

    /// Leaves the origin along x at `speed`, with pieces of 0.2 s.
    fn along_x(speed: f64, accelerations: [f64; 5]) -> Trajectory {
        let accelerations = accelerations.map(|a| Vec3::x() * a);
        Trajectory {
            start: 0,
            piece: 200_000,
            position: Vec3::zeros(),
            velocity: Vec3::x() * speed,
            accelerations,
        }
    }

    #[test]
    fn each_rule_rejects_a_plan_that_breaks_only_it() {
        let passes = |plan, wall, knots_only| {
            is_flyable(
                &plan,
                &Vehicle::default(),
                &[HalfSpace {
                    normal: Vec3::x(),
                    offset: wall,
                }],
                knots_only,
            )
        };
        let bulge = along_x(0.5, [-5.0, 2.5, 0.0, 0.0, 0.0]);
        assert!(passes(bulge, 0.026, false));
        assert!(
            !passes(bulge, 0.024, false),
            "passes the plane between two knots"
        );
        assert!(passes(bulge, 0.024, true));
        assert!(!passes(along_x(0.5, [0.0; 5]), 9.0, false), "never stops");
        assert!(
            !passes(along_x(1.0, [1.0, -3.0, -3.0, 0.0, 0.0]), 9.0, false),
            "too fast"
        );
        assert!(
            !passes(along_x(0.6, [-6.0, 3.0, 0.0, 0.0, 0.0]), 9.0, false),
            "brakes too hard"
        );
        assert!(!passes(along_x(f64::NAN, [0.0; 5]), 9.0, false));
    }
}
