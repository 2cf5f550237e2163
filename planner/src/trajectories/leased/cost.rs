//! What a plan should do within its constraints.

use super::{LeasedFormulation, Outset};
use crate::coordination::cell::Cell;
use crate::params::Mode;
use crate::trajectories::program::{Cost, Program};
use crate::trajectories::pursuit::Pursuit;
use crate::trajectories::request::Request;
use crate::trajectories::trajectory::PIECES;
use crate::world::geometry::Vec3;
use crate::world::vehicle::Vehicle;

/// Plans prefer to stay this far inside each plane.
const BUFFER_M: f64 = 0.01;
/// The points that pull a plan run this much faster than the limit, so that it flies at the limit.
const PULL_AHEAD: f64 = 1.2;
/// A change of speed that need not end in steady flight takes this many times less.
const AGILITY: f64 = 1.3;
/// Under a jerk limit, the weight of a plan's end once that can be on the goal. With the others' weight,
/// it would lie past the goal to bring them nearer.
const GOAL_WEIGHT: f64 = 30.0;
/// The weights of acceleration and of its change, in s⁴, against 1 for position.
const SHARP_WEIGHTS: (f64, f64) = (3e-5, 0.0);
const SMOOTH_WEIGHTS: (f64, f64) = (2e-4, 4e-4);
const RAMPED_WEIGHTS: (f64, f64) = (2e-4, 3e-4);
/// Where the plan is bound to be followable, the cost need hold it back less.
const FOLLOWABLE_WEIGHTS: (f64, f64) = (1e-4, 1.5e-4);

impl LeasedFormulation {
    pub(super) fn cost(&self, outset: &Outset, newest: &Cell, program: &Program) -> Cost {
        let haste = self.haste(outset, &program.vehicle);
        // Below 1 m/s, a lag counts by the time that it costs. Else a slow drone would never reach its speed.
        let slowness = 1.0 / program.vehicle.speed().min(1.0);
        let (mut last_s, mut flown_s) = (0.0, 0.0);
        let pulls = std::array::from_fn(|index| {
            let time_s = program.time_of(index);
            flown_s += (time_s - last_s) * speed_share(outset, program, (time_s + last_s) / 2.0);
            last_s = time_s;
            let ahead = self.along(&program.vehicle, time_s * PULL_AHEAD);
            let wanted = ahead
                - (ahead - self.along(&program.vehicle, flown_s))
                    .component_mul(&haste.map(|share| 1.0 - share));
            let is_on_the_goal = outset.is_at_a_goal && time_s * PULL_AHEAD >= outset.way_s;
            let weight =
                if is_on_the_goal && program.vehicle.max_jerk.is_some() && program.is_last(index) {
                    GOAL_WEIGHT
                } else {
                    1.0
                };
            (
                weight * slowness * slowness,
                self.buffered(wanted, newest, self.way.front()),
            )
        });
        let is_ramped = program.vehicle.max_jerk.is_some();
        let (effort, jerk) = match (is_ramped, self.itinerary.params.smooth) {
            (true, true) => FOLLOWABLE_WEIGHTS,
            (true, false) => RAMPED_WEIGHTS,
            (false, true) => SMOOTH_WEIGHTS,
            (false, false) => SHARP_WEIGHTS,
        };
        Cost {
            pulls,
            effort,
            jerk,
            spares_motors: self.itinerary.params.smooth,
        }
    }

    /// For a steered drone. Returns the velocity that the plan aims at.
    pub(super) fn aim_to_cruise(
        &self,
        pursuit: &Pursuit,
        request: &Request,
        program: &mut Program,
    ) -> Vec3 {
        let (vehicle, from) = (program.vehicle, program.from);
        let (velocity, acceleration) = pursuit.motion(&vehicle, from.position, request.start);
        program.aim_to_cruise(velocity, acceleration);
        velocity
    }

    /// Per axis, from 0 to 1, how far the pulls run ahead of where the plan can be. On an axis with speed to spare they would
    /// bend the flight, which helps only on the grid.
    fn haste(&self, outset: &Outset, vehicle: &Vehicle) -> Vec3 {
        if self.itinerary.params.mode != Mode::Ordered {
            return Vec3::repeat(1.0);
        }
        let way = (outset.seed.target - outset.seed.position).abs();
        let shares_of_the_limit =
            way.component_div(&vehicle.max_vel) / vehicle.travel_time(way).max(1e-9);
        shares_of_the_limit.map(|share| ((share * PULL_AHEAD - 1.0) / (PULL_AHEAD - 1.0)).max(0.0))
    }

    /// Moves a wanted point off the planes. It only shifts the cost, so it can close no gap.
    fn buffered(&self, mut point: Vec3, newest: &Cell, subgoal: Vec3) -> Vec3 {
        let faces = newest.faces.iter().map(|face| &face.plane);
        for plane in faces.chain(&self.corridor) {
            let wanted = BUFFER_M.min(plane.slack(subgoal));
            point -= plane.normal * (wanted - plane.slack(point)).clamp(0.0, BUFFER_M);
        }
        point
    }
}

/// Of its limit, about the speed that a plan can have at a time, since it must speed up and stop again.
fn speed_share(outset: &Outset, program: &Program, time_s: f64) -> f64 {
    let (vehicle, way) = (&program.vehicle, outset.seed.target - outset.seed.position);
    let axis = way.component_div(&vehicle.max_vel).iamax();
    let change = |span_s: f64| vehicle.speed_shed_in(AGILITY * span_s)[axis];
    let push = f64::from(vehicle.max_jerk.is_some()) * program.from.acceleration[axis];
    let coasting = way[axis].signum() * (program.from.velocity[axis] + push * time_s / 2.0);
    let left_s = program.piece_s() * PIECES as f64 - time_s;
    let speed = (coasting.max(0.0) + change(time_s)).min(change(left_s));
    (speed / vehicle.max_vel[axis]).min(1.0)
}
