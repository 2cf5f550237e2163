//! Mean and percentiles in fixed memory.

use record::summary::Timing;

/// Values are in µs, and are counted in hundredths of that.
const STEPS: f64 = 100.0;

pub(crate) struct Histogram(hdrhistogram::Histogram<u64>);

impl Default for Histogram {
    fn default() -> Self {
        Self(hdrhistogram::Histogram::new(3).expect("three digits are allowed"))
    }
}

impl Histogram {
    pub fn add(&mut self, values: &[f32]) {
        for &value in values {
            // It grows to hold any value but an absurd one.
            let _ = self.0.record((f64::from(value) * STEPS) as u64);
        }
    }

    pub fn percentile(&self, percent: f64) -> Option<f64> {
        (!self.0.is_empty()).then(|| self.0.value_at_percentile(percent) as f64 / STEPS)
    }

    pub fn timing(&self) -> Timing {
        Timing {
            mean: self.0.mean().round() / STEPS,
            p99: self.percentile(99.0).unwrap_or(0.0),
            max: self.percentile(100.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_timing_has_three_digits() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.timing().max, None);
        histogram.add(&(1..=1000).map(|value| value as f32).collect::<Vec<_>>());
        let Timing { mean, p99, max } = histogram.timing();
        for (found, true_value) in [(mean, 500.5), (p99, 990.0), (max.unwrap(), 1000.0)] {
            assert!((found / true_value - 1.0).abs() < 1e-3, "{found}");
        }
    }
}
