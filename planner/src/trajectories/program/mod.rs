//! The trajectory problem as a quadratic program. A plan is a uniform B-spline, whose free control
//! points, relative to the start position, are the variables.

mod blend;
mod followable;
mod ramped;
pub(crate) mod stepped;

use self::blend::Blend;
pub(crate) use self::blend::FREE_MAX;
use super::extent::POSITION_TOLERANCE_M;
use super::qp::{Qp, Row, Solution};
use super::request::Request;
use super::response::Response;
use super::trajectory::{Motion, Trajectory};
use crate::basics::seconds;
use crate::params::Micros;
use crate::world::geometry::{HalfSpace, Vec3};
use crate::world::vehicle::Vehicle;

/// What the plan should do, apart from being safe.
pub(crate) struct Cost {
    /// Per free control point, its weight and where it should be.
    pub pulls: [(f64, Vec3); FREE_MAX],
    /// The weight of each piece's squared acceleration.
    pub effort: f64,
    /// The weight of each squared change of acceleration.
    pub jerk: f64,
    /// Under a jerk limit, whether to spare the motors of a real quadrotor.
    pub spares_motors: bool,
}

/// The two kinds of plan.
#[derive(Debug)]
struct Spline {
    /// The number of control points that are variables.
    free: usize,
    /// The time that the first of them stands for, in pieces.
    first_free_time: f64,
    /// How much of `a dt²` it holds if the first piece keeps its acceleration.
    first_free_bend: f64,
    add_cost_and_limits: fn(&mut Program, &Cost),
    confine: fn(&mut Program, &HalfSpace),
    stop_closing: fn(&mut Program, Vec3, usize),
    plan_of: fn(&Program, &Solution) -> Trajectory,
}

/// The plan that the cost measures from, in the terms of a [`Blend`]. Without one, that is a hover.
#[derive(Clone, Copy, Debug)]
struct Nominal {
    free: [Vec3; FREE_MAX],
    glide: Vec3,
    bend: Vec3,
}

impl Nominal {
    fn value(&self, blend: &Blend) -> Vec3 {
        let points = blend
            .terms()
            .map(|(index, weight)| self.free[index] * weight);
        points.sum::<Vec3>() + self.glide * blend.glide + self.bend * blend.bend
    }
}

/// One trajectory problem.
#[derive(Clone, Debug)]
pub struct Program {
    /// The problem as a solver takes it.
    pub qp: Qp,
    pub(crate) planes: Vec<HalfSpace>,
    pub(crate) vehicle: Vehicle,
    spline: &'static Spline,
    axes: usize,

    start: Micros,
    piece: Micros,
    pub(crate) from: Motion,
    /// What the plans before have left in a real quadrotor, when this one takes over.
    response: Response,
    caution: f64,
    /// `v dt / 2` and `a dt²` at the start, which fix the first control points.
    glide: Vec3,
    bend: Vec3,
    nominal: Option<Nominal>,
    /// So many of the first rows are what the vehicle can follow.
    limits: usize,
}

impl Program {
    pub(crate) fn new(vehicle: Vehicle, axes: usize) -> Self {
        Self {
            qp: Qp::default(),
            planes: Vec::new(),
            vehicle,
            spline: match vehicle.max_jerk {
                Some(_) => &ramped::SPLINE,
                None => &stepped::SPLINE,
            },
            axes,
            start: 0,
            piece: 0,
            from: Motion::default(),
            response: Response::default(),
            caution: 0.0,
            glide: Vec3::zeros(),
            bend: Vec3::zeros(),
            nominal: None,
            limits: 0,
        }
    }

    /// Starts a new problem, whose pieces last `piece`.
    pub(crate) fn begin(&mut self, request: &Request, piece: Micros) {
        let dt = seconds(piece);
        self.start = request.start;
        self.from = request.previous.at(request.start);
        if self.vehicle.max_jerk.is_some() {
            self.response = Response::to(&request.previous, request.start);
        }
        self.caution = request.caution.clamp(0.0, 1.0);
        self.piece = piece;
        self.glide = self.from.velocity * dt / 2.0;
        self.bend = self.from.acceleration * dt * dt;
        self.nominal = None;
        self.planes.clear();
        self.qp.reset(self.spline.free * self.axes);
    }

    /// Has the cost measure from a plan that flies this motion for a piece, and then brakes evenly. The
    /// stop that every plan ends in then costs nothing, so a drone that is replanned keeps the very speed.
    pub(crate) fn aim_to_cruise(&mut self, velocity: Vec3, acceleration: Vec3) {
        let (dt, spline) = (self.piece_s(), self.spline);
        let (glide, bend) = (velocity * dt / 2.0, acceleration * dt * dt);
        let mut point = glide * (2.0 * spline.first_free_time) + bend * spline.first_free_bend;
        let stride = 2.0 * glide + bend * (spline.first_free_time - 0.5);
        let free = std::array::from_fn(|index| {
            if (1..spline.free).contains(&index) {
                point += stride * (1.0 - index as f64 / spline.free as f64);
            }
            point
        });
        self.nominal = Some(Nominal { free, glide, bend });
    }

    /// The time in s that a free control point stands for.
    pub(crate) fn time_of(&self, point: usize) -> f64 {
        (point as f64 + self.spline.first_free_time) * seconds(self.piece)
    }

    /// Whether a free control point is the one at which the plan rests.
    pub(crate) fn is_last(&self, point: usize) -> bool {
        point + 1 == self.spline.free
    }

    pub(crate) fn add_cost_and_limits(&mut self, cost: &Cost) {
        for (index, &(weight, wanted)) in cost.pulls[..self.spline.free].iter().enumerate() {
            let way = wanted - self.from.position;
            self.penalise(Blend::free_point(index), way, weight);
        }
        (self.spline.add_cost_and_limits)(self, cost);
        self.limits = self.qp.rows.len();
    }

