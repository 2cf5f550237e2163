//! Keeps each drone's last believable pose.

use planner::Micros;
use planner::internal::seconds;
use proto::Truth;
use proto::hardware::Pose;

/// No drone of ours moves faster, short of falling.
const SPEED_MAX: f64 = 4.0;
const JUMP_PLAY_M: f64 = 0.08;
/// Mistaken for this long, a body is never believed again: by then nothing tells the two apart.
const MISTAKEN_MAX: Micros = 500_000;
const MISTAKEN: &str = "has taken another drone's place";
/// A frame rides through gaps of up to this long, stamped with its oldest pose.
const GAP_MAX: Micros = 60_000;

pub(crate) struct Tracker {
    pub poses: Vec<Option<Pose>>,
    /// Per drone, why its newest pose was not believed.
    pub doubts: Vec<Option<&'static str>>,
    mistaken_since: Vec<Option<Micros>>,
}

impl Tracker {
    pub fn new(drones: usize) -> Self {
        Self { poses: vec![None; drones], doubts: vec![None; drones], mistaken_since: vec![None; drones] }
    }

    /// Until the motors turn, people carry drones about, so nothing is `strict`ly checked.
    pub fn observe(&mut self, drone: usize, pose: Pose, strict: bool) {
        if self.mistaken_since[drone].is_some_and(|since| pose.time - since > MISTAKEN_MAX) {
            return;
        }
        let length = pose.orientation.iter().map(|x| x * x).sum::<f64>();
        self.doubts[drone] =
            if !pose.position.iter().all(|x| x.abs() < 1000.0) || !(0.9..1.1).contains(&length) {
                Some("is not a pose")
            } else {
                self.poses[drone].filter(|_| strict).and_then(|last| self.doubt(drone, &last, &pose))
            };
        match self.doubts[drone] {
            None => (self.poses[drone], self.mistaken_since[drone]) = (Some(pose), None),
            Some(MISTAKEN) => drop(self.mistaken_since[drone].get_or_insert(pose.time)),
            Some(_) => {}
        }
    }

    fn doubt(&self, drone: usize, last: &Pose, pose: &Pose) -> Option<&'static str> {
        let moved = (pose.position - last.position).norm();
        let mut others =
            self.poses.iter().enumerate().filter(|entry| entry.0 != drone).filter_map(|entry| *entry.1);
        if others.any(|other| (pose.position - other.position).norm() < moved) {
            return Some(MISTAKEN);
        }
        (moved > JUMP_PLAY_M + SPEED_MAX * seconds(pose.time - last.time).max(0.0)).then_some("has jumped")
    }

    /// All drones' last positions, if all have one, stamped with the oldest.
    pub fn last_seen(&self) -> Option<Truth> {
        let poses: Vec<_> = self.poses.iter().copied().collect::<Option<_>>()?;
        let positions = poses.iter().map(|pose| proto::to_point(pose.position)).collect();
        Some(Truth { time: poses.iter().map(|pose| pose.time).min()?, positions })
    }

    pub fn fresh(&self, now: Micros) -> Option<Truth> {
        self.last_seen().filter(|seen| now - seen.time <= GAP_MAX)
    }
}

#[cfg(test)]
mod tests {
    use planner::Vec3;

    use super::*;

    fn at(time: Micros, x: f64) -> Pose {
        Pose { time, position: Vec3::x() * x, orientation: [0.0, 0.0, 0.0, 1.0] }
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
        tracker.observe(0, at(900_000, 0.49), true);
        assert_eq!(tracker.doubts[0], Some("has taken another drone's place"));
        tracker.observe(0, at(900_000, f64::NAN), false);
        assert_eq!(tracker.poses[0], Some(at(0, 0.0)));
        tracker.observe(0, at(900_000, -0.6), true);
        assert_eq!(tracker.poses[0], Some(at(900_000, -0.6)));
        [at(910_000, 0.5), at(2_000_000, -0.6)].into_iter().for_each(|pose| tracker.observe(0, pose, true));
        assert_eq!(tracker.doubts[0], Some(MISTAKEN));
    }
}
