//! Our trajectory problem: which planes make a plan keep the lease rules, and where it should go.
//! Safety does not rest on these choices, since the plan check does not know of them.

mod cost;
mod movers;

use std::sync::Arc;

use super::braking::{approach_time, stopping_way};
use super::check::is_safe;
use super::corridor::{CorridorBuilder, Seed};
use super::extent::Extent;
use super::formulation::{Faces, Formulation};
use super::program::Program;
use super::request::{PlanFailure, Request};
use super::trajectory::{Motion, PIECES, Trajectory};
use super::window::Window;
use crate::basics::seconds;
use crate::coordination::cell::{Cell, Face};
use crate::params::{GUARD_M, MARGIN_M, Micros};
use crate::routes::itinerary::Itinerary;
use crate::trajectories::lease::Lease;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};
use crate::world::vehicle::Vehicle;

const HORIZON_LEAST: Micros = 40_000;
/// A real quadrotor gets a setpoint every 20 ms, which would miss some of a shorter plan's pieces.
const FOLLOWED_HORIZON_LEAST: Micros = 250_000;
/// A subgoal hidden by less than this is reached by sliding along the obstacle.
const SLIDE_M: f64 = 0.02;
/// Under a jerk limit, a plan makes for a point this many seconds of flight past a subgoal that is
/// moving on. Otherwise it would brake for each corner that hides the way.
const FORESIGHT_S: f64 = 0.6;

pub(super) struct LeasedFormulation {
    itinerary: Arc<Itinerary>,
    lease: Lease,
    builder: CorridorBuilder,
    corridor: Vec<HalfSpace>,
    /// Per face of the newest cell, the offset of the tightest plane that stands in for older ones.
    stand_ins: Vec<f64>,
}

/// Where one plan starts from and can get to.
struct Outset {
    seed: Seed,
    subgoal: Vec3,
    /// The time that the straight way to the subgoal takes at the speed limit.
    way_s: f64,
    /// The speed limit keeps the plan in this box.
    region: Aabb,
    has_rested: bool,
    is_at_a_goal: bool,
}

impl Outset {
    /// Where the agent would be after this long on the straight way.
    fn along(&self, time_s: f64) -> Vec3 {
        Segment::new(self.seed.position, self.subgoal).at((time_s / self.way_s).min(1.0))
    }

    /// How far inside the plane the agent could stop.
    fn room(&self, plane: &HalfSpace) -> f64 {
        plane
            .slack(self.seed.position)
            .min(plane.slack(self.seed.stop))
    }

    /// Moves a plane that the agent has passed, by up to `most`, so that it may stay but not
    /// go deeper.
    fn eased(&self, plane: HalfSpace, most: f64) -> HalfSpace {
        HalfSpace {
            offset: plane.offset + (-self.room(&plane)).clamp(0.0, most),
            ..plane
        }
    }
}

impl Formulation for LeasedFormulation {
    fn pose(
        &mut self,
        window: &Window,
        request: &Request,
        faces: Faces,
        program: &mut Program,
    ) -> Result<(), PlanFailure> {
        let newest = window.newest()?;
        let mut horizon = self.lease.deadline(newest.time, request) - request.start;
        let least = match self.itinerary.params.smooth && program.vehicle.max_jerk.is_some() {
            true => FOLLOWED_HORIZON_LEAST,
            false => HORIZON_LEAST,
        };
        if horizon < least {
            return Err(PlanFailure::LeaseSpent);
        }
        if window.is_at_a_goal {
            horizon = approach_time(self.vehicle(window), request, window.subgoal, horizon);
        }
        let from = request.previous.at(request.start);
        let approaches = window.approaches(&self.itinerary, request);
        for (approach, seen) in approaches.zip(&window.movers) {
            let target = window.dodge().or(window.wish()).unwrap_or(window.subgoal);
            if seen.is_parked && approach.toward().dot(&(target - from.position)) > 0.0 {
                horizon = movers::creeping_time(&approach, self.vehicle(window), &from, horizon);
            }
        }
        let piece = horizon.max(least) / PIECES as Micros;
        program.begin(request, piece);
        let has_rested = self.lease.has_rested(newest.time, request);
        let mut outset = self.outset(window, &program.from, seconds(horizon), has_rested);
        if let Some(pursuit) = window.pursuit() {
            let velocity = self.aim_to_cruise(pursuit, request, program);
            // So the cost pulls toward the cruise alone.
            outset.subgoal = from.position;
            outset.seed.target = from.position + velocity * seconds(horizon);
        }
        self.build_corridor(window, &outset, program.vehicle.radius + GUARD_M);
        program.add_cost_and_limits(&self.cost(&outset, newest, program));
        let deepest = if has_rested { f64::MAX } else { GUARD_M / 2.0 };
        for &plane in &self.corridor {
            program.confine(outset.eased(plane, deepest));
        }
        self.add_older_cells(window, newest, &outset, faces, program);
        self.add_newest_cell(newest, &outset, program);
        if newest.forward != Vec3::zeros() {
            program.stop_closing(-newest.forward, 0);
        }
        for approach in window.approaches(&self.itinerary, request) {
            movers::keep_from(&approach, &outset, program);
        }
        Ok(())
    }

    fn accepts(&self, plan: &Trajectory, window: &Window, request: &Request, _: &Program) -> bool {
        let (world, vehicle) = (window.world(&self.itinerary), self.vehicle(window));
        let mut approaches = window.approaches(&self.itinerary, request);
        is_safe(plan, world, vehicle, &self.lease, window, request)
            && approaches.all(|approach| approach.admits(&Extent::of(plan)))
    }

