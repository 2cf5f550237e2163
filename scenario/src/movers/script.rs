//! Where a scripted mover is at each time.

use planner::basics::Vec3;
use serde::{Deserialize, Serialize};

use crate::error::Parsed;

const POINTS_MAX: usize = 1000;
const COORDINATE_MAX_M: f64 = 1000.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Script {
    /// In m/s.
    pub speed: f64,
    pub course: Course,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Course {
    /// From rest to rest at each point. One that does not repeat ends at the last.
    Path {
        points: Vec<Vec3>,
        max_acc: f64,
        /// On arriving at each point.
        pause_s: f64,
        repeats: bool,
    },
    /// Right-handedly about the axis through `centre`.
    Spin {
        centre: Vec3,
        axis: Vec3,
        start: Vec3,
    },
}

impl Script {
    /// The flaw, as what follows the mover's name.
    pub fn check(&self) -> Parsed<()> {
        if !(0.0..=20.0).contains(&self.speed) {
            return Err(format!("has a speed of {}; give 0 to 20 m/s", self.speed));
        }
        let points = match &self.course {
            Course::Path { points, .. } if !(1..=POINTS_MAX).contains(&points.len()) => {
                return Err(format!(
                    "has {} points in its path; give 1 to {POINTS_MAX}",
                    points.len()
                ));
            }
            Course::Path { max_acc, .. } if !(0.01..=100.0).contains(max_acc) => {
                return Err(format!(
                    "has a `max_acc` of {max_acc}; give 0.01 to 100 m/s²"
                ));
            }
            Course::Path { pause_s, .. } if !(0.0..=86_400.0).contains(pause_s) => {
                return Err(format!("has a `pause` of {pause_s} s; give up to a day"));
            }
            Course::Spin { axis, .. } if !axis.norm().is_normal() => {
                return Err(
                    "spins about an axis without a direction; give one, such as [0, 0, 1]".into(),
                );
            }
            Course::Path { points, .. } => &points[..],
            Course::Spin { centre, start, .. } => &[*centre, *start],
        };
        if !points.iter().flatten().all(|x| x.abs() <= COORDINATE_MAX_M) {
            return Err(format!(
                "has a point over {COORDINATE_MAX_M} m from the origin; is it in metres?"
            ));
        }
        Ok(())
    }

    /// Where it stays for good, if it does.
    pub(crate) fn last_place(&self) -> Option<Vec3> {
        match &self.course {
            _ if self.speed == 0.0 => Some(self.position(0.0)),
            Course::Path {
                points, repeats, ..
            } => {
                let last = *points.last()?;
                (!repeats || points.iter().all(|&point| point == last)).then_some(last)
            }
            Course::Spin { .. } => None,
        }
    }

    /// It waits at its first point until time 0.
    pub fn position(&self, time_s: f64) -> Vec3 {
        let time_s = time_s.max(0.0);
        match self.course {
            Course::Path { ref points, .. } if self.speed == 0.0 => points[0],
            Course::Path {
                ref points,
                max_acc,
                pause_s,
                repeats,
            } => self.on_path(points, max_acc, pause_s, repeats, time_s),
            Course::Spin {
                centre,
                axis,
                start,
            } => {
                let axis = axis.normalize();
                let hub = centre + axis * axis.dot(&(start - centre));
                let spoke = start - hub;
                let angle = self.speed * time_s / spoke.norm().max(1e-9);
                hub + spoke * angle.cos() + axis.cross(&spoke) * angle.sin()
            }
        }
    }

    fn on_path(
        &self,
        points: &[Vec3],
        max_acc: f64,
        pause_s: f64,
        repeats: bool,
        mut time_s: f64,
    ) -> Vec3 {
        let ends = points[1..].iter().chain(repeats.then_some(&points[0]));
        let moves = points
            .iter()
            .zip(ends)
            .filter(|(from, to)| from != to)
            .map(|(from, to)| {
                let length_m = (to - from).norm();
                let ramp_s = (self.speed / max_acc).min((length_m / max_acc).sqrt());
                (from, to, ramp_s, ramp_s + length_m / (max_acc * ramp_s))
            });
        if repeats {
            time_s %= moves
                .clone()
                .map(|(.., whole_s)| whole_s + pause_s)
                .sum::<f64>();
        }
        let mut position = points[0];
        for (from, to, ramp_s, whole_s) in moves {
            if time_s < whole_s {
                let rise_s = time_s.min(ramp_s);
                let fall_s = (time_s + ramp_s - whole_s).max(0.0);
                let gone_m = max_acc
                    * ((rise_s * rise_s - fall_s * fall_s) / 2.0 + ramp_s * (time_s - rise_s));
                return from + (to - from).normalize() * gone_m;
            }
            time_s = (time_s - whole_s - pause_s).max(0.0);
            position = *to;
        }
        position
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_path_goes_from_rest_to_rest_and_repeats_or_ends() {
        let x_at = |repeats, pause_s, time_s| {
            let points = vec![Vec3::zeros(), Vec3::zeros(), Vec3::x() * 3.0];
            let course = Course::Path {
                points,
                max_acc: 2.0,
                pause_s,
                repeats,
            };
            Script { speed: 1.0, course }.position(time_s).x
        };
        // Each way takes 3.5 s.
        for (time_s, x) in [
            (-1.0, 0.0),
            (0.5, 0.25),
            (1.75, 1.5),
            (3.25, 2.9375),
            (4.0, 2.75),
            (7.5, 0.25),
        ] {
            assert!((x_at(true, 0.0, time_s) - x).abs() < 1e-12, "at {time_s} s");
        }
        assert_eq!(x_at(false, 0.0, 7.5), 3.0);
        assert_eq!(
            [5.4, 6.0, 10.9, 11.5].map(|time_s| x_at(true, 2.0, time_s)),
            [3.0, 2.75, 0.0, 0.25]
        );
        let course = Course::Path {
            points: vec![Vec3::y()],
            max_acc: 1.0,
            pause_s: 0.0,
            repeats: true,
        };
        assert_eq!(Script { speed: 1.0, course }.position(5.0), Vec3::y());
    }

    #[test]
    fn a_spin_is_right_handed_about_any_axis() {
        let course = Course::Spin {
            centre: Vec3::z(),
            axis: Vec3::x() * 5.0,
            start: Vec3::new(7.0, 2.0, 1.0),
        };
        let after_a_quarter = Script { speed: 1.0, course }.position(PI);
        assert!((after_a_quarter - Vec3::new(7.0, 0.0, 3.0)).norm() < 1e-12);
    }
}
