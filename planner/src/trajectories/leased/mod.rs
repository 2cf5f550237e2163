//! Our trajectory problem: which planes make a plan keep the lease rules, and where it should go.
//! Safety does not rest on these choices, since the plan check does not know of them.

mod cost;
mod ending;
mod movers;

use std::sync::Arc;

use super::braking::{approach_time, stopping_way};
use super::check::is_safe;
use super::corridor::{CorridorBuilder, Seed};
use super::extent::Extent;
use super::formulation::{Formulation, Solve};
use super::program::Program;
use super::request::{PlanFailure, Request};
use super::trajectory::{Motion, PIECES, Trajectory};
use super::window::Window;
use crate::basics::{micros, seconds};
use crate::coordination::cell::{Cell, Face};
use crate::coordination::holding::place_of;
use crate::params::{GUARD_M, MARGIN_M, Micros};
use crate::routes::itinerary::Itinerary;
use crate::trajectories::lease::Lease;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3, largest_share};
use crate::world::path::Path;
use crate::world::vehicle::Vehicle;

const HORIZON_LEAST: Micros = 40_000;
/// A real quadrotor gets a setpoint every 20 ms, which would miss some of a shorter plan's pieces.
const FOLLOWED_HORIZON_LEAST: Micros = 250_000;

/// A plan cuts toward the point of its holding that is this share of a lease ahead.
const SIGHT_PER_LEASE: f64 = 0.65;
/// How much nearer to an obstacle than its start a line of sight may pass.
const SIGHT_PLAY_M: f64 = 0.002;
/// A corridor should let a plan end this much further than the last.
const ONWARD_M: f64 = 0.03;

pub(super) struct LeasedFormulation {
    itinerary: Arc<Itinerary>,
    lease: Lease,
    builder: CorridorBuilder,
    corridor: Vec<HalfSpace>,
    /// From the start of the plan to what it makes for.
    way: Path,
    /// The part of the holding on which it may end.
    open: Path,
    /// The part that pulls it.
    ahead: Path,

    /// Per face of the newest cell, the offset of the tightest plane that stands in for older ones.
    stand_ins: Vec<f64>,
}

/// Which faces of the older cells a problem holds. A long lease has thousands.
#[derive(Clone, Copy)]
enum Faces {
    /// Those beside the straight way. The plan check still tests all.
    Near,
    All,
}

/// Where one plan starts from and can get to.
struct Outset {
    seed: Seed,
    /// The time that the way takes at the speed limit.
    way_s: f64,
    /// The speed limit keeps the plan in this box.
    region: Aabb,
    has_rested: bool,
    is_at_a_goal: bool,
}

impl Outset {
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
    fn plan(
        &mut self,
        window: &Window,
        request: &Request,
        program: &mut Program,
        solve: Solve,
    ) -> Result<Trajectory, PlanFailure> {
        let mut found = Err(PlanFailure::Check);
        for faces in [Faces::Near, Faces::All] {
            found = self.solve_on_holding(window, request, faces, program, solve);
            if !found
                .is_ok_and(|plan| plan != request.previous && !self.is_safe(&plan, window, request))
            {
                break;
            }
            found = Err(PlanFailure::Check);
        }
        let has_none = found.map_or_else(
            |failure| failure != PlanFailure::LeaseSpent,
            |plan| plan == request.previous,
        );
        if has_none && window.is_bound() && request.start >= request.previous.end() {
            return self
                .move_straight(window, request, program)
                .map_or(found, Ok);
        }
        found
    }

    fn corridor(&self) -> &[HalfSpace] {
        &self.corridor
    }
}

