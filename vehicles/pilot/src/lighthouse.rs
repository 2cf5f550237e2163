//! What a pilot makes of the estimates that a drone with a Lighthouse deck reports.

use planner::basics::{Micros, Streak, Vec3, seconds};
use proto::pilots::Pose;
use proto::{QuickestTransit, Trouble};

use crate::preflight::is_upright;
use crate::sightings::FRESH;
use crate::signals::{Fix, Vitals};

/// The delay that no stamp tells of. Estimates are dated this much earlier, which errs on the safe side.
const LEAST_DELAY: Micros = 5_000;
/// The longest gap in Bitcraze's data is 0.8 s, and the firmware updates its count every 0.2 s at best.
const NO_STATION_MAX: Micros = 1_200_000;
/// One station does not show the distance to it. The margin holds for that data's longest such time, 3.5 s.
const ONE_STATION_MAX: Micros = 4_500_000;
/// For an estimate that is late or off its plan. After a jump, a drone is back within a second.
const GAP_MAX: Micros = 3_000_000;
/// From one estimate to the next, beyond what the velocity explains. The filter spreads a jump of 0.2 m over
/// steps of about 3.5 cm, and its corrections in a gust are about 1.5 cm.
const JUMP_M: f64 = 0.025;
/// After this long without two stations, the estimate may have drifted, and returns too smoothly to be seen as a jump.
const LONG_SHADOW: Micros = 1_000_000;
/// A drone that strays within this long of a jump does so because of that.
const AFTERMATH: Micros = 1_000_000;
/// In m². That is a deviation of 3 cm.
const SETTLED_VARIANCE: f64 = 0.001;
/// It allows for a drone that is put down by eye.
const STAND_TOLERANCE_M: f64 = 0.15;

#[derive(Default)]
pub(crate) struct Lighthouse {
    clock: QuickestTransit,
    /// The newest, and when it was measured on our clock.
    last: Option<(Fix, Micros)>,
    jumped_at: Option<Micros>,
    is_shadowed: Streak,
    has_no_station: Streak,
    has_one_station: Streak,
    is_in_a_gap: Streak,
}

impl Lighthouse {
    /// Returns its pose, if it is new. One that waited in the drone's queue counts as old.
    pub fn hear(&mut self, fix: Fix) -> Option<Pose> {
        if let Some((last, _)) = self.last {
            if last.stamp == fix.stamp {
                return None;
            }
            let expected = last.position + last.velocity * seconds(fix.stamp - last.stamp);
            let may_have_drifted =
                self.is_shadowed
                    .lasts(fix.received, fix.stations < 2, LONG_SHADOW);
            if (fix.position - expected).norm() > JUMP_M || may_have_drifted {
                self.jumped_at = Some(fix.received);
            }
        }
        let measured = fix.stamp + self.clock.note(fix.stamp, fix.received) - LEAST_DELAY;
        self.last = Some((fix, measured));
        Some(fix.pose(measured))
    }

    /// From the first test hop on. `is_on_plan` is of the newest estimate.
    pub fn check(&mut self, now: Micros, is_on_plan: bool) -> Result<(), Trouble> {
        let fresh = self.last.filter(|&(_, measured)| now - measured <= FRESH);
        let is_in_a_gap = fresh.is_none() || !is_on_plan;
        let gap_lasts = self.is_in_a_gap.lasts(now, is_in_a_gap, GAP_MAX);
        // A count that is old says nothing either way.
        let Some((fix, _)) = fresh else {
            return if gap_lasts {
                Err(Trouble::Blind)
            } else {
                Ok(())
            };
        };
        let has_none = self
            .has_no_station
            .lasts(now, fix.stations == 0, NO_STATION_MAX);
        let has_one = self
            .has_one_station
            .lasts(now, fix.stations < 2, ONE_STATION_MAX);
        // Two stations keep the filter settled, so this count is from before the dark.
        let is_count_stale = fix.stations >= 2 && fix.height_variance > SETTLED_VARIANCE;
        match (has_none || is_count_stale, has_one, gap_lasts) {
            (true, ..) => Err(Trouble::NoStation),
            (_, true, _) => Err(Trouble::OneStation),
            (.., true) => Err(Trouble::OffPlan),
            _ => Ok(()),
        }
    }

    /// The cause behind a symptom, where a drone that reports its own position has another than one under mocap.
    pub fn explain(&self, now: Micros, symptom: Trouble) -> Trouble {
        let newest = self.last.filter(|(fix, _)| now - fix.received <= FRESH);
        let backlog = newest
            .map(|(fix, measured)| fix.received - measured)
            .filter(|&age| age > FRESH);
        let stations = newest.map(|(fix, _)| fix.stations);
        let has_jumped = self.jumped_at.is_some_and(|time| now - time < AFTERMATH);
        match (symptom, backlog) {
            (
                Trouble::RadioLost
                | Trouble::Blind
                | Trouble::LatePoses { .. }
                | Trouble::StrayedDeaf
                | Trouble::NoLogs
                | Trouble::NotArming(_),
                Some(age),
            ) => Trouble::Backlog { age },
            (Trouble::OffCourse { .. } | Trouble::OutOfBounds | Trouble::Moved, _)
                if has_jumped =>
            {
                Trouble::Jumped
            }
            (Trouble::WrongUpAxis | Trouble::WrongHeading | Trouble::NotItsBody, _) => {
                Trouble::HopAstray
            }
            (Trouble::NotArming(_), _) if stations == Some(0) => Trouble::NoStation,
            (Trouble::NotArming(_), _) if stations == Some(1) => Trouble::OneStation,
            (Trouble::Unseen, _) => Trouble::Blind,
            (symptom, _) => symptom,
        }
    }
}

