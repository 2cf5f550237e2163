//! Plays tracks as steering. They share one clock, which runs slow wherever one would break its
//! drone's limits. So they stay in step with each other, and the drones on them keep their distances.

use planner::Motion;
use planner::basics::{Micros, seconds, wrapped};
use scenario::{Scenario, Track};

use super::Wish;

/// The clock's rate is set at points this far apart along the tracks, in s.
const GRID_S: f64 = 0.05;
/// Derivatives are taken over this long on each side, in s, which averages a file's rounding.
const SPAN_S: f64 = 0.1;
/// The share of the acceleration limit that a change of the clock's rate may take. It is not fed forward.
const EASING_SHARE: f64 = 0.05;
/// Under a jerk limit, a track may use only these shares of the limits on speed and acceleration.
/// Past them, a plan that must still end at rest cannot keep to it.
const JERK_LIMITED_SHARES: (f64, f64) = (0.8, 0.45);

pub(crate) struct Play {
    /// Each with its agent.
    pub tracks: Vec<(usize, Track)>,
    /// At each point of the grid, how long the flight has taken.
    elapsed_s: Vec<f64>,
    /// The time that it has been played for, and as of when.
    played_s: f64,
    time: Micros,
}

/// A track may begin in flight, so nothing is assumed of the time before it.
fn motion_at(track: &Track, time_s: f64) -> Motion {
    let middle_s = time_s.max(SPAN_S);
    let [before, middle, after] = [-SPAN_S, 0.0, SPAN_S].map(|shift| track.at(middle_s + shift));
    let acceleration = (after - 2.0 * middle + before) / (SPAN_S * SPAN_S);
    Motion {
        position: track.at(time_s),
        velocity: (after - before) / (2.0 * SPAN_S) + acceleration * (time_s - middle_s),
        acceleration,
    }
}

/// In the middle of a cell of the grid, the most that the square of the clock's rate may be, and may change per s.
fn bounds_at(scenario: &Scenario, tracks: &[(usize, Track)], time_s: f64) -> (f64, f64) {
    let (mut most, mut change) = (1.0f64, f64::INFINITY);
    let turn_rate_max = scenario.model.profile().turn_rate;
    for (agent, track) in tracks {
        let mut vehicle = scenario.mission.vehicle_of(*agent);
        if vehicle.max_jerk.is_some() {
            vehicle.max_vel *= JERK_LIMITED_SHARES.0;
            vehicle.max_acc *= JERK_LIMITED_SHARES.1;
        }
        let motion = motion_at(track, time_s);
        let [from_s, to_s] = [time_s - GRID_S / 2.0, time_s + GRID_S / 2.0];
        let turn = track.yaw_at(to_s).zip(track.yaw_at(from_s));
        let turn_rate = turn.map_or(0.0, |(to, from)| wrapped(to - from).abs() / GRID_S);
        let velocity = (track.at(to_s) - track.at(from_s)) / GRID_S;
        let speed = velocity.component_div(&vehicle.max_vel).amax();
        let push = motion.acceleration.component_div(&vehicle.max_acc).amax();
        most = most.min(1.0 / speed.max(turn_rate / turn_rate_max).powi(2).max(push));
        // The acceleration is `a r² + v (r²)′ / 2` at the rate `r`.
        let braking_s = motion.velocity.component_div(&vehicle.max_acc).amax();
        change = change.min(2.0 * EASING_SHARE / braking_s);
    }
    (most, change)
}

impl Play {
    /// The tracks begin at `time`.
    pub fn new(scenario: &Scenario, tracks: Vec<(usize, Track)>, time: Micros) -> Self {
        let durations_s = tracks.iter().map(|(_, track)| track.duration_s());
        let cells = (durations_s.fold(0.0, f64::max) / GRID_S).ceil() as usize;
        let middles_s = (0..cells).map(|cell| (cell as f64 + 0.5) * GRID_S);
        let (mut squares, changes): (Vec<_>, Vec<_>) = middles_s
            .map(|time_s| bounds_at(scenario, &tracks, time_s))
            .unzip();
        let forward = (1..cells).map(|cell| (cell - 1, cell));
        let backward = (1..cells).rev().map(|cell| (cell, cell - 1));
        for (known, next) in forward.chain(backward) {
            squares[next] = squares[next].min(squares[known] + changes[next] * GRID_S);
        }
        let mut elapsed_s = vec![0.0];
        for square in squares {
            elapsed_s.push(elapsed_s[elapsed_s.len() - 1] + GRID_S / square.sqrt());
        }
        Self {
            tracks,
            elapsed_s,
            played_s: 0.0,
            time,
        }
    }

    /// By how much the end comes later than the tracks have it.
    pub fn lateness_s(&self) -> f64 {
        let cells = self.elapsed_s.len() - 1;
        self.elapsed_s[cells] - cells as f64 * GRID_S
    }

    /// Where the tracks' clock stands, and its rate.
    fn clock(&self) -> (f64, f64) {
        let next = self
            .elapsed_s
            .partition_point(|&known| known <= self.played_s);
        match self.elapsed_s.get(next - 1..=next) {
            Some(&[from_s, to_s]) => {
                let share = (self.played_s - from_s) / (to_s - from_s);
                (
                    ((next - 1) as f64 + share) * GRID_S,
                    GRID_S / (to_s - from_s),
                )
            }
            _ => (f64::from(u32::MAX), 0.0),
        }
    }

    pub fn agents(&self) -> impl Iterator<Item = usize> {
        self.tracks.iter().map(|&(agent, _)| agent)
    }

    pub fn advance(&mut self, time: Micros, is_paused: bool) {
        if !is_paused {
            self.played_s += seconds(time - self.time).max(0.0);
        }
        self.time = self.time.max(time);
    }

    /// After its track, a drone is wished at rest at the end of it.
    pub fn wishes(&self) -> impl Iterator<Item = Wish> {
        let (time_s, rate) = self.clock();
        self.tracks.iter().map(move |(agent, track)| {
            let motion = motion_at(track, time_s);
            let rate = rate * f64::from(time_s < track.duration_s());
            Wish {
                agent: *agent,
                position: Some(motion.position),
                velocity: Some(motion.velocity * rate),
                acceleration: motion.acceleration * rate * rate,
                yaw: track.yaw_at(time_s),
                keeps_goal: true,
            }
        })
    }

    /// Forgets the tracks that have ended.
    pub fn drop_ended(&mut self) {
        let (time_s, _) = self.clock();
        self.tracks.retain(|(_, track)| time_s < track.duration_s());
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Vec3;

    use super::*;

    /// Ten seconds along x at this speed, beside a drone that stays.
    fn cruise(speed: f64) -> Play {
        let lab = scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap();
        let track = |speed: f64| Track {
            times: vec![0.0, 10.0],
            positions: vec![Vec3::zeros(), Vec3::x() * 10.0 * speed],
            yaws: Vec::new(),
        };
        Play::new(&lab, vec![(0, track(speed)), (1, track(0.1))], 0)
    }

    #[test]
    fn a_track_that_is_too_fast_slows_the_others_with_it() {
        assert!(cruise(0.4).lateness_s() < 1e-9);
        let mut play = cruise(2.0);
        assert!((play.lateness_s() - 10.0).abs() < 0.1);
        play.advance(10_000_000, false);
        let wishes: Vec<_> = play.wishes().collect();
        assert!((wishes[0].velocity.unwrap().x - 1.0).abs() < 1e-6);
        assert!((wishes[1].position.unwrap().x - 0.5).abs() < 0.01);
    }
}
