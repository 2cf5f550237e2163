//! The trajectory problem as a quadratic program.
//!
//! With `c_k = p_k + v_k dt/2`, piece `k` is the Bézier curve on `p_k`, `c_k`, `p_{k+1}`, and
//! `p_k = (c_{k-1} + c_k)/2`. So a plane that holds the `c_k` holds the whole curve. The start
//! fixes `c_{-1}` and `c_0`, the final rest makes `c_M = c_{M-1}`, and `c_1..c_{M-1}`, relative to
//! the start position, are the variables.

use basics::seconds;

use crate::check::{POSITION_TOLERANCE_M, is_flyable};
use crate::geometry::{HalfSpace, Vec3};
use crate::mission::Vehicle;
use crate::params::Micros;
use crate::qp::{Qp, Row, Solution};
use crate::trajectory::{Motion, PIECES, Trajectory};

/// The number of control points that are variables.
pub(crate) const FREE: usize = PIECES - 1;

/// What the plan should do, apart from being safe.
pub(crate) struct Cost {
    /// Per free control point, its weight and where it should be.
    pub pulls: [(f64, Vec3); FREE],
    /// The weight of each piece's squared acceleration.
    pub effort: f64,
    /// The weight of each squared change of acceleration.
    pub jerk: f64,
}

/// One trajectory problem, with all that is needed to check an answer.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The problem as a solver takes it.
    pub qp: Qp,
    pub(crate) planes: Vec<HalfSpace>,
    pub(crate) vehicle: Vehicle,
    pub(crate) axes: usize,
    pub(crate) knots_only: bool,
    pub(crate) start: Micros,
    pub(crate) piece: Micros,
    pub(crate) from: Motion,
}

/// A weighted sum of control points: `free · (c_1..c_{M-1}) + fixed · c_0`.
#[derive(Clone, Copy, Default)]
struct Blend {
    free: [f64; FREE],
    fixed: f64,
}

impl Blend {
    /// The sum of `weights[i] * c_{first + i}`.
    fn of(first: isize, weights: &[f64]) -> Self {
        let mut blend = Self::default();
        for (index, weight) in (first..).zip(weights) {
            match index {
                -1 => blend.fixed -= weight,
                0 => blend.fixed += weight,
                _ => blend.free[(index as usize).min(FREE) - 1] += weight,
            }
        }
        blend
    }

    /// `u_k dt²`.
    fn acceleration(piece: usize) -> Self {
        Self::of(piece as isize - 1, &[1.0, -2.0, 1.0])
    }
}

impl Program {
    fn first_control(&self) -> Vec3 {
        self.from.velocity * seconds(self.piece) / 2.0
    }

    /// Fills in the QP from the other fields.
    pub(crate) fn formulate(&mut self, cost: &Cost) {
        let dt = seconds(self.piece);
        self.qp.reset(FREE * self.axes);
        for (index, &(weight, wanted)) in cost.pulls.iter().enumerate() {
            self.penalise(
                Blend::of(index as isize + 1, &[1.0]),
                wanted - self.from.position,
                weight,
            );
        }
        let per_acceleration = 1.0 / (dt * dt * dt * dt);
        for piece in 0..PIECES {
            let acceleration = Blend::acceleration(piece);
            self.penalise(acceleration, Vec3::zeros(), cost.effort * per_acceleration);
            if cost.jerk > 0.0 {
                let (change, wanted) = match piece {
                    0 => (acceleration, self.from.acceleration * dt * dt),
                    _ => (
                        Blend::of(piece as isize - 2, &[-1.0, 3.0, -3.0, 1.0]),
                        Vec3::zeros(),
                    ),
                };
                self.penalise(change, wanted, cost.jerk * per_acceleration);
            }
            for axis in 0..self.axes {
                let along = Vec3::ith(axis, 1.0);
                let most = self.vehicle.max_acc[axis] * dt * dt;
                self.bound(acceleration, along, -most, most);
                if piece > 0 {
                    let most = self.vehicle.max_vel[axis] * dt;
                    self.bound(
                        Blend::of(piece as isize - 1, &[-1.0, 1.0]),
                        along,
                        -most,
                        most,
                    );
                }
            }
        }
        (0..self.planes.len()).for_each(|index| self.confine(self.planes[index]));
    }

