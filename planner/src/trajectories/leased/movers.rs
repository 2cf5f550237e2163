//! Which constraints make a plan keep the rule on movers.

use super::Outset;
use crate::basics::{Ranking, micros};
use crate::params::Micros;
use crate::trajectories::approach::{Approach, CLOSING_TOLERANCE};
use crate::trajectories::program::Program;
use crate::trajectories::trajectory::{Motion, PIECES};
use crate::world::vehicle::Vehicle;

/// The shortest plan with which a drone creeps up on a place beside a parked mover, in s.
const CREEP_LEAST_S: f64 = 0.2;

/// The plan closes in for some pieces, and stays short of the mover's front at their end. Their
/// number is the one that leaves the most to spare, both in room and in time to brake.
pub(super) fn keep_from(approach: &Approach, outset: &Outset, program: &mut Program) {
    let piece_s = program.piece_s();
    let front = |pieces: usize| approach.front(piece_s * pieces as f64);
    if outset.region.is_inside(&front(PIECES)) {
        return;
    }
    let toward = approach.toward();
    let speed = toward.dot(&program.from.velocity);
    let push = toward.dot(&program.from.acceleration).max(0.0);
    let jerk = program
        .vehicle
        .max_jerk
        .map(|limit| toward.abs().dot(&limit));
    let peak = speed + jerk.map_or(0.0, |jerk| push * push / (2.0 * jerk));
    let spare_m = |pieces: usize| {
        if pieces == 0 {
            return if peak <= CLOSING_TOLERANCE {
                0.0
            } else {
                f64::MIN
            };
        }
        let time_s = piece_s * pieces as f64;
        let shed = toward.abs().dot(&program.vehicle.speed_shed_in(time_s));
        outset
            .room(&front(pieces))
            .min((shed - peak) * time_s / 4.0)
    };
    let pieces = (0..=PIECES).most_by(|&pieces| spare_m(pieces)).unwrap_or(0);
    if pieces > 0 {
        program.confine(front(pieces));
    }
    program.stop_closing(toward, pieces);
}

/// Closing in takes three pieces, so near a parked mover only a short plan can. It must still be
/// long enough to stop in.
pub(super) fn creeping_time(
    approach: &Approach,
    vehicle: &Vehicle,
    from: &Motion,
    most: Micros,
) -> Micros {
    let wanted_s = approach.time_to_reach(from.position) * PIECES as f64 / 3.5;
    let suffices = |&time_s: &f64| {
        from.velocity.abs() + from.acceleration.abs() * time_s / 4.0
            <= vehicle.speed_shed_in(0.7 * time_s)
    };
    std::iter::successors(Some(wanted_s.max(CREEP_LEAST_S)), |time_s| {
        Some(1.1 * time_s)
    })
    .take_while(|&time_s| micros(time_s) < most)
    .find(suffices)
    .map_or(most, micros)
}
