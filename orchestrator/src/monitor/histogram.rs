//! Mean and 99th percentile in fixed memory.

use crate::summary::Timing;

/// Bins grow by 2% from 0.01 µs, which reaches past a minute.
const BINS: usize = 1200;
const LEAST: f64 = 0.01;
const GROWTH: f64 = 1.02;

pub(crate) struct Histogram {
    bins: Vec<u64>,
    count: u64,
    sum: f64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self {
            bins: vec![0; BINS],
            count: 0,
            sum: 0.0,
        }
    }
}

impl Histogram {
    pub fn add(&mut self, values: &[f32]) {
        for value in values
            .iter()
            .map(|&value| f64::from(value))
            .filter(|value| value.is_finite())
        {
            self.bins[((value / LEAST).log(GROWTH) as usize).min(BINS - 1)] += 1;
            self.count += 1;
            self.sum += value;
        }
    }

    pub fn timing(&self) -> Timing {
        if self.count == 0 {
            return Timing::default();
        }
        let mut seen = 0;
        let bin = self.bins.iter().position(|count| {
            seen += count;
            seen * 100 >= self.count * 99
        });
        let round = |value: f64| (value * 100.0).round() / 100.0;
        Timing {
            mean: round(self.sum / self.count as f64),
            p99: round(LEAST * GROWTH.powi(bin.unwrap_or(0) as i32 + 1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_percentile_is_within_a_bin() {
        let mut histogram = Histogram::default();
        histogram.add(&(1..=1000).map(|value| value as f32).collect::<Vec<_>>());
        let timing = histogram.timing();
        assert!(
            timing.mean == 500.5 && (990.0..1010.0).contains(&timing.p99),
            "{timing:?}"
        );
    }
}