impl LeasedFormulation {
    fn pose(
        &mut self,
        window: &Window,
        request: &Request,
        faces: Faces,
        until_m: f64,
        program: &mut Program,
    ) -> Result<(), PlanFailure> {
        let newest = window.newest()?;
        let horizon = self.horizon(window, request, newest)?;
        program.begin(request, horizon / PIECES as Micros);
        self.ahead.copy(&window.holding, until_m);
        let has_rested = self.lease.has_rested(newest.time, request);
        let mut outset = self.outset(window, request, &program.from, seconds(horizon), has_rested);
        if let Some(pursuit) = window.pursuit() {
            let velocity = self.aim_to_cruise(pursuit, request, program);
            // So the cost pulls toward the cruise alone.
            self.way.reset(outset.seed.position);
            outset.seed.target = outset.seed.position + velocity * seconds(horizon);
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

    /// How long the plan lasts.
    fn horizon(
        &self,
        window: &Window,
        request: &Request,
        newest: &Cell,
    ) -> Result<Micros, PlanFailure> {
        let (vehicle, params) = (self.vehicle(window), &self.itinerary.params);
        let mut horizon = self.lease.deadline(newest.time, request) - request.start;
        let least = match params.smooth && vehicle.max_jerk.is_some() {
            true => FOLLOWED_HORIZON_LEAST,
            false => HORIZON_LEAST,
        };
        if horizon < least {
            return Err(PlanFailure::LeaseSpent);
        }
        if window.is_at_a_goal && window.target() == Some(window.subgoal) {
            horizon = approach_time(vehicle, request, window.subgoal, horizon);
        }
        // Shorter pieces let a plan that must stop at the front brake later.
        if window.is_bound() && window.fixed_m.is_infinite() {
            let braking = micros(vehicle.braking_times().max());
            let cruising = (braking / (PIECES as Micros - 1)).max(params.replan_period);
            horizon = horizon.min((braking + cruising).max(FOLLOWED_HORIZON_LEAST));
        }
        let from = request.previous.at(request.start);
        let next = window.holding.points().get(1).unwrap_or(&window.subgoal);
        let way = window.dodge().or(window.wish()).unwrap_or(*next) - from.position;
        for (approach, seen) in window
            .approaches(&self.itinerary, request)
            .zip(&window.movers)
        {
            if seen.is_parked && approach.toward().dot(&way) > 0.0 {
                horizon = movers::creeping_time(&approach, vehicle, &from, horizon);
            }
        }
        Ok(horizon.max(least))
    }

    fn is_safe(&self, plan: &Trajectory, window: &Window, request: &Request) -> bool {
        let (world, vehicle) = (window.world(&self.itinerary), self.vehicle(window));
        let mut approaches = window.approaches(&self.itinerary, request);
        is_safe(plan, world, vehicle, &self.lease, window, request)
            && approaches.all(|approach| approach.admits(&Extent::of(plan)))
    }

    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        Self {
            lease: Lease::new(&itinerary.pace, &itinerary.params, itinerary.axes()),
            itinerary,
            builder: CorridorBuilder::default(),
            corridor: Vec::new(),
            way: Path::default(),
            open: Path::default(),
            ahead: Path::default(),

            stand_ins: Vec::new(),
        }
    }

    fn vehicle(&self, window: &Window) -> &Vehicle {
        &self.itinerary.pace.vehicles[window.agent]
    }

    fn outset(
        &mut self,
        window: &Window,
        request: &Request,
        from: &Motion,
        horizon_s: f64,
        has_rested: bool,
    ) -> Outset {
        let position = from.position;
        self.lay_way(window, position);
        self.open.copy(&window.holding, window.fixed_m);
        let vehicle = self.vehicle(window);
        let times_s = self
            .way
            .lines()
            .map(|line| vehicle.travel_time(line.along()));
        let onward = self
            .open
            .at(place_of(&self.open, request.previous.rest()).0 + ONWARD_M);
        Outset {
            seed: Seed {
                position,
                stop: position + stopping_way(vehicle, from),
                onward: if window.is_bound() { onward } else { position },
                target: self.along(vehicle, horizon_s),
            },
            way_s: times_s.sum(),
            region: Aabb::centred(
                position,
                (vehicle.max_vel * horizon_s).add_scalar(0.001) * 2.0,
            ),
            has_rested,
            is_at_a_goal: window.is_at_a_goal && self.way.front() == window.subgoal,
        }
    }

    /// Where the agent would be after this long on its way.
    fn along(&self, vehicle: &Vehicle, time_s: f64) -> Vec3 {
        self.way.at(self.way.place_after(vehicle, time_s))
    }

    /// It cuts straight to the holding ahead, as far as no obstacle hides that.
    fn lay_way(&mut self, window: &Window, position: Vec3) {
        self.way.reset(position);
        if window.is_off_route() {
            return self.way.extend(window.dodge().unwrap_or(window.subgoal));
        }
        let (holding, vehicle) = (&self.ahead, self.vehicle(window));
        let abreast_m = place_of(holding, position).0;
        let sight_m = holding.place_after(
            vehicle,
            SIGHT_PER_LEASE * seconds(self.itinerary.pace.lease),
        );
        let place_m =
            |share: f64| abreast_m + share * (sight_m.min(holding.length()) - abreast_m).max(0.0);
        let is_in_sight = |share| {
            let sight = Segment::new(position, holding.at(place_m(share)));
            self.itinerary.mission.world.keeps_off(
                &sight,
                vehicle.radius + 2.0 * SIGHT_PLAY_M,
                SIGHT_PLAY_M,
            )
        };
        let join_m = place_m(largest_share(4, is_in_sight));
        self.way.extend(holding.at(join_m));
        for &corner in holding.beyond(join_m) {
            self.way.extend(corner);
        }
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
