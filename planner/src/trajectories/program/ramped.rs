//! Plans under a jerk limit: cubic splines.
//!
//! At knot `k` the position is `(d_{k-1} + 4 d_k + d_{k+1})/6`, and differences of the control
//! points `d` bound the velocity and give the acceleration and the jerk. The start fixes `d_{-1}`,
//! `d_0` and `d_1`, the final rest makes `d_{M+1} = d_M = d_{M-1}`, and `d_2..d_{M-1}` are free.
//!
//! The fixed points can lie outside a bound that the curve keeps. So the first piece, which has
//! only its jerk to choose, is bounded exactly, and the others by their hulls.

use super::blend::Blend;
use super::{Cost, Program, Spline};
use crate::basics::seconds;
use crate::trajectories::approach::CLOSING_TOLERANCE;
use crate::trajectories::polynomial::roots_before;
use crate::trajectories::qp::Solution;
use crate::trajectories::trajectory::{PIECES, Trajectory};
use crate::world::geometry::{HalfSpace, Vec3};

const FREE: usize = PIECES - 2;
/// Lets a plan start from a speed that rounding has put on the limit, in m/s.
const SPEED_PLAY: f64 = 1e-5;
/// How many times dearer acceleration and jerk are along z. The thrust for a climb is lacking for
/// the attitude.
const VERTICAL_WEIGHTS: (f64, f64) = (15.0, 3.0);
/// The weight of each change of jerk, in the units of the cost's.
const SNAP_WEIGHT: f64 = 4.5e-4;

pub(super) const SPLINE: Spline = Spline {
    free: FREE,
    first_free_time: 2.0,
    first_free_bend: 11.0 / 6.0,
    add_cost_and_limits,
    confine,
    stop_closing,
    plan_of,
};

/// The sum of `weights[i] * d_{first + i}`.
fn blend(first: isize, weights: &[f64]) -> Blend {
    let mut blend = Blend::default();
    for (index, weight) in (first..).zip(weights) {
        match index {
            -1 | 1 => {
                blend.glide += 2.0 * index as f64 * weight;
                blend.bend += weight / 3.0;
            }
            0 => blend.bend -= weight / 6.0,
            _ => blend.free[(index as usize - 2).min(FREE - 1)] += weight,
        }
    }
    blend
}

/// The middle control point of a piece's velocity, times `dt`.
fn velocity(piece: usize) -> Blend {
    blend(piece as isize, &[-1.0, 1.0])
}

/// At the start of a piece, times `dt²`.
fn acceleration(piece: usize) -> Blend {
    blend(piece as isize - 1, &[1.0, -2.0, 1.0])
}

/// Times `dt³`.
pub(super) fn jerk(piece: usize) -> Blend {
    blend(piece as isize - 1, &[-1.0, 3.0, -3.0, 1.0])
}

fn add_cost_and_limits(program: &mut Program, cost: &Cost) {
    let dt = seconds(program.piece);
    let per_acceleration = 1.0 / (dt * dt * dt * dt);
    let vehicle = program.vehicle;
    let max_jerk = vehicle.max_jerk.expect("only then are plans ramped");
    let (effort_z, jerk_z) = if cost.spares_motors {
        VERTICAL_WEIGHTS
    } else {
        (1.0, 1.0)
    };
    let efforts = Vec3::new(1.0, 1.0, effort_z) * cost.effort * per_acceleration;
    let jerks = Vec3::new(1.0, 1.0, jerk_z) * cost.jerk * per_acceleration;
    for piece in 0..PIECES {
        program.penalise_per_axis(acceleration(piece), Vec3::zeros(), efforts);
        program.penalise_per_axis(jerk(piece), Vec3::zeros(), jerks);
        if cost.spares_motors && piece > 0 {
            let snap = blend(piece as isize - 2, &[1.0, -4.0, 6.0, -4.0, 1.0]);
            program.penalise(snap, Vec3::zeros(), SNAP_WEIGHT * per_acceleration);
        }
        for axis in 0..program.axes {
            program.limit(jerk(piece), axis, max_jerk[axis] * dt * dt * dt);
            if piece > 0 {
                program.limit(acceleration(piece), axis, vehicle.max_acc[axis] * dt * dt);
            }
            if (1..=FREE).contains(&piece) {
                program.limit(velocity(piece), axis, vehicle.max_vel[axis] * dt);
            }
        }
    }
    for axis in 0..program.axes {
        limit_first_speed(program, axis);
    }
    if cost.spares_motors {
        program.keep_followable(max_jerk);
    }
}

fn limit_first_speed(program: &mut Program, axis: usize) {
    let toward = Vec3::ith(axis, program.from.acceleration[axis].signum());
    let gap =
        (program.vehicle.max_vel[axis] - toward.dot(&program.from.velocity)).max(0.0) + SPEED_PLAY;
    unwind_within(program, toward, gap);
}

