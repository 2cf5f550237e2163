//! Makes tracks of moves that are timed or flown in step.

use planner::Surveyor;
use planner::basics::{Vec3, wrapped};
use scenario::{Scenario, Track};

/// The points of a move's track are this far apart in time, in s.
const SAMPLE_S: f64 = 0.05;
/// Of all the tracks of one order, at that spacing.
const SAMPLES_MAX: f64 = 5e6;

/// One drone's part of a timed move.
pub(crate) struct Move {
    pub agent: usize,
    pub from: Vec3,
    pub to: Vec3,
    /// At its start and its end.
    pub yaws: Option<(f64, f64)>,
}

/// The share of the way at a share of the time, with the least jerk from rest to rest.
fn eased(share: f64) -> f64 {
    share.powi(3) * (10.0 - 15.0 * share + 6.0 * share * share)
}

fn along(corners: &[Vec3], share: f64) -> Vec3 {
    let lines = || corners.windows(2).map(|ends| (ends[0], ends[1] - ends[0]));
    let mut left_m = share * lines().map(|(_, line)| line.norm()).sum::<f64>();
    for (from, line) in lines() {
        if left_m < line.norm() {
            return from + line * (left_m / line.norm());
        }
        left_m -= line.norm();
    }
    corners[corners.len() - 1]
}

/// Of an order whose drones fly for this long in all.
pub(crate) fn check_size(seconds: f64) -> Result<(), String> {
    if seconds / SAMPLE_S > SAMPLES_MAX {
        let most_s = SAMPLES_MAX * SAMPLE_S;
        return Err(format!("its drones fly over {most_s} s in all; split it"));
    }
    Ok(())
}

/// Each goes round the obstacles, as if its drone were alone.
pub(crate) fn timed_moves(
    scenario: &Scenario,
    moves: &[Move],
    duration_s: f64,
) -> Result<Vec<Track>, String> {
    Track::check_duration(duration_s).map_err(|flaw| format!("it {flaw}"))?;
    check_size(duration_s * moves.len() as f64)?;
    let params = scenario.params.in_flight();
    let mut surveyor = Surveyor::new(&scenario.mission, &params);
    let samples = (duration_s / SAMPLE_S).ceil() as u32;
    let shares = || (0..=samples).map(|sample| f64::from(sample) / f64::from(samples));
    let track = |&Move {
                     agent,
                     from,
                     to,
                     yaws,
                 }: &Move| {
        // The agents refuse a goal that has no way to it, and say why.
        let way = surveyor.way(agent, from, to);
        let corners = way.unwrap_or_else(|_| vec![from, to]);
        let turn = |(from, to): (f64, f64)| {
            shares().map(move |share| from + wrapped(to - from) * eased(share))
        };
        Track {
            times: shares().map(|share| share * duration_s).collect(),
            positions: shares()
                .map(|share| along(&corners, eased(share)))
                .collect(),
            yaws: yaws.into_iter().flat_map(turn).collect(),
        }
    };
    Ok(moves.iter().map(track).collect())
}

/// Straight lines that all begin and end together, as quickly as the limits allow. `None` if an obstacle is
/// in the way of one. Between well assigned places, such lines seldom meet (Turpin et al., 2014).
pub(crate) fn in_step(scenario: &Scenario, moves: &[Move]) -> Option<Vec<Track>> {
    let (mut cruise_s, mut ramp_s) = (SAMPLE_S, 0.0f64);
    for &Move {
        agent, from, to, ..
    } in moves
    {
        let vehicle = scenario.mission.vehicle_of(agent);
        let world = &scenario.mission.world;
        cruise_s = cruise_s.max((to - from).component_div(&vehicle.max_vel).amax());
        ramp_s = ramp_s.max(vehicle.braking_time());
        (cruise_s < Track::DURATION_MAX_S / 2.0
            && world.is_clear_between(from, to, vehicle.radius))
        .then_some(())?;
    }
    let cruise_s = cruise_s.max(ramp_s);
    let duration_s = cruise_s + ramp_s;
    check_size(duration_s * moves.len() as f64).ok()?;
    // The seconds of cruise that this long on a ramp from rest is worth.
    let gained_s = |time_s: f64| match time_s < ramp_s {
        true => time_s.max(0.0).powi(2) / (2.0 * ramp_s),
        false => time_s - ramp_s / 2.0,
    };
    let samples = (duration_s / SAMPLE_S).ceil() as u32;
    let times = || (0..=samples).map(|sample| duration_s * f64::from(sample) / f64::from(samples));
    let share = |time_s: f64| (gained_s(time_s) - gained_s(time_s - cruise_s)) / cruise_s;
    let track = |part: &Move| {
        let mut positions: Vec<_> = times()
            .map(|time_s| part.from.lerp(&part.to, share(time_s)))
            .collect();
        positions[samples as usize] = part.to;
        Track {
            times: times().collect(),
            positions,
            yaws: Vec::new(),
        }
    };
    Some(moves.iter().map(track).collect())
}
