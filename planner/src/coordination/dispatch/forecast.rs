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
    let first_line = |agent: usize| {
        Some(Segment::new(
            starts[agent],
            sequencer.ahead(agent).first()?.to,
        ))
    };
    let mut is_next_barred: Vec<_> = (0..starts.len())
        .map(|agent| first_line(agent).is_some_and(|line| is_barred(agent, &line)))
        .collect();
    let mut time_s = 0.0;
    loop {
        let reached: Vec<_> = busy_until_s
            .iter()
            .map(|&until_s| until_s <= time_s)
            .collect();
        let mut movers = Vec::new();
        sequencer.advance(
            &reached,
            |agent, _| time_s >= LATE_S || !is_next_barred[agent],
            |agent, step| {
                movers.push(agent);
                let ticks = vehicles[agent].travel_time(step.to - places[agent]) / TICK_S;
                busy_until_s[agent] = time_s + ticks.round().max(1.0) * TICK_S;
                places[agent] = step.to;
                timed[agent].push(TimedStep {
                    to: step.to,
                    time_s,
                });
            },
        );
        for agent in movers.into_iter().filter(|_| time_s < LATE_S) {
            let next = sequencer.ahead(agent).first();
            is_next_barred[agent] =
                next.is_some_and(|step| is_barred(agent, &Segment::new(places[agent], step.to)));
        }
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
