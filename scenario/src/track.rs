//! Where one drone is to be at each moment.

use planner::basics::{Vec3, wrapped};
use serde::{Deserialize, Serialize};

/// Timed points, joined by cubics. Before the first and after the last, it stands still.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Track {
    /// In s from its beginning.
    pub times: Vec<f64>,
    pub positions: Vec<Vec3>,
    /// In rad. It may be empty.
    #[serde(default)]
    pub yaws: Vec<f64>,
}

impl Track {
    pub const DURATION_MAX_S: f64 = 3600.0;
    const RANGE_M: f64 = 2000.0;

    /// Of a timed move.
    pub fn check_duration(duration_s: f64) -> Result<(), String> {
        let most_s = Self::DURATION_MAX_S;
        match (0.001..=most_s).contains(&duration_s) {
            true => Ok(()),
            false => Err(format!("needs a duration from 0.001 to {most_s} s")),
        }
    }

    /// The other methods need a track that passes.
    pub fn check(&self) -> Result<(), String> {
        let count = self.times.len();
        if count == 0 || self.positions.len() != count || ![0, count].contains(&self.yaws.len()) {
            return Err(
                "needs some times, a position for each, and a yaw for each or for none".into(),
            );
        }
        let is_misplaced = |k: usize| {
            !(0.0..=Self::DURATION_MAX_S).contains(&self.times[k])
                || (k > 0 && self.times[k] < self.times[k - 1] + 1e-6)
        };
        if let Some(k) = (0..count).find(|&k| is_misplaced(k)) {
            return Err(format!(
                "has the time {} s at point {k}; times must rise, from 0 to at most {} s",
                self.times[k],
                Self::DURATION_MAX_S
            ));
        }
        let is_in_range = |number: &f64| number.abs() <= Self::RANGE_M;
        let is_usable = |k: usize| {
            self.positions[k]
                .iter()
                .chain(self.yaws.get(k))
                .all(is_in_range)
        };
        match (0..count).find(|&k| !is_usable(k)) {
            Some(k) => Err(format!(
                "has a number beyond ±{} at point {k}; give metres and radians",
                Self::RANGE_M
            )),
            None => Ok(()),
        }
    }

    pub fn duration_s(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    pub fn end(&self) -> Vec3 {
        self.positions[self.positions.len() - 1]
    }

    /// The points on either side of a time, and how far that is from the first to the second.
    fn around(&self, time_s: f64) -> (usize, usize, f64) {
        let next = self.times.partition_point(|&known| known <= time_s);
        let (before, after) = (next.saturating_sub(1), next.min(self.times.len() - 1));
        let span_s = self.times[after] - self.times[before];
        let share = (time_s - self.times[before]) / span_s;
        (before, after, if span_s > 0.0 { share } else { 0.0 })
    }

    /// That of the parabola through a point and those beside it. So that no cubic swings far past
    /// its ends, it is at most three times that of either side (Fritsch and Carlson, 1980).
    fn slope(&self, k: usize) -> Vec3 {
        let stretch = |from: usize| {
            let span_s = self.times.get(from + 1)? - self.times[from];
            Some((
                (self.positions[from + 1] - self.positions[from]) / span_s,
                span_s,
            ))
        };
        match (k.checked_sub(1).and_then(stretch), stretch(k)) {
            (Some((before, before_s)), Some((after, after_s))) => {
                let slope = (before * after_s + after * before_s) / (before_s + after_s);
                slope.cap_magnitude(3.0 * before.norm().min(after.norm()))
            }
            (before, after) => before.or(after).unwrap_or_default().0,
        }
    }

    pub fn at(&self, time_s: f64) -> Vec3 {
        let (before, after, share) = self.around(time_s);
        let span_s = self.times[after] - self.times[before];
        let chord = self.positions[after] - self.positions[before];
        let [first, second] = [before, after].map(|k| self.slope(k) * span_s - chord);
        let bulge = (first * (1.0 - share) - second * share) * share * (1.0 - share);
        self.positions[before] + chord * share + bulge
    }

    /// Between two points, it turns the short way round.
    pub fn yaw_at(&self, time_s: f64) -> Option<f64> {
        let (before, after, share) = self.around(time_s);
        let from = self.yaws.get(before)?;
        Some(from + wrapped(self.yaws[after] - from) * share)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along_x(points: &[(f64, f64)]) -> Track {
        Track {
            times: points.iter().map(|point| point.0).collect(),
            positions: points.iter().map(|point| Vec3::x() * point.1).collect(),
            yaws: Vec::new(),
        }
    }

    #[test]
    fn it_follows_a_parabola_at_uneven_times_and_stands_still_at_a_stop() {
        let parabola = along_x(&[0.0, 0.3, 1.0, 1.2, 3.0].map(|t| (t, t * t)));
        assert!((parabola.at(0.7).x - 0.49).abs() < 1e-12);
        assert_eq!([-1.0, 9.0].map(|t| parabola.at(t).x), [0.0, 9.0]);
        let stop = along_x(&[(0.0, 0.0), (1.0, 1.0), (2.0, 1.0), (3.0, 0.0)]);
        assert_eq!(stop.at(1.4).x, 1.0);
        let sparse = along_x(&[(0.0, 0.0), (2.0, 1.0), (20.0, 1.05)]);
        assert!((1.0..1.05).contains(&sparse.at(8.0).x));
    }

    #[test]
    fn times_that_do_not_rise_and_numbers_out_of_range_are_refused() {
        for (points, flaw) in [
            (&[][..], "some times"),
            (&[(0.0, 0.0), (0.0, 1.0)], "at point 1"),
            (&[(f64::NAN, 0.0)], "must rise"),
            (&[(0.0, f64::NAN)], "metres"),
        ] {
            assert!(
                along_x(points).check().unwrap_err().contains(flaw),
                "{flaw}"
            );
        }
    }
}
