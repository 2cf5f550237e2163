//! The trajectory problem as a quadratic program.
//!
//! With `c_k = p_k + v_k dt/2`, piece `k` is the Bézier curve on `p_k`, `c_k`, `p_{k+1}`, and
//! `p_k = (c_{k-1} + c_k)/2`. So a plane that holds the `c_k` holds the whole curve. The start
//! fixes `c_{-1}` and `c_0`, the final rest makes `c_M = c_{M-1}`, and `c_1..c_{M-1}`, relative to
//! the start position, are the variables.

use basics::seconds;

use super::extent::POSITION_TOLERANCE_M;
use super::request::Request;
use crate::params::Micros;
use crate::trajectories::qp::{Qp, Row, Solution};
use crate::trajectories::trajectory::{Motion, PIECES, Trajectory};
use crate::world::geometry::{HalfSpace, Vec3};
use crate::world::mission::Vehicle;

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

/// One trajectory problem.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The problem as a solver takes it.
    pub qp: Qp,
    pub(crate) planes: Vec<HalfSpace>,
    pub(crate) vehicle: Vehicle,
    axes: usize,

    start: Micros,
    piece: Micros,
    pub(crate) from: Motion,
}

/// A weighted sum of control points: `free · (c_1..c_{M-1}) + fixed · c_0`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Blend {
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

    /// `c_k`.
    pub fn control_point(index: usize) -> Self {
        Self::of(index as isize, &[1.0])
    }

    /// `p_k`.
    pub fn knot(index: usize) -> Self {
        Self::of(index as isize - 1, &[0.5, 0.5])
    }

    /// `u_k dt²`.
    fn acceleration(piece: usize) -> Self {
        Self::of(piece as isize - 1, &[1.0, -2.0, 1.0])
    }
}

impl Program {
    pub(crate) fn new(vehicle: Vehicle, axes: usize) -> Self {
        Self {
            vehicle,
            axes,
            ..Self::default()
        }
    }

    /// Starts a new problem, whose pieces last `piece`.
    pub(crate) fn begin(&mut self, request: &Request, piece: Micros) {
        self.start = request.start;
        self.from = request.previous.at(request.start);
        self.piece = piece;
        self.planes.clear();
        self.qp.reset(FREE * self.axes);
    }

    fn first_control(&self) -> Vec3 {
        self.from.velocity * seconds(self.piece) / 2.0
    }

    pub(crate) fn add_cost_and_limits(&mut self, cost: &Cost) {
        let dt = seconds(self.piece);
        for (index, &(weight, wanted)) in cost.pulls.iter().enumerate() {
            self.penalise(
                Blend::control_point(index + 1),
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

    /// How far along the plane's normal the speed limits let a plan get in one piece.
    fn stride_toward(&self, plane: &HalfSpace) -> f64 {
        let dt = seconds(self.piece);
        (0..self.axes)
            .map(|axis| plane.normal[axis].abs() * self.vehicle.max_vel[axis] * dt)
            .sum()
    }

    /// The free control points that the speed limits do not already keep inside the plane.
    pub(crate) fn points_that_can_pass(
        &self,
        plane: &HalfSpace,
    ) -> impl Iterator<Item = usize> + use<> {
        let gap = plane.slack(self.from.position);
        let first = plane.normal.dot(&self.first_control());
        let stride = self.stride_toward(plane);
        (1..=FREE).filter(move |&point| stride > 0.0 && first + stride * point as f64 > gap)
    }

    pub(crate) fn keep_inside(&mut self, point: Blend, plane: &HalfSpace) {
        self.bound(
            point,
            plane.normal,
            f64::NEG_INFINITY,
            plane.slack(self.from.position),
        );
    }

    /// Keeps the whole curve inside the plane.
    pub(crate) fn confine(&mut self, plane: HalfSpace) {
        self.planes.push(plane);
        for point in self.points_that_can_pass(&plane) {
            self.keep_inside(Blend::control_point(point), &plane);
        }
        let first = plane.normal.dot(&self.first_control());
        let room = plane.slack(self.from.position) + POSITION_TOLERANCE_M / 2.0;
        if first > room && room > 0.0 {
            // `c_0` is fixed and outside, so the first piece must turn back in time: u >= v²/2gap.
            self.bound(
                Blend::acceleration(0),
                plane.normal,
                f64::NEG_INFINITY,
                -2.0 * first * first / room,
            );
        }
    }

    /// For the solver benchmark: whether a solution keeps the limits and planes that it was given.
    #[cfg(feature = "osqp")]
    pub fn is_met_by(&self, solution: &Solution) -> bool {
        let plan = self.plan_of(solution);
        let extent = super::extent::Extent::of(&plan);
        super::check::keeps_limits(&plan, &self.vehicle)
            && self.planes.iter().all(|plane| extent.is_inside(plane, 0.0))
    }

    /// The plan that a solution stands for.
    pub(crate) fn plan_of(&self, solution: &Solution) -> Trajectory {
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
        Trajectory::from_accelerations(self.start, self.piece, &self.from, accelerations)
    }
}
