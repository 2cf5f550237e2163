//! Gives the steps that are left about the times at which they will begin.

use std::sync::Arc;

use super::sequencer::Sequencer;
use crate::routes::free::LATE_S;
use crate::routes::leg::{Leg, TimedLeg, TimedStep};
use crate::world::geometry::{Segment, Vec3};
use crate::world::vehicle::Vehicle;

/// Steps last a whole number of these, so that many end together. Its multiples are exact.
const TICK_S: f64 = 1.0 / 32.0;

/// The times keep the order of the steps. A step that `is_barred` names, with its agent, is put off
/// until [`LATE_S`], and so are all that wait for it.
pub(super) fn forecast(
    leg: Arc<Leg>,
    starts: &[Vec3],
    vehicles: &[Vehicle],
    is_barred: impl Fn(usize, &Segment) -> bool,
) -> TimedLeg {
    let mut sequencer = Sequencer::new(leg);
    let mut timed: TimedLeg = vec![Vec::new(); starts.len()];
    let mut places = starts.to_vec();
    let mut busy_until_s = vec![0.0; starts.len()];
    let mut time_s = 0.0;
    loop {
        let reached: Vec<_> = busy_until_s
            .iter()
            .map(|&until_s| until_s <= time_s)
            .collect();
        let from = places.clone();
        sequencer.advance(
            &reached,
            |agent, step| {
                time_s >= LATE_S || !is_barred(agent, &Segment::new(from[agent], step.to))
            },
            |agent, step| {
                let ticks = vehicles[agent].travel_time(step.to - from[agent]) / TICK_S;
                busy_until_s[agent] = time_s + ticks.round().max(1.0) * TICK_S;
                places[agent] = step.to;
                timed[agent].push(TimedStep {
                    to: step.to,
                    time_s,
                });
            },
        );
        let ends_s = busy_until_s
            .iter()
            .copied()
            .filter(|&until_s| until_s > time_s);
        time_s = match ends_s.reduce(f64::min) {
            Some(next_s) => next_s,
            None if time_s < LATE_S => LATE_S,
            None => return timed,
        };
    }
}
