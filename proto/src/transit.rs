//! Tells how old a message is, when its sender's clock is not ours.

use std::collections::VecDeque;

use planner::basics::Micros;

/// Longer than any backlog that a flight survives, so that a backlog never passes for an offset.
/// Clocks that drift by 100 ppm part by 2 ms in this time.
const MEMORY: Micros = 20_000_000;

/// The quickest recent transit. That is the clocks' offset plus the least delay, and what another
/// message took on top of it is real age.
#[derive(Default)]
pub struct QuickestTransit {
    /// Times of arrival with their transits. Both rise along the queue.
    candidates: VecDeque<(Micros, Micros)>,
    last_sent: Micros,
}

impl QuickestTransit {
    /// Notes a message, and returns what to add to a time of the sender's to put it on our clock.
    pub fn note(&mut self, sent: Micros, received: Micros) -> Micros {
        // A clock that stands, steps back or has just given a wild time tells nothing of the past.
        if sent <= std::mem::replace(&mut self.last_sent, sent) {
            self.candidates.clear();
        }
        let transit = received.saturating_sub(sent);
        while self
            .candidates
            .pop_back_if(|newest| newest.1 >= transit)
            .is_some()
        {}
        while self
            .candidates
            .pop_front_if(|oldest| received - oldest.0 > MEMORY)
            .is_some()
        {}
        self.candidates.push_back((received, transit));
        self.candidates[0].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backlog_counts_as_age_and_a_broken_clock_does_not() {
        let mut quickest = QuickestTransit::default();
        assert_eq!(quickest.note(0, 7_000), 7_000);
        assert_eq!(quickest.note(10_000, 15_000), 5_000);
        for sent in (20_000..5_000_000).step_by(10_000) {
            assert_eq!(quickest.note(sent, sent + 160_000), 5_000);
        }
        assert_eq!(
            quickest.note(30_000_000, 30_009_000),
            9_000,
            "the past is forgotten"
        );
        quickest.note(99_000_000, 30_019_000);
        assert_eq!(
            quickest.note(30_020_000, 30_029_000),
            9_000,
            "after one wild time"
        );
        assert_eq!(quickest.note(0, 30_039_000), 30_039_000, "after a restart");
    }
}