    fn corridor(&self) -> &[HalfSpace] {
        &self.corridor
    }
}

impl LeasedFormulation {
    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        Self {
            lease: Lease::new(&itinerary.pace, &itinerary.params, itinerary.axes()),
            itinerary,
            builder: CorridorBuilder::default(),
            corridor: Vec::new(),
            stand_ins: Vec::new(),
        }
    }

    fn vehicle(&self, window: &Window) -> &Vehicle {
        &self.itinerary.pace.vehicles[window.agent]
    }

    fn outset(&self, window: &Window, from: &Motion, horizon_s: f64, has_rested: bool) -> Outset {
        let vehicle = self.vehicle(window);
        let position = from.position;
        let detour = window.dodge().or(window.back_off.retreat());
        let subgoal = detour.unwrap_or_else(|| self.visible_subgoal(window, position));
        let mut outset = Outset {
            seed: Seed {
                position,
                stop: position + stopping_way(vehicle, from),
                target: subgoal,
            },
            subgoal,
            way_s: vehicle.travel_time(subgoal - position).max(1e-9),
            region: Aabb::centred(
                position,
                (vehicle.max_vel * horizon_s).add_scalar(0.001) * 2.0,
            ),
            has_rested,
            is_at_a_goal: window.is_at_a_goal,
        };
        outset.seed.target = outset.along(horizon_s);
        if vehicle.max_jerk.is_some() && subgoal == window.subgoal {
            let edge = window.onward - subgoal;
            let ahead = from.velocity.norm() * FORESIGHT_S;
            outset.subgoal += edge * (ahead / edge.norm().max(1e-9)).min(1.0);
            outset.way_s = vehicle.travel_time(outset.subgoal - position).max(1e-9);
        }
        outset
    }

    /// The subgoal, or an earlier one if the agent has drifted behind an obstacle.
    fn visible_subgoal(&self, window: &Window, position: Vec3) -> Vec3 {
        let world = window.world(&self.itinerary);
        let radius = self.vehicle(window).radius;
        let clearance = radius - SLIDE_M.min(radius / 2.0);
        let mut candidates = std::iter::once(&window.subgoal).chain(window.trail.iter().rev());
        let in_sight =
            candidates.find(|&&point| world.is_clear_between(position, point, clearance));
        *in_sight.unwrap_or(&window.subgoal)
    }

    fn build_corridor(&mut self, window: &Window, outset: &Outset, radius: f64) {
        let (mission, params) = (&self.itinerary.mission, &self.itinerary.params);
        let world = window.world(&self.itinerary);
        let (region, faces) = (&outset.region, &mut self.corridor);
        self.builder
            .build(world, region, radius, &outset.seed, faces);
        let mut bounds = world.bounds().grown(GUARD_M / 2.0);
        // With a floor, even the plans of a 2D flight have three axes.
        if let Some(height) = params.plane.filter(|_| mission.floor.is_some()) {
            bounds.max.z = bounds.max.z.min(height + MARGIN_M);
            if window.column.is_none() {
                bounds.min.z = bounds.min.z.max(height - MARGIN_M);
            }
        }
        // The end of a climb lies below the bounds. A drone that only presses on them must not creep down.
        if outset.seed.position.z < bounds.min.z - 2.0 * GUARD_M {
            bounds.min.z = outset.seed.position.z;
        }
        faces.extend(bounds.faces().filter(|face| !region.is_inside(face)));
    }

    fn eased_face(&self, face: &Face, outset: &Outset) -> HalfSpace {
        let deepest = self.lease.deepest_start(face, outset.has_rested);
        outset.eased(face.plane, deepest)
    }

    /// Rule 3 leaves a choice for each old face: obey it, or keep out of the neighbour's reach. The
    /// second lets an agent follow another much more closely, so it is taken where it has more room.
    fn add_older_cells(
        &mut self,
        window: &Window,
        newest: &Cell,
        outset: &Outset,
        faces: Faces,
        program: &mut Program,
    ) {
        self.stand_ins.clear();
        self.stand_ins.resize(newest.faces.len(), f64::MAX);
        let target = outset.seed.target;
        let stray_m = program.vehicle.radius / 2.0;
        let is_far = |plane: &HalfSpace| match faces {
            Faces::Near => outset.room(plane).min(plane.slack(target)) > stray_m,
            Faces::All => outset.region.is_inside(plane),
        };
        for older in window.cells.range(..window.cells.len() - 1) {
            for face in older.faces.iter().filter(|face| !is_far(&face.plane)) {
                let Some(index) = newest.face_toward(face.other) else {
                    continue;
                };
                let old = self.eased_face(face, outset);
                let now = &newest.faces[index];
                let stand_in = self.lease.stand_in(now, older.time, newest.time);
                let is_roomier =
                    outset.room(&old) < 0.0 || stand_in.slack(target) > old.slack(target).min(0.0);
                if is_roomier && outset.room(&stand_in) >= 0.0 {
                    self.stand_ins[index] = self.stand_ins[index].min(stand_in.offset);
                } else {
                    program.confine(old);
                }
            }
        }
    }

    /// Rule 2. Stand-ins are parallel to these faces, so they only tighten them.
    fn add_newest_cell(&self, newest: &Cell, outset: &Outset, program: &mut Program) {
        for (face, &stand_in) in newest.faces.iter().zip(&self.stand_ins) {
            let mut plane = self.eased_face(face, outset);
            plane.offset = plane.offset.min(stand_in);
            if !outset.region.is_inside(&plane) {
                program.confine(plane);
            }
        }
    }
}
