//! Finds the closest pair by sweeping along x.

use proto::Xyz;
use scenario::Scenario;

pub(crate) fn distance(a: Xyz, b: Xyz) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

pub(crate) struct Sweep {
    downwash: f64,
    /// Nearly sorted from the last sample.
    order: Vec<usize>,
}

impl Sweep {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            downwash: scenario.mission.vehicle.downwash,
            order: (0..scenario.agents()).collect(),
        }
    }

    /// The least distance, with z divided by the downwash factor, and who has it.
    pub fn closest(&mut self, positions: &[Xyz]) -> Option<(f64, [usize; 2])> {
        self.order
            .sort_by(|&a, &b| positions[a][0].total_cmp(&positions[b][0]));
        let squashed = |[x, y, z]: Xyz| [x, y, z / self.downwash];
        let mut least = f64::INFINITY;
        let mut pair = None;
        for (rank, &a) in self.order.iter().enumerate() {
            for &b in &self.order[rank + 1..] {
                if positions[b][0] - positions[a][0] >= least {
                    break;
                }
                if (positions[b][1] - positions[a][1]).abs() >= least {
                    continue;
                }
                let gap = distance(squashed(positions[a]), squashed(positions[b]));
                if gap < least {
                    least = gap;
                    pair = Some([a.min(b), a.max(b)]);
                }
            }
        }
        Some((least, pair?))
    }
}