/// If the speed would gain more than `gap` within half a piece, the acceleration must be gone in
/// time: |j| >= a²/2gap.
fn unwind_within(program: &mut Program, toward: Vec3, gap: f64) {
    let dt = seconds(program.piece);
    let push = toward.dot(&program.from.acceleration);
    if push * dt / 2.0 > gap {
        let most = -push * push / (2.0 * gap);
        program.bound(jerk(0), toward, f64::NEG_INFINITY, most * dt * dt * dt);
    }
}

fn confine(program: &mut Program, plane: &HalfSpace) {
    let gap = plane.slack(program.from.position);
    let stride = program.stride_toward(plane);
    if stride == 0.0 {
        return;
    }
    let last_fixed = plane.normal.dot(&program.fixed_part(&blend(1, &[1.0])));
    for index in 0..FREE {
        if last_fixed + stride * (index + 1) as f64 > gap {
            program.keep_inside(Blend::free_point(index), plane);
        }
    }
    if last_fixed > gap {
        // The second piece's Bézier point that lies nearest to `d_1`.
        program.keep_inside(blend(1, &[2.0 / 3.0, 1.0 / 3.0]), plane);
    }
    if stride > gap {
        confine_first_piece(program, plane);
    }
}

/// With `s` from 0 to 1, it stays inside while `jerk dt³ <= 6 (room - v dt s - a dt² s²/2) / s³`.
fn confine_first_piece(program: &mut Program, plane: &HalfSpace) {
    let room = program.room_before(plane);
    if room <= 0.0 {
        return;
    }
    let speed = 2.0 * plane.normal.dot(&program.glide);
    let push = plane.normal.dot(&program.bend);
    let allowed = |s: f64| 6.0 * (room - (speed + push * s / 2.0) * s) / (s * s * s);
    let turns = roots_before(1.0, [-3.0 * room, 2.0 * speed, push / 2.0]);
    let most = turns.map(allowed).fold(allowed(1.0), f64::min);
    program.bound(jerk(0), plane.normal, f64::NEG_INFINITY, most);
}

fn stop_closing(program: &mut Program, toward: Vec3, from_piece: usize) {
    let knot = from_piece.max(1);
    if knot > FREE + 1 {
        return;
    }
    program.bound(
        blend(knot as isize - 1, &[-1.0, 0.0, 1.0]),
        toward,
        f64::NEG_INFINITY,
        0.0,
    );
    for piece in knot..=FREE {
        program.bound(velocity(piece), toward, f64::NEG_INFINITY, 0.0);
    }
    if from_piece == 0 {
        let gap = (-toward.dot(&program.from.velocity)).max(0.0) + CLOSING_TOLERANCE / 2.0;
        unwind_within(program, toward, gap);
    }
}

fn plan_of(program: &Program, solution: &Solution) -> Trajectory {
    let dt = seconds(program.piece);
    let accelerations = std::array::from_fn(|piece| match piece {
        0 => program.from.acceleration,
        _ => program.value(&acceleration(piece), solution) / (dt * dt),
    });
    let mut plan =
        Trajectory::from_ramps(program.start, program.piece, &program.from, accelerations);
    plan.response = program.response;
    plan
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::Random;
    use crate::trajectories::check::keeps_limits;
    use crate::trajectories::extent::Extent;
    use crate::trajectories::qp::{ActiveSet, SolveStatus};
    use crate::trajectories::request::Request;
    use crate::world::vehicle::Vehicle;

    #[test]
    fn every_solution_keeps_the_limits_and_its_plane() {
        let vehicle = Vehicle {
            max_jerk: Some(Vec3::repeat(20.0)),
            ..Vehicle::default()
        };
        let mut program = Program::new(vehicle, 3);
        let mut random = Random::keyed(&[3]);
        let mut plan = Trajectory::hover(Vec3::zeros(), 0);
        let mut wanted = Vec3::zeros();
        let mut solved = 0;
        for step in 0..5000 {
            let request = Request::new(plan, step * 30_000);
            program.begin(&request, random.between(6e4, 2e5) as i64);
            let position = program.from.position;
            if step % 20 == 0 {
                wanted = position + Vec3::from_fn(|_, _| random.between(-2.0, 2.0));
            }
            let normal = Vec3::from_fn(|_, _| random.between(-1.0, 1.0)).normalize();
            let plane = HalfSpace {
                normal,
                offset: normal.dot(&position) + random.between(0.0, 0.6).powi(2),
            };
            let spares_motors = step < 2500;
            program.add_cost_and_limits(&Cost {
                pulls: [(1.0, wanted); 4],
                effort: 1e-4,
                jerk: 1e-4,
                spares_motors,
            });
            program.confine(plane);
            if let SolveStatus::Solved(solution) = ActiveSet::default().solve(&program.qp) {
                plan = program.plan_of(&solution);
                assert!(keeps_limits(&plan, &vehicle), "step {step}");
                assert!(Extent::of(&plan).is_inside(&plane, 0.0), "step {step}");
                solved += 1;
            }
        }
        assert!(solved > 2500, "{solved}");
    }
}
