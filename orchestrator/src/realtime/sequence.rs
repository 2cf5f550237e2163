//! Takes the bridge's telemetry in order, each once, and notices what went missing.

use std::ops::Range;

#[derive(Default)]
pub(super) struct Sequence {
    next: u64,
    /// Whether the bridge has lately sent anything up to `next`, and so is on its way there.
    is_moving: bool,
    /// Whether some was missing that the bridge no longer had.
    pub has_skipped: bool,
}

impl Sequence {
    /// Whether this is the one that is due.
    pub fn accepts(&mut self, number: u64) -> bool {
        self.is_moving |= number <= self.next;
        let is_due = number == self.next;
        self.next += u64::from(is_due);
        is_due
    }

    pub fn has_all_of(&self, kept: &Range<u64>) -> bool {
        self.next >= kept.end
    }

    /// The number to ask for again, if nothing of use has come since the last call.
    pub fn missing(&mut self, kept: &Range<u64>) -> Option<u64> {
        let is_stuck = !std::mem::take(&mut self.is_moving) && !self.has_all_of(kept);
        if is_stuck && self.next < kept.start {
            self.next = kept.end;
            self.has_skipped = true;
        }
        is_stuck.then_some(self.next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_asked_for_until_it_is_filled_or_forgotten() {
        let mut sequence = Sequence::default();
        assert_eq!(
            [0, 0, 2].map(|number| sequence.accepts(number)),
            [true, false, false]
        );
        assert_eq!([0, 1].map(|_| sequence.missing(&(0..3))), [None, Some(1)]);
        assert_eq!([1, 2].map(|number| sequence.accepts(number)), [true, true]);
        assert_eq!([0, 1].map(|_| sequence.missing(&(0..3))), [None, None]);
        assert!(!sequence.has_skipped);
        assert_eq!(
            (sequence.missing(&(10..20)), sequence.has_skipped),
            (Some(20), true)
        );
    }
}
