//! Tells when a swarm last moved.

use planner::basics::{Micros, Vec3};

/// A swarm stands still while every drone stays near where it was when one last moved. So noise
/// does not count as motion, and a slow crawl does.
#[derive(Clone, Debug)]
pub(crate) struct Standstill {
    tolerance_m: f64,
    places: Vec<Vec3>,
    since: Micros,
}

impl Standstill {
    pub fn new(tolerance_m: f64, now: Micros) -> Self {
        Self {
            tolerance_m,
            places: Vec::new(),
            since: now,
        }
    }

    pub fn observe(&mut self, time: Micros, positions: impl Iterator<Item = Vec3> + Clone) {
        let mut pairs = positions.clone().zip(&self.places);
        let has_moved = pairs.any(|(now, then)| (now - then).norm() > self.tolerance_m);
        if has_moved || self.places.is_empty() {
            self.places.clear();
            self.places.extend(positions);
            self.since = time;
        }
    }

    /// Forgives the standstill up to `time`.
    pub fn restart(&mut self, time: Micros) {
        self.since = time;
    }

    pub fn since(&self) -> Micros {
        self.since
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crawl_counts_as_motion_and_a_tremor_does_not() {
        let mut standstill = Standstill::new(0.05, 0);
        let mut since = |time, x: f64| {
            standstill.observe(time, [Vec3::y(), Vec3::x() * x].into_iter());
            standstill.since()
        };
        assert_eq!(since(1, 0.0), 1);
        assert_eq!(since(2, -0.04), 1);
        assert_eq!(since(3, 0.04), 1);
        assert_eq!(since(4, 0.06), 4);
    }
}
