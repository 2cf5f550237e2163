//! Judges whether the drones that a flight left stranded could have arrived. It floods a fine grid,
//! and shares no search with the planner.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use planner::basics::Vec3;
use record::summary::Outcome;
use scenario::{Fault, Scenario};

use crate::Flown;

const CELL_M: f64 = 0.04;
/// An open way has this much to spare on each side, as the narrowest gap that is promised.
const SPARE_M: f64 = 0.05;
/// Beside a drone that has dropped out, it needs what any two drones keep as well.
const PASSING_SPARE_M: f64 = 0.1;
/// Within this of its ends, a way may be as tight as they are.
const END_M: f64 = 0.2;

pub(super) fn has_only_cut_off(scenario: &Scenario, flown: &Flown) -> bool {
    let faults = scenario
        .faults
        .active(Some(planner::basics::micros(flown.summary.duration_s)));
    let dead: Vec<_> = faults
        .filter_map(|fault| match fault {
            Fault::Kill { agent } => Some(agent),
            _ => None,
        })
        .collect();
    let is_fixed = |agent: &usize| dead.contains(agent) || flown.drones[*agent].is_down;
    let fixed: Vec<_> = (0..flown.ends.len())
        .filter(is_fixed)
        .map(|agent| (agent, flown.positions[agent].into()))
        .collect();
    let is_excused = |agent: usize| {
        let end = &flown.ends[agent];
        let is_shut_out = |to| {
            !Flood {
                scenario,
                agent,
                fixed: &fixed,
            }
            .joins(flown.positions[agent].into(), to)
        };
        flown.drones[agent].is_home
            || dead.contains(&agent)
            || end
                .destinations
                .iter()
                .copied()
                .map(Vec3::from)
                .any(is_shut_out)
    };
    flown.outcome_but_for_touches == Outcome::Stalled
        && !fixed.is_empty()
        && (0..flown.ends.len()).all(is_excused)
}

struct Flood<'a> {
    scenario: &'a Scenario,
    agent: usize,
    /// The drones that will not move again.
    fixed: &'a [(usize, Vec3)],
}

impl Flood<'_> {
    /// With this share of what an open way has to spare.
    fn keeps_apart(&self, point: Vec3, share: f64) -> bool {
        let mission = &self.scenario.mission;
        let radius = mission.vehicle_of(self.agent).radius;
        self.fixed.iter().all(|&(other, position)| {
            let apart =
                (point - position).component_div(&Vec3::new(1.0, 1.0, mission.vehicle.downwash));
            apart.norm() >= radius + mission.vehicle_of(other).radius + share * PASSING_SPARE_M
        })
    }

    fn has_room(&self, point: Vec3, share: f64) -> bool {
        let world = &self.scenario.mission.world;
        let clearance = self.scenario.mission.vehicle_of(self.agent).radius + share * SPARE_M;
        world.bounds().min <= point
            && point <= world.bounds().max
            && self.keeps_apart(point, share)
            && world.is_clear_between(point, point, clearance)
    }

    /// It floods from `to`, nearest to `from` first.
    fn joins(&self, from: Vec3, to: Vec3) -> bool {
        let axes = if self.scenario.params.plane.is_some() {
            2
        } else {
            3
        };
        let place = |cell: [i32; 3]| to + Vec3::from(cell.map(f64::from)) * CELL_M;
        let is_near = |point: Vec3, end: Vec3| (point - end).norm() < END_M;

        let mut seen = HashSet::from([[0; 3]]);
        let mut open =
            BinaryHeap::from_iter(self.keeps_apart(to, 1.0).then_some((Reverse(0), [0; 3])));
        while let Some((_, cell)) = open.pop() {
            if (place(cell) - from).xy().norm() < CELL_M
                && (axes == 2 || (place(cell) - from).z.abs() < CELL_M)
            {
                return true;
            }
            for (axis, side) in (0..axes).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let mut next = cell;
                next[axis] += side;
                let point = place(next);
                let share = if is_near(point, from) || is_near(point, to) {
                    0.0
                } else {
                    1.0
                };
                if seen.insert(next) && self.has_room(point, share) {
                    open.push((Reverse(((point - from).norm() * 1e3) as u64), next));
                }
            }
        }
        false
    }
}
