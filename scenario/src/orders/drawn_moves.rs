//! Seeded bursts of timed moves and tracks, as restless as those of a user's script.

use std::f64::consts::TAU;

use planner::basics::{Random, Vec3, micros};
use planner::{Mission, Order};

use crate::orders::{Manner, TimedOrder};
use crate::track::Track;

/// A burst begins within this long, and lasts up to as long, in s.
const WITHIN_S: f64 = 9.0;
/// From one of its orders to the next, in s.
const PERIODS_S: [f64; 6] = [0.1, 0.1, 0.15, 0.2, 0.4, 1.5];
const POINTS: u32 = 8;

/// One drone is sent round a loop, a short stretch at a time. Some stretches are refused.
pub(crate) fn draw(mission: &Mission, random: &mut Random) -> Vec<TimedOrder> {
    let bounds = mission.world.bounds();
    let agent = random.below(mission.tasks.len());
    let centre = Vec3::from_fn(|axis, _| random.between(bounds.min[axis], bounds.max[axis]));
    let sizes = Vec3::from_fn(|_, _| random.between(0.0, 0.8));
    let phases = Vec3::from_fn(|_, _| random.between(0.0, TAU));
    let rate = random.between(0.3, 1.0) / sizes.max();
    let place = |time_s: f64| {
        let swing = phases.map(|phase| (phase + rate * time_s).sin());
        (centre + sizes.component_mul(&swing))
            .sup(&bounds.min)
            .inf(&bounds.max)
    };
    let period_s = PERIODS_S[random.below(PERIODS_S.len())];
    let (began_s, has_tracks) = (random.between(0.0, WITHIN_S), random.chance(0.5));
    let order = |index: usize| {
        let time_s = began_s + period_s * index as f64;
        let (from, to) = (place(time_s), place(time_s + period_s));
        let mut manner = Manner::default();
        if has_tracks {
            manner.tracks.push(hop(from, to, period_s));
        } else {
            (manner.duration_s, manner.yaws) = (Some(period_s), vec![time_s]);
        }
        TimedOrder {
            at: micros(time_s),
            order: Order::GoTo(vec![(agent, to)]),
            manner,
        }
    };
    let count = 1 + (random.between(0.0, WITHIN_S) / period_s) as usize;
    (0..count).map(order).collect()
}

/// From rest to rest.
fn hop(from: Vec3, to: Vec3, duration_s: f64) -> Track {
    let shares = || (0..=POINTS).map(|point| f64::from(point) / f64::from(POINTS));
    let place = |share: f64| from.lerp(&to, share * share * (3.0 - 2.0 * share));
    Track {
        times: shares().map(|share| share * duration_s).collect(),
        positions: shares().map(place).collect(),
        yaws: Vec::new(),
    }
}
