//! Makes tracks of timed moves, and checks those that a user gives.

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

fn check_size(seconds: f64) -> Result<(), String> {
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
    if !(0.001..=Track::DURATION_MAX_S).contains(&duration_s) {
        return Err(format!(
            "its duration must be from 0.001 to {} s",
            Track::DURATION_MAX_S
        ));
    }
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
        // Where there is no way from here, the search takes over once the drone is held back.
        let way = check_end(scenario, agent, to).map(|()| surveyor.way(agent, from, to))?;
        let corners = way.unwrap_or_else(|_| vec![from, to]);
        let turn = |(from, to): (f64, f64)| {
            shares().map(move |share| from + wrapped(to - from) * eased(share))
        };
        Ok(Track {
            times: shares().map(|share| share * duration_s).collect(),
            positions: shares()
                .map(|share| along(&corners, eased(share)))
                .collect(),
            yaws: yaws.into_iter().flat_map(turn).collect(),
        })
    };
    moves.iter().map(track).collect()
}

fn check_end(scenario: &Scenario, agent: usize, end: Vec3) -> Result<(), String> {
    /// What a file's rounding may add.
    const PLAY_M: f64 = 0.01;
    let world = &scenario.mission.world;
    let (bounds, radius) = (world.bounds(), scenario.mission.vehicle_of(agent).radius);
    let flaw = if (bounds.min - end).max().max((end - bounds.max).max()) > PLAY_M {
        "out of bounds"
    } else if !world.is_clear_between(end, end, radius - PLAY_M) {
        "too near to an obstacle"
    } else {
        return Ok(());
    };
    Err(format!(
        "{} would end at ({:.2}, {:.2}, {:.2}), which is {flaw}; move that point",
        scenario.label(agent),
        end.x,
        end.y,
        end.z
    ))
}

/// A track may lead anywhere, since it is only a wish. But its drone must be able to stay at its end.
pub(crate) fn check_tracks(scenario: &Scenario, tracks: &[(usize, Track)]) -> Result<(), String> {
    let mission = &scenario.mission;
    let longest_s = tracks
        .iter()
        .map(|own| own.1.duration_s())
        .fold(0.0, f64::max);
    check_size(longest_s * tracks.len() as f64)?;
    for (index, (agent, track)) in tracks.iter().enumerate() {
        check_end(scenario, *agent, track.end())?;
        for (other, theirs) in &tracks[..index] {
            let mut apart = track.end() - theirs.end();
            apart.z /= mission.vehicle.downwash;
            let least_m = mission.vehicle_of(*agent).radius + mission.vehicle_of(*other).radius;
            if apart.norm() < least_m {
                let [first, second] = [other, agent].map(|&agent| scenario.label(agent));
                return Err(format!(
                    "{first} and {second} would end at one place; keep their ends {least_m:.2} m apart"
                ));
            }
        }
    }
    Ok(())
}
