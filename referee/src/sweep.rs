//! Finds the closest pair by sweeping along x.

use proto::Xyz;
use scenario::Scenario;

pub fn distance(a: Xyz, b: Xyz) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

pub struct Sweep {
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

    /// The least distance, with z divided by the downwash factor.
    pub fn closest(&mut self, positions: &[Xyz]) -> Option<f64> {
        let mut least = None;
        self.for_each_pair_within(positions, f64::INFINITY, |gap, _| *least.insert(gap));
        least
    }

    /// Two agents that are closer than the sum of their shares less `play_m`, and that sum.
    /// `closest` is the least distance of any two.
    pub fn too_close(
        &mut self,
        positions: &[Xyz],
        closest: f64,
        shares: &[f64],
        play_m: f64,
    ) -> Option<([usize; 2], f64)> {
        let widest = 2.0 * shares.iter().copied().fold(0.0, f64::max) - play_m;
        let mut found = None;
        if closest < widest {
            self.for_each_pair_within(positions, widest, |gap, [a, b]| {
                if gap < shares[a] + shares[b] - play_m {
                    found = Some(([a, b], shares[a] + shares[b]));
                }
                widest
            });
        }
        found
    }

    /// `visit` returns the range from then on.
    fn for_each_pair_within(
        &mut self,
        positions: &[Xyz],
        mut range: f64,
        mut visit: impl FnMut(f64, [usize; 2]) -> f64,
    ) {
        self.order
            .sort_by(|&a, &b| positions[a][0].total_cmp(&positions[b][0]));
        let squashed = |[x, y, z]: Xyz| [x, y, z / self.downwash];
        for (rank, &a) in self.order.iter().enumerate() {
            for &b in &self.order[rank + 1..] {
                if positions[b][0] - positions[a][0] >= range {
                    break;
                }
                if (positions[b][1] - positions[a][1]).abs() >= range {
                    continue;
                }
                let gap = distance(squashed(positions[a]), squashed(positions[b]));
                if gap < range {
                    range = visit(gap, [a.min(b), a.max(b)]);
                }
            }
        }
    }
}
