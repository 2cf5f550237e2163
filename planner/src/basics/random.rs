//! Seeded draws that are the same on every platform.

use oorandom::Rand32;

/// A seeded generator.
#[derive(Clone, Debug)]
pub struct Random(Rand32);

impl Random {
    /// An independent stream for each list of keys.
    pub fn keyed(keys: &[u64]) -> Self {
        let mix = |seed, key: &u64| twox_hash::XxHash64::oneshot(seed, &key.to_le_bytes());
        Self(Rand32::new(keys.iter().fold(0, mix)))
    }

    /// A stream of its own, whose draws leave this one alone.
    pub fn fork(&mut self) -> Self {
        Self::keyed(&[self.bits().into()])
    }

    /// 32 random bits.
    pub fn bits(&mut self) -> u32 {
        self.0.rand_u32()
    }

    /// Uniform in `0..count`, which must not be empty.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.rand_range(0..count as u32) as usize
    }

    /// Uniform in `low..high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.bits()) / 4_294_967_296.0
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    /// Puts the items in a uniformly random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
