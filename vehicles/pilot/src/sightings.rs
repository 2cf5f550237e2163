//! The poses that the bridge relays, on the pilot's own clock.

use std::collections::VecDeque;

use planner::basics::{Micros, Vec3};
use proto::QuickestTransit;
use proto::pilots::{Pose, Poses};

pub(crate) const FRESH: Micros = 100_000;
pub(crate) const STALE: Micros = 750_000;
const TRANSITS_KEPT: usize = 50;

pub(crate) struct Sightings {
    own: usize,
    /// Each drone's last pose, stamped as if the network took no time.
    pub poses: Vec<Option<Pose>>,
    /// How long the last few messages seemed to take.
    transits: VecDeque<Micros>,
    quickest: QuickestTransit,
    /// Our clock less the bridge's.
    pub clock_offset: Micros,
}

impl Sightings {
    pub fn new(own: usize, drones: usize) -> Self {
        Self {
            own,
            poses: vec![None; drones],
            transits: VecDeque::new(),
            quickest: QuickestTransit::default(),
            clock_offset: 0,
        }
    }

    pub fn hear(&mut self, received: Micros, message: &Poses) {
        self.transits
            .push_front(received.saturating_sub(message.time));
        self.transits.truncate(TRANSITS_KEPT);
        self.clock_offset = self.quickest.note(message.time, received);
        for (known, heard) in self.poses.iter_mut().zip(&message.poses) {
            if let Some(heard) = heard {
                let time = heard.time.saturating_add(self.clock_offset);
                *known = Some(Pose { time, ..*heard });
            }
        }
    }

    pub fn own(&self) -> Option<Pose> {
        self.poses[self.own]
    }

    /// An old pose would mislead the drone's estimator more than none.
    pub fn fresh(&self, now: Micros) -> Option<Pose> {
        self.own().filter(|pose| now - pose.time <= FRESH)
    }

    pub fn others(&self) -> impl Iterator<Item = Pose> {
        let others = self
            .poses
            .iter()
            .enumerate()
            .filter(|&(drone, _)| drone != self.own);
        others.filter_map(|(_, pose)| *pose)
    }

    /// `None` until every drone has been seen.
    pub fn positions(&self) -> Option<Vec<Vec3>> {
        self.poses
            .iter()
            .map(|pose| pose.map(|pose| pose.position))
            .collect()
    }

    /// The least and the median of the recent transits. The least is mostly the clocks' offset.
    pub fn transit(&self) -> Option<(Micros, Micros)> {
        let mut sorted = Vec::from(self.transits.clone());
        sorted.sort_unstable();
        Some((*sorted.first()?, sorted[sorted.len() / 2]))
    }
}