/// With the motors off. No second instrument sees the drone, so its place is held against the fleet file.
pub(crate) fn check_stand(initial_position: Vec3, vitals: &Vitals) -> Result<(), Trouble> {
    let fix = vitals.fix.ok_or(Trouble::Blind)?;
    if !is_upright(&fix.pose(0)) {
        return Err(Trouble::Tilted);
    }
    if !vitals.knows_its_place() {
        return Err(Trouble::FewStations {
            count: fix.stations,
        });
    }
    if vitals.variance.is_nan() || vitals.variance > SETTLED_VARIANCE {
        return Err(Trouble::Unsettled);
    }
    let distance = (fix.position - initial_position).norm();
    if distance > STAND_TOLERANCE_M {
        return Err(Trouble::Misplaced {
            at: fix.position,
            distance,
        });
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fix(stamp: Micros, delay: Micros, stations: u32) -> Fix {
        Fix {
            stamp,
            received: 7_000_000 + stamp + delay,
            position: Vec3::zeros(),
            velocity: Vec3::zeros(),
            orientation: [0.0, 0.0, 0.0, 1.0],
            height_variance: 0.0,
            stations,
        }
    }

    #[test]
    fn an_unsettled_filter_belies_a_count_of_two_stations_but_not_of_one() {
        for (stations, verdict) in [(2, Err(Trouble::NoStation)), (1, Ok(())), (0, Ok(()))] {
            let mut lighthouse = Lighthouse::default();
            let fix = Fix {
                height_variance: 0.002,
                ..fix(0, 0, stations)
            };
            lighthouse.hear(fix);
            assert_eq!(lighthouse.check(fix.received, true), verdict);
        }
    }

    #[test]
    fn an_estimate_that_waited_is_as_old_as_the_drones_clock_says() {
        let mut lighthouse = Lighthouse::default();
        let mut age_of = |fix: Fix| Some(fix.received - lighthouse.hear(fix)?.time);
        assert_eq!(age_of(fix(20_000, 3_000, 2)), Some(LEAST_DELAY));
        assert_eq!(age_of(fix(20_000, 3_000, 2)), None);
        assert_eq!(age_of(fix(40_000, 303_000, 2)), Some(300_000 + LEAST_DELAY));
        let cause = lighthouse.explain(7_350_000, Trouble::RadioLost);
        assert_eq!(cause, Trouble::Backlog { age: 305_000 });
        assert_eq!(
            lighthouse.explain(8_000_000, Trouble::RadioLost),
            Trouble::RadioLost
        );
    }

    #[test]
    fn straying_is_put_down_to_the_estimate_only_after_a_long_shadow() {
        let symptom = Trouble::OffCourse { error: 0.4 };
        for (shadow_ms, cause) in [(500, symptom.clone()), (2000, Trouble::Jumped)] {
            let mut lighthouse = Lighthouse::default();
            for ms in (0..=2400).step_by(20) {
                lighthouse.hear(fix(ms * 1000, 0, if ms < shadow_ms { 1 } else { 2 }));
            }
            assert_eq!(lighthouse.explain(9_400_000, symptom.clone()), cause);
        }
    }

    #[test]
    fn a_jump_that_the_filter_spreads_out_is_told_from_a_gust() {
        let symptom = Trouble::OffCourse { error: 0.4 };
        for (correction_m, cause) in [(0.015, symptom.clone()), (0.035, Trouble::Jumped)] {
            let mut lighthouse = Lighthouse::default();
            for sample in 0..6 {
                lighthouse.hear(Fix {
                    position: Vec3::x() * correction_m * sample as f64,
                    ..fix(sample * 20_000, 0, 2)
                });
            }
            assert_eq!(lighthouse.explain(7_100_000, symptom.clone()), cause);
        }
    }

    #[test]
    fn a_tilted_drone_fails_the_preflight() {
        let vitals_at = |degrees: f64| {
            let (sin, cos) = (degrees.to_radians() / 2.0).sin_cos();
            Vitals {
                fix: Some(Fix {
                    orientation: [sin, 0.0, 0.0, cos],
                    ..fix(0, 0, 2)
                }),
                ..Vitals::default()
            }
        };
        assert_eq!(check_stand(Vec3::zeros(), &vitals_at(10.0)), Ok(()));
        assert_eq!(
            check_stand(Vec3::zeros(), &vitals_at(30.0)),
            Err(Trouble::Tilted)
        );
    }

    #[test]
    fn each_doubt_is_borne_for_its_time_even_if_the_radio_falters() {
        for (stations, is_on_plan, trouble, at_ms) in [
            (0, true, Trouble::NoStation, 1200),
            (1, true, Trouble::OneStation, 4500),
            (2, false, Trouble::OffPlan, 3000),
        ] {
            let mut lighthouse = Lighthouse::default();
            let first = (0..5000).step_by(20).find_map(|ms| {
                let fix = fix(ms * 1000, 0, stations);
                if ms % 1000 < 800 {
                    lighthouse.hear(fix);
                }
                Some((lighthouse.check(fix.received, is_on_plan).err()?, ms))
            });
            assert_eq!(first, Some((trouble, at_ms)));
        }
    }
}
