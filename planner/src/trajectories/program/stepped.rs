//! Plans whose acceleration steps: quadratic splines.
//!
//! With `c_k = p_k + v_k dt/2`, piece `k` is the Bézier curve on `p_k`, `c_k`, `p_{k+1}`, and
//! `p_k = (c_{k-1} + c_k)/2`. So a plane that holds the `c_k` holds the whole curve. The start
//! fixes `c_{-1}` and `c_0`, the final rest makes `c_M = c_{M-1}`, and `c_1..c_{M-1}` are free.

use super::blend::Blend;
use super::{Cost, Program, Spline};
use crate::basics::seconds;
use crate::trajectories::qp::Solution;
use crate::trajectories::trajectory::{PIECES, Trajectory};
use crate::world::geometry::{HalfSpace, Vec3};

pub(crate) const FREE: usize = PIECES - 1;

pub(super) const SPLINE: Spline = Spline {
    free: FREE,
    first_free_time: 1.5,
    first_free_bend: 1.0,
    add_cost_and_limits,
    confine,
    stop_closing,
    plan_of,
};

/// The sum of `weights[i] * c_{first + i}`.
fn blend(first: isize, weights: &[f64]) -> Blend {
    let mut blend = Blend::default();
    for (index, weight) in (first..).zip(weights) {
        match index {
            -1 => blend.glide -= weight,
            0 => blend.glide += weight,
            _ => blend.free[(index as usize).min(FREE) - 1] += weight,
        }
    }
    blend
}

/// `c_k`.
pub(crate) fn control_point(index: usize) -> Blend {
    blend(index as isize, &[1.0])
}

/// `p_k`.
pub(crate) fn knot(index: usize) -> Blend {
    blend(index as isize - 1, &[0.5, 0.5])
}

/// `v_k dt`.
fn velocity(piece: usize) -> Blend {
    blend(piece as isize - 1, &[-1.0, 1.0])
}

/// `u_k dt²`.
fn acceleration(piece: usize) -> Blend {
    blend(piece as isize - 1, &[1.0, -2.0, 1.0])
}

fn add_cost_and_limits(program: &mut Program, cost: &Cost) {
    let dt = seconds(program.piece);
    let per_acceleration = 1.0 / (dt * dt * dt * dt);
    let vehicle = program.vehicle;
    for piece in 0..PIECES {
        program.penalise(
            acceleration(piece),
            Vec3::zeros(),
            cost.effort * per_acceleration,
        );
        if cost.jerk > 0.0 {
            let weight = cost.jerk * per_acceleration;
            if piece == 0 {
                program.penalise(acceleration(0), program.bend, weight);
            } else {
                let change = blend(piece as isize - 2, &[-1.0, 3.0, -3.0, 1.0]);
                program.penalise(change, Vec3::zeros(), weight);
            }
        }
        for axis in 0..program.axes {
            program.limit(acceleration(piece), axis, vehicle.max_acc[axis] * dt * dt);
            if piece > 0 {
                program.limit(velocity(piece), axis, vehicle.max_vel[axis] * dt);
            }
        }
    }
}

/// The free control points that the speed limits do not already keep inside the plane.
pub(crate) fn points_that_can_pass(
    program: &Program,
    plane: &HalfSpace,
) -> impl Iterator<Item = usize> + use<> {
    let gap = plane.slack(program.from.position);
    let first = plane.normal.dot(&program.glide);
    let stride = program.stride_toward(plane);
    (1..=FREE).filter(move |&point| stride > 0.0 && first + stride * point as f64 > gap)
}

fn confine(program: &mut Program, plane: &HalfSpace) {
    for point in points_that_can_pass(program, plane) {
        program.keep_inside(control_point(point), plane);
    }
    let first = plane.normal.dot(&program.glide);
    let room = program.room_before(plane);
    if first > room && room > 0.0 {
        // `c_0` is fixed and outside, so the first piece must turn back in time: u >= v²/2gap.
        program.bound(
            acceleration(0),
            plane.normal,
            f64::NEG_INFINITY,
            -2.0 * first * first / room,
        );
    }
}

fn stop_closing(program: &mut Program, toward: Vec3, from_piece: usize) {
    for piece in from_piece.max(1)..PIECES {
        program.bound(velocity(piece), toward, f64::NEG_INFINITY, 0.0);
    }
}

fn plan_of(program: &Program, solution: &Solution) -> Trajectory {
    let dt = seconds(program.piece);
    let accelerations =
        std::array::from_fn(|piece| program.value(&acceleration(piece), solution) / (dt * dt));
    Trajectory::from_accelerations(program.start, program.piece, &program.from, accelerations)
}
