//! Keeps each drone's last believable pose.

use planner::basics::{Micros, seconds};
use proto::Truth;
use proto::pilots::Pose;

/// No drone of ours moves faster, short of falling.
const SPEED_MAX: f64 = 4.0;
const JUMP_PLAY_M: f64 = 0.08;
/// A drone tilts by less than half of this, and stops turning when it has no fresh pose.
const TURN_MAX_RAD: f64 = 1.1;
/// A body this close to where another is being tracked is that other.
const MISTAKEN_M: f64 = 0.1;
/// After this many such poses in a row a body is never believed again: nothing tells the two apart.
const MISTAKES_MAX: u32 = 50;
const MISTAKEN: &str = "has taken another drone's place";
/// A frame rides through gaps of up to this long, stamped with its oldest pose.
const GAP_MAX: Micros = 60_000;

pub(crate) struct Tracker {
    pub poses: Vec<Option<Pose>>,
    /// Per drone, why its newest pose was not believed.
    pub doubts: Vec<Option<&'static str>>,
    mistakes: Vec<u32>,
    /// Per drone whose own reports have left its plan, the last that had not. Frames have that one.
    last_on_plan: Vec<Option<Pose>>,
    /// Two drones whose bodies have just been found swapped.
    pub swap: Option<[usize; 2]>,
}

impl Tracker {
    pub fn new(drones: usize) -> Self {
        Self {
            poses: vec![None; drones],
            doubts: vec![None; drones],
            mistakes: vec![0; drones],
            last_on_plan: vec![None; drones],
            swap: None,
        }
    }

    /// Until the motors turn, people carry drones about, so nothing is `strict`ly checked.
    pub fn observe(&mut self, drone: usize, pose: Pose, strict: bool) {
        if self.mistakes[drone] >= MISTAKES_MAX {
            return;
        }
        let length = pose
            .orientation
            .map_or(1.0, |turn| turn.iter().map(|x| x * x).sum::<f64>());
        self.doubts[drone] =
            if !pose.position.iter().all(|x| x.abs() < 1000.0) || !(0.9..1.1).contains(&length) {
                Some("is not a pose")
            } else if strict && let Some(last) = &self.poses[drone] {
                self.doubt(drone, last, &pose)
            } else {
                None
            };
        match self.doubts[drone] {
            None => (self.poses[drone], self.mistakes[drone]) = (Some(pose), 0),
            Some(MISTAKEN) => {
                self.mistakes[drone] += 1;
                self.undo_swap(drone, pose);
            }
            Some(_) => {}
        }
    }

    /// Takes a pose that a drone reports of itself. Its pilot judges it.
    pub fn hear(&mut self, drone: usize, pose: Pose, is_on_plan: bool) {
        let last = self.last_on_plan[drone].or(self.poses[drone]);
        self.last_on_plan[drone] = last.filter(|_| !is_on_plan);
        self.observe(drone, pose, false);
    }

    /// Drones are much further apart than they move between two poses. So a body that goes on from
    /// where another drone just was, whose own has gone astray too, is that drone.
    fn undo_swap(&mut self, drone: usize, pose: Pose) {
        let goes_on_from = |last: Pose| {
            (0..=GAP_MAX).contains(&(pose.time - last.time))
                && (pose.position - last.position).norm() < MISTAKEN_M
        };
        let is_its = |&other: &usize| {
            other != drone
                && self.doubts[other] == Some(MISTAKEN)
                && self.poses[other].is_some_and(goes_on_from)
        };
        if let Some(other) = (0..self.poses.len()).find(is_its) {
            // The orientation is that of the wrong pattern of markers.
            self.poses[other] = Some(Pose {
                orientation: None,
                ..pose
            });
            self.mistakes[drone] = 0;
            self.swap = Some([drone.min(other), drone.max(other)]);
        }
    }

    fn doubt(&self, drone: usize, last: &Pose, pose: &Pose) -> Option<&'static str> {
        let moved = (pose.position - last.position).norm();
        let mut others = self
            .poses
            .iter()
            .enumerate()
            .filter(|entry| entry.0 != drone)
            .filter_map(|entry| *entry.1);
        // Beside a drone that is itself unseen, being nearer to it than to oneself is already suspect.
        let range = |other: &Pose| {
            if pose.time - other.time <= GAP_MAX {
                moved.min(MISTAKEN_M)
            } else {
                moved
            }
        };
        if others.any(|other| (pose.position - other.position).norm() < range(&other)) {
            return Some(MISTAKEN);
        }
        let alignment =
            |(a, b): ([f64; 4], [f64; 4])| (0..4).map(|part| a[part] * b[part]).sum::<f64>().abs();
        if last
            .orientation
            .zip(pose.orientation)
            .map_or(1.0, alignment)
            < (TURN_MAX_RAD / 2.0).cos()
        {
            return Some("has flipped");
        }
        (moved > JUMP_PLAY_M + SPEED_MAX * seconds(pose.time - last.time).max(0.0))
            .then_some("has jumped")
    }

    /// All drones' last positions, if all have one, with this stamp.
    pub fn last_seen(&self, time: Micros) -> Option<Truth> {
        let poses: Vec<_> = self.poses.iter().copied().collect::<Option<_>>()?;
        Some(truth_of(time, &poses))
    }

    /// For a frame: the last positions, stamped with the oldest that is fresh, and the drones of the others.
    pub fn fresh(&self, now: Micros) -> Option<(Truth, Vec<usize>)> {
        let usable = |(pose, on_plan): (&Option<Pose>, &Option<Pose>)| on_plan.or(*pose);
        let poses = self.poses.iter().zip(&self.last_on_plan).map(usable);
        let poses: Vec<_> = poses.collect::<Option<_>>()?;
        let (seen, unseen): (Vec<_>, _) =
            (0..poses.len()).partition(|&drone| now - poses[drone].time <= GAP_MAX);
        let time = seen.iter().map(|&drone| poses[drone].time).min()?;
        Some((truth_of(time, &poses), unseen))
    }
}