    /// Adds `weight * |blend - wanted|²` to the cost.
    fn penalise(&mut self, blend: Blend, wanted: Vec3, weight: f64) {
        let residual = self.first_control() * blend.fixed - wanted;
        for axis in 0..self.axes {
            for (i, a) in blend.free.iter().enumerate().filter(|(_, a)| **a != 0.0) {
                self.qp.gradient[axis * FREE + i] += weight * a * residual[axis];
                for (j, b) in blend.free.iter().enumerate() {
                    self.qp.hessian[axis * FREE + i][axis * FREE + j] += weight * a * b;
                }
            }
        }
    }

    /// Adds `lower <= direction · blend <= upper`.
    fn bound(&mut self, blend: Blend, direction: Vec3, lower: f64, upper: f64) {
        let known = direction.dot(&self.first_control()) * blend.fixed;
        let mut row = Row::new(lower - known, upper - known);
        for axis in (0..self.axes).filter(|&axis| direction[axis] != 0.0) {
            for (index, weight) in blend
                .free
                .iter()
                .enumerate()
                .filter(|(_, weight)| **weight != 0.0)
            {
                row.push(axis * FREE + index, weight * direction[axis]);
            }
        }
        self.qp.rows.push(row);
    }

    /// Adds the rows of one plane, but none that the speed limits already imply.
    fn confine(&mut self, plane: HalfSpace) {
        let dt = seconds(self.piece);
        let gap = plane.slack(self.from.position);
        let first = plane.normal.dot(&self.first_control());
        let per_piece = (0..self.axes)
            .map(|axis| plane.normal[axis].abs() * self.vehicle.max_vel[axis] * dt)
            .sum::<f64>();
        if per_piece == 0.0 {
            return;
        }
        for k in (1..=FREE).filter(|&k| first + per_piece * k as f64 > gap) {
            if self.knots_only {
                self.bound(
                    Blend::of(k as isize - 1, &[0.5, 0.5]),
                    plane.normal,
                    f64::NEG_INFINITY,
                    gap,
                );
            }
            if !self.knots_only || k == FREE {
                self.bound(
                    Blend::of(k as isize, &[1.0]),
                    plane.normal,
                    f64::NEG_INFINITY,
                    gap,
                );
            }
        }
        let room = gap + POSITION_TOLERANCE_M / 2.0;
        if !self.knots_only && first > room && room > 0.0 {
            // `c_0` is fixed and outside, so the first piece must turn back in time: u >= v²/2gap.
            self.bound(
                Blend::acceleration(0),
                plane.normal,
                f64::NEG_INFINITY,
                -2.0 * first * first / room,
            );
        }
    }

    /// The plan that a solution stands for, if it passes the check.
    pub fn checked_plan(&self, solution: &Solution) -> Option<Trajectory> {
        let dt = seconds(self.piece);
        let accelerations = std::array::from_fn(|piece| {
            let blend = Blend::acceleration(piece);
            Vec3::from_fn(|axis, _| {
                let free: f64 = (0..FREE)
                    .map(|index| blend.free[index] * solution[axis * FREE + index])
                    .sum();
                (free + blend.fixed * self.first_control()[axis]) / (dt * dt)
            })
        });
        let Motion {
            position, velocity, ..
        } = self.from;
        let plan = Trajectory {
            start: self.start,
            piece: self.piece,
            position,
            velocity,
            accelerations,
        };
        is_flyable(&plan, &self.vehicle, &self.planes, self.knots_only).then_some(plan)
    }
}
