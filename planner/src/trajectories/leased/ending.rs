//! Makes plans keep the rules of the holding.

use super::{Faces, LeasedFormulation};
use crate::basics::{Ranking, seconds};
use crate::coordination::holding::{DELTA_M, TIP_M, gains, is_kept, place_of, straight_move};
use crate::params::{GUARD_M, Micros};
use crate::trajectories::formulation::Solve;
use crate::trajectories::program::Program;
use crate::trajectories::request::{PlanFailure, Request};
use crate::trajectories::trajectory::Trajectory;
use crate::trajectories::window::Window;
use crate::world::geometry::{Segment, Vec3};

/// Rules 3 and 4 see a plan at its start and at so many more times.
const SAMPLES: usize = 16;
/// An end that is this near to a corner is tried past it first.
const CORNER_M: f64 = 0.02;
/// Of what the rules allow, what an end may be off its line in each of two directions.
const ASIDE_SHARE: f64 = 0.65;

impl LeasedFormulation {
    /// The best plan that keeps the rules, which may be the previous one. If the best of all does not, its end is held
    /// to each line of the holding in turn, from where it wants to be back to the previous end.
    pub(super) fn solve_on_holding(
        &mut self,
        window: &Window,
        request: &Request,
        faces: Faces,
        program: &mut Program,
        solve: Solve,
    ) -> Result<Trajectory, PlanFailure> {
        self.pose(window, request, faces, f64::INFINITY, program)?;
        let free = solve(program)?;
        // No holding keeps clear of where a mover could get to, so a drone there must be free to go round.
        let lease_s = seconds(self.itinerary.pace.lease);
        let is_in_reach = window
            .approaches(&self.itinerary, request)
            .any(|mover| mover.time_to_reach(program.from.position) < lease_s);
        if !window.is_bound() || is_in_reach || self.is_lawful(&free, window, request) {
            return Ok(free);
        }
        let [old_m, wanted_m] =
            [request.previous, free].map(|plan| place_of(&self.open, plan.rest()).0);
        let lines = self.open.points().len() - 1;
        let [first, last] = [old_m, wanted_m.max(old_m) + CORNER_M]
            .map(|place_m| self.open.locate(place_m).1.min(lines));
        // Pulls from further on bend a plan, so the later tries have none.
        let has_more_pulls = last + 1 < window.holding.points().len();
        let ends = has_more_pulls
            .then_some(last)
            .into_iter()
            .chain((first..=last).rev());
        for (count, end) in ends.enumerate() {
            if count > 0 {
                let until_m = self.open.places().take(end + 1).largest();
                self.pose(window, request, faces, until_m, program)?;
            }
            let [from, to] = [end.saturating_sub(1), end].map(|index| self.open.points()[index]);
            confine_end(Segment::new(from, to), end == lines, program);
            if let Ok(plan) = solve(program)
                && self.is_lawful(&plan, window, request)
            {
                return Ok(plan);
            }
        }
        Ok(request.previous)
    }

    /// For a drone at rest.
    pub(super) fn move_straight(
        &self,
        window: &Window,
        request: &Request,
        program: &Program,
    ) -> Option<Trajectory> {
        let (position, world) = (request.previous.rest(), window.world(&self.itinerary));
        // The plan check allows for a solver's rounding, which a plan must not use up.
        let keep_m = self.vehicle(window).radius + GUARD_M / 2.0;
        let is_clear =
            |way: &Vec3| world.keeps_off(&Segment::new(position, position + way), keep_m, 1e-12);
        let ways = straight_move(&self.open, position).filter(is_clear);
        let mut plans = ways.filter_map(|way| program.straight_move(way));
        plans.find(|plan| {
            self.is_lawful(plan, window, request) && self.is_safe(plan, window, request)
        })
    }

    fn is_lawful(&self, plan: &Trajectory, window: &Window, request: &Request) -> bool {
        let time = |index| {
            plan.start() + (plan.end() - plan.start()) * index as Micros / SAMPLES as Micros
        };
        let points: [_; SAMPLES + 1] = std::array::from_fn(|index| plan.at(time(index)).position);
        let (end, old_end) = (points[SAMPLES], request.previous.rest());
        // No obstacle may reach between the end and the holding.
        let (place_m, off_m) = place_of(&self.open, end);
        let way_back = Segment::new(end, self.open.at(place_m));
        let (world, radius) = (window.world(&self.itinerary), self.vehicle(window).radius);
        gains(&self.open, &points, old_end)
            && is_kept(&self.open, &points, old_end)
            && (!(GUARD_M..=DELTA_M).contains(&off_m) || world.keeps_off(&way_back, radius, 0.0))
    }
}

fn confine_end(line: Segment, is_last: bool, program: &mut Program) {
    let along = line.along().try_normalize(1e-9).unwrap_or(Vec3::x());
    let level = along
        .cross(&Vec3::z())
        .try_normalize(1e-6)
        .unwrap_or(Vec3::x());
    program.confine_end(line.from, along, [0.0, line.length() + GUARD_M]);
    for aside in [level, -level, level.cross(&along), -level.cross(&along)] {
        // The last line narrows toward the front.
        let slant = along * ASIDE_SHARE / 2.0;
        program.confine_end(line.to, aside, [f64::MIN, ASIDE_SHARE * DELTA_M]);
        if is_last {
            program.confine_end(line.to, aside + slant, [f64::MIN, ASIDE_SHARE * TIP_M]);
        }
    }
}
