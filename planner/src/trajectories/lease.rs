//! The lease rules, on which separation rests. `docs/guarantees.md` has the proof.
//!
//! Let `L` be the lease and `t_a` the stamp of frame `a`. A plan made from state `a`:
//!
//! 1. comes to rest by `t_a + L`;
//! 2. lies in its cell of state `a`;
//! 3. for each earlier state `o` with `t_o >= t_a - L` and each neighbour, either lies in its cell
//!    of `o`, or keeps clear of wherever that neighbour could get to and stop by `t_o + L`;
//! 4. never moves against the direction that state `a` gives as its drone's forward one.
//!
//! Take two drones whose plans come from states `a <= b`. If `t_b - t_a > L`, the first was at rest
//! before frame `b` (rule 1), so it is in its own cell of `b`, which the second keeps out of
//! (rule 2). Otherwise both are in their cells of `a`, or the second keeps clear of all that the
//! first can reach (rule 3). Since frame `b`, the first has flown only plans from states that bind
//! in `b`. So its reach leaves out what rule 4 forbids in all of those.
//!
//! A drone that a frame lacks makes no plan from it, so by rule 1 it stays within a lease's reach of
//! where it was last seen. The faces toward it keep clear of all that.
//!
//! Cells are cut round measured positions, which may be `e` from the plans. So a plan may pass a
//! face by `e / 2`, but not to within a diameter of where the neighbour was measured. Each case
//! above then loses `e` at most.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use super::approach::CLOSING_TOLERANCE;
use super::extent::Extent;
use super::request::Request;
use crate::basics::seconds;
use crate::coordination::cell::{Cell, Face};
use crate::params::{GUARD_M, Micros, Params};
use crate::routes::pace::Pace;
use crate::world::geometry::{HalfSpace, Vec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    Deadline,
    NewestCell,
    OlderCells,
    Forward,
}

const RULES: [Rule; 4] = [
    Rule::Deadline,
    Rule::NewestCell,
    Rule::OlderCells,
    Rule::Forward,
];

#[derive(Clone, Debug)]
pub(crate) struct Lease {
    /// Its lease is `L`.
    pace: Pace,
    position_error: f64,
    is_flat: bool,
}

impl Lease {
    /// `axes` are those that plans move along.
    pub fn new(pace: &Pace, params: &Params, axes: usize) -> Self {
        Self {
            pace: pace.clone(),
            position_error: params.position_error,
            is_flat: axes == 2,
        }
    }

    /// Rule 1: when the plan must be at rest, on the vehicle's clock. No plan lasts longer than
    /// `L` either, whatever the clocks say: [`Pace::neighbour_range`] counts on that.
    pub fn deadline(&self, newest: Micros, request: &Request) -> Micros {
        (newest + self.pace.lease - request.clock_lag).min(request.start + self.pace.lease)
    }

    /// Rule 3: the parallel to a face of the newest cell that keeps clear of the neighbour's plans from an older state.
    pub fn stand_in(&self, face: &Face, older: Micros, newest: Micros) -> HalfSpace {
        let time_s = seconds(older + self.pace.lease - newest);
        let mut reach = self.pace.vehicles[face.other].reach(time_s);
        if self.is_flat {
            reach.z = 0.0;
        }
        let creep_m = CLOSING_TOLERANCE * time_s * face.forward.norm();
        HalfSpace {
            normal: face.plane.normal,
            offset: face.contact - face.exposure.dot(&reach) - creep_m,
        }
    }

    /// Whether the vehicle was at rest in every state that still binds.
    pub fn has_rested(&self, newest: Micros, request: &Request) -> bool {
        !self
            .pace
            .still_binds(request.previous.end() + request.clock_lag, newest)
    }

    /// How far a plan may be past a face.
    fn face_tolerance(&self, face: &Face) -> f64 {
        face.until_contact().min(self.position_error / 2.0) + GUARD_M / 2.0
    }

    /// How far past a face a plan may start, if it goes no deeper.
    pub fn deepest_start(&self, face: &Face, has_rested: bool) -> f64 {
        match (has_rested, face.is_for_a_gap) {
            (false, _) => self.face_tolerance(face),
            // The unseen drone may be anywhere past that, even behind this one.
            (true, true) => face.until_contact() + GUARD_M / 2.0,
            // Outside the proof: noise could otherwise pin a drone for good.
            (true, false) => f64::MAX,
        }
    }

    /// Whether a plan keeps all rules. `cells` are those that still bind, the oldest first.
    pub fn admits(&self, plan: &Extent, cells: &VecDeque<Cell>, request: &Request) -> bool {
        RULES
            .iter()
            .all(|&rule| self.keeps(rule, plan, cells, request))
    }

    fn keeps(&self, rule: Rule, plan: &Extent, cells: &VecDeque<Cell>, request: &Request) -> bool {
        let Some(newest) = cells.back() else {
            return false;
        };
        let has_rested = self.has_rested(newest.time, request);
        let is_inside = |face: &Face| self.is_inside(plan, face, has_rested);
        match rule {
            Rule::Deadline => plan.end <= self.deadline(newest.time, request),
            Rule::NewestCell => newest.faces.iter().all(is_inside),
            Rule::OlderCells => cells.range(..cells.len() - 1).all(|older| {
                let stand_in = |index| self.stand_in(&newest.faces[index], older.time, newest.time);
                older.faces.iter().all(|face| {
                    // One that has no face now is beyond the neighbour range.
                    let is_out_of_reach = |index| plan.is_inside(&stand_in(index), 0.0);
                    is_inside(face) || newest.face_toward(face.other).is_none_or(is_out_of_reach)
                })
            }),
            Rule::Forward => plan
                .along(-newest.forward)
                .all(|piece| piece.fastest <= CLOSING_TOLERANCE),
        }
    }

    fn is_inside(&self, plan: &Extent, face: &Face, has_rested: bool) -> bool {
        let depth = (-face.plane.slack(plan.origin())).min(self.deepest_start(face, has_rested));
        plan.is_inside(&face.plane, depth.max(self.face_tolerance(face)))
    }
}

/// Narrows the neighbours' reach in a new cell by rule 4. `older` are the cells that still bind.
///
/// The part of a face's normal that lies along a forward direction can only take the neighbour further off.
pub(crate) fn discount_retreats(cell: &mut Cell, older: &VecDeque<Cell>) {
    for face in &mut cell.faces {
        let normal = face.plane.normal;
        let across = |forward: Vec3| {
            let along = normal.dot(&forward);
            (along > 0.0).then(|| (normal - forward * along).abs())
        };
        let widen = |most: Vec3, cell: &Cell| {
            let then = &cell.faces[cell.face_toward(face.other)?];
            Some(most.sup(&across(then.forward)?))
        };
        let most = across(face.forward).and_then(|now| older.iter().try_fold(now, widen));
        face.exposure = most
            .filter(|most| most.sum() < face.exposure.sum())
            .unwrap_or(face.exposure);
    }
}