fn truth_of(time: Micros, poses: &[Pose]) -> Truth {
    let positions = poses.iter().map(|pose| proto::to_point(pose.position));
    Truth {
        time,
        positions: positions.collect(),
        movers: Vec::new(),
        yaws: proto::to_yaws(poses.iter().map(Pose::yaw)),
    }
}

#[cfg(test)]
mod tests {
    use planner::basics::Vec3;

    use super::*;

    fn at(time: Micros, x: f64) -> Pose {
        Pose {
            time,
            position: Vec3::x() * x,
            orientation: Some([0.0, 0.0, 0.0, 1.0]),
        }
    }

    #[test]
    fn two_drones_whose_bodies_are_swapped_keep_their_own_positions() {
        let mut tracker = Tracker::new(2);
        for step in 0..200 {
            let places = [0.0, 0.4].map(|x| at(step * 10_000, x + 0.01 * step as f64));
            let is_swapped = (5..150).contains(&step);
            for drone in 0..2 {
                tracker.observe(drone, places[drone ^ usize::from(is_swapped)], true);
            }
            for (pose, place) in tracker.poses.iter().zip(places) {
                assert!(
                    (pose.unwrap().position - place.position).norm() < 0.011,
                    "{step}"
                );
            }
        }
        assert_eq!(tracker.swap, Some([0, 1]));
    }

    #[test]
    fn a_drone_that_reports_itself_off_its_plan_is_unseen_where_it_was_last_on_it() {
        let mut tracker = Tracker::new(2);
        let mut hear = |time, x, is_on_plan| {
            tracker.hear(0, at(time, x), is_on_plan);
            tracker.hear(1, at(time, 2.0), true);
            let (truth, unseen) = tracker.fresh(time).unwrap();
            (truth.positions[0][0], unseen)
        };
        assert_eq!(hear(0, 0.0, true), (0, vec![]));
        assert_eq!(hear(100_000, 0.2, false), (0, vec![0]));
        assert_eq!(hear(200_000, 0.15, false), (0, vec![0]));
        assert_eq!(hear(300_000, 0.05, true), (50_000, vec![]));
    }

    #[test]
    fn gaps_are_ridden_through_and_jumps_and_swaps_are_not_believed() {
        let mut tracker = Tracker::new(2);
        tracker.observe(0, at(0, 0.0), true);
        assert!(tracker.fresh(0).is_none());
        tracker.observe(1, at(0, 0.5), true);
        tracker.observe(0, at(10_000, -1.0), true);
        assert_eq!(tracker.doubts[0], Some("has jumped"));
        assert!(tracker.fresh(50_000).is_some() && tracker.fresh(100_000).is_none());
        tracker.observe(1, at(90_000, 0.5), true);
        let (truth, unseen) = tracker.fresh(100_000).unwrap();
        assert_eq!(
            (truth.time, truth.positions[0], unseen),
            (90_000, [0; 3], vec![0])
        );
        tracker.observe(0, at(900_000, 0.49), true);
        assert_eq!(tracker.doubts[0], Some("has taken another drone's place"));
        tracker.observe(0, at(900_000, f64::NAN), false);
        assert_eq!(tracker.poses[0], Some(at(0, 0.0)));
        tracker.observe(0, at(900_000, -0.6), true);
        assert_eq!(tracker.poses[0], Some(at(900_000, -0.6)));
        tracker.observe(
            0,
            Pose {
                orientation: Some([0.0, 0.0, 1.0, 0.0]),
                ..at(905_000, -0.6)
            },
            true,
        );
        assert_eq!(tracker.doubts[0], Some("has flipped"));
        for _ in 0..50 {
            tracker.observe(0, at(910_000, 0.5), true);
        }
        tracker.observe(0, at(2_000_000, -0.6), true);
        assert_eq!(tracker.doubts[0], Some(MISTAKEN));
    }
}