    /// Keeps the whole curve inside the plane.
    pub(crate) fn confine(&mut self, plane: HalfSpace) {
        self.planes.push(plane);
        (self.spline.confine)(self, &plane);
    }

    /// Has the plan end within this range along a direction, measured from a point.
    pub(crate) fn confine_end(&mut self, point: Vec3, direction: Vec3, range_m: [f64; 2]) {
        let [lower, upper] = range_m.map(|end| end + direction.dot(&(point - self.from.position)));
        self.bound(
            Blend::free_point(self.spline.free - 1),
            direction,
            lower,
            upper,
        );
    }

    /// For a drone at rest, the plan that goes straight along `way`, if it can follow that. It needs no solver.
    pub(crate) fn straight_move(&self, way: Vec3) -> Option<Trajectory> {
        let (free, mut solution) = (self.spline.free, Solution::default());
        for (index, value) in solution[..free * self.axes].iter_mut().enumerate() {
            *value = way[index / free] * (index % free + 1) as f64 / free as f64;
        }
        let is_met = |row: &Row| (row.lower..=row.upper).contains(&row.dot(&solution));
        self.qp.rows[..self.limits]
            .iter()
            .all(is_met)
            .then(|| self.plan_of(&solution))
    }

    /// From the start of this piece on, keeps the plan from moving in a direction. For the first
    /// piece, the plan must not start by doing so.
    pub(crate) fn stop_closing(&mut self, toward: Vec3, piece: usize) {
        (self.spline.stop_closing)(self, toward, piece);
    }

    pub(crate) fn piece_s(&self) -> f64 {
        seconds(self.piece)
    }

    /// The plan that a solution stands for.
    pub(crate) fn plan_of(&self, solution: &Solution) -> Trajectory {
        (self.spline.plan_of)(self, solution)
    }

    /// For the solver benchmark: whether a solution keeps the limits and planes that it was given.
    #[cfg(feature = "osqp")]
    pub fn is_met_by(&self, solution: &Solution) -> bool {
        let plan = self.plan_of(solution);
        let extent = super::extent::Extent::of(&plan);
        super::check::keeps_limits(&plan, &self.vehicle)
            && self.planes.iter().all(|plane| extent.is_inside(plane, 0.0))
    }

    fn fixed_part(&self, blend: &Blend) -> Vec3 {
        self.glide * blend.glide + self.bend * blend.bend
    }

    fn value(&self, blend: &Blend, solution: &Solution) -> Vec3 {
        let count = self.spline.free;
        let free = Vec3::from_fn(|axis, _| {
            blend
                .terms()
                .map(|(index, weight)| weight * solution[axis * count + index])
                .sum()
        });
        free + self.fixed_part(blend)
    }

    /// Adds `weight * |blend - wanted|²` to the cost.
    fn penalise(&mut self, blend: Blend, wanted: Vec3, weight: f64) {
        self.penalise_per_axis(blend, wanted, Vec3::repeat(weight));
    }

    fn penalise_per_axis(&mut self, blend: Blend, wanted: Vec3, weights: Vec3) {
        let mut residual = self.fixed_part(&blend) - wanted;
        if let Some(nominal) = &self.nominal {
            residual -= nominal.value(&blend);
        }
        for (axis, weight) in weights.iter().enumerate().take(self.axes) {
            let first = axis * self.spline.free;
            for (i, a) in blend.terms() {
                self.qp.gradient[first + i] += weight * a * residual[axis];
                for (j, b) in blend.terms() {
                    self.qp.hessian[first + i][first + j] += weight * a * b;
                }
            }
        }
    }

    /// Adds `lower <= direction · blend <= upper`.
    fn bound(&mut self, blend: Blend, direction: Vec3, lower: f64, upper: f64) {
        self.bound_per_axis([&blend; 3], direction, lower, upper);
    }

    /// The same, with a blend for each axis.
    fn bound_per_axis(&mut self, blends: [&Blend; 3], direction: Vec3, lower: f64, upper: f64) {
        let glides = Vec3::from_fn(|axis, _| self.glide[axis] * blends[axis].glide);
        let bends = Vec3::from_fn(|axis, _| self.bend[axis] * blends[axis].bend);
        let known = direction.dot(&(glides + bends));
        let mut row = Row::new(lower - known, upper - known);
        for axis in (0..self.axes).filter(|&axis| direction[axis] != 0.0) {
            for (index, weight) in blends[axis].terms() {
                row.push(axis * self.spline.free + index, weight * direction[axis]);
            }
        }
        self.qp.rows.push(row);
    }

    /// Adds `|blend| <= most` on one axis.
    fn limit(&mut self, blend: Blend, axis: usize, most: f64) {
        self.bound(blend, Vec3::ith(axis, 1.0), -most, most);
    }

    pub(crate) fn keep_inside(&mut self, point: Blend, plane: &HalfSpace) {
        let slack = plane.slack(self.from.position);
        self.bound(point, plane.normal, f64::NEG_INFINITY, slack);
    }

    /// How far the first piece may go toward the plane.
    fn room_before(&self, plane: &HalfSpace) -> f64 {
        plane.slack(self.from.position) + POSITION_TOLERANCE_M / 2.0
    }

    /// How far along the plane's normal the speed limits let a plan get in one piece.
    fn stride_toward(&self, plane: &HalfSpace) -> f64 {
        let dt = seconds(self.piece);
        (0..self.axes)
            .map(|axis| plane.normal[axis].abs() * self.vehicle.max_vel[axis] * dt)
            .sum()
    }
}
