//! Makes tracks of timed moves.

use basics::{Vec3, wrapped};
use planner::Surveyor;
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
