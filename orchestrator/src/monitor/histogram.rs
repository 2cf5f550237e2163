//! Mean and percentiles in fixed memory.

use record::summary::Timing;

/// Bins grow by 2% from 0.01 µs, which reaches past a minute.
const BINS: usize = 1200;
const LEAST: f64 = 0.01;
const GROWTH: f64 = 1.02;

pub(crate) struct Histogram {
    bins: Vec<u64>,
    count: u64,
    sum: f64,
    max: f64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self {
            bins: vec![0; BINS],
            count: 0,
            sum: 0.0,
            max: 0.0,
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
            self.max = self.max.max(value);
        }
    }

    /// The top of the bin that holds it.
    pub fn percentile(&self, percent: u64) -> Option<f64> {
        let mut seen = 0;
        let bin = self.bins.iter().position(|count| {
            seen += count;
            seen > 0 && seen * 100 >= self.count * percent
        })?;
        Some(LEAST * GROWTH.powi(bin as i32 + 1))
    }

    pub fn timing(&self) -> Timing {
        let round = |value: f64| (value * 100.0).round() / 100.0;
        self.percentile(99)
            .map_or_else(Timing::default, |p99| Timing {
                mean: round(self.sum / self.count as f64),
                p99: round(p99),
                max: Some(round(self.max)),
            })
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
        assert_eq!(timing.max, Some(1000.0));
    }
}
