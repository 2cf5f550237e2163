//! Ranks items by real numbers, which have no order of their own in Rust.

use std::borrow::Borrow;

pub(crate) trait Ranking: Iterator + Sized {
    /// At least 0.
    fn largest(self) -> f64
    where
        Self::Item: Borrow<f64>,
    {
        self.fold(0.0, |largest, value| value.borrow().max(largest))
    }

    /// The first of those that tie.
    fn least_by(self, rank: impl Fn(&Self::Item) -> f64) -> Option<Self::Item> {
        self.min_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    /// The last of those that tie.
    fn most_by(self, rank: impl Fn(&Self::Item) -> f64) -> Option<Self::Item> {
        self.max_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    /// The least first. Those that tie keep their order.
    fn ranked_by(self, rank: impl Fn(&Self::Item) -> f64) -> Vec<Self::Item> {
        let mut items: Vec<_> = self.collect();
        items.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        items
    }
}

impl<I: Iterator> Ranking for I {}
