//! Tells a lasting condition from a passing one.

use super::units::Micros;

/// Since when something has been true without a break.
#[derive(Clone, Debug, Default)]
pub struct Streak {
    since: Option<Micros>,
}

impl Streak {
    /// Notes whether it is true now, and returns whether it has been for `span`.
    pub fn lasts(&mut self, now: Micros, is_true: bool, span: Micros) -> bool {
        if !is_true {
            self.since = None;
            return false;
        }
        now - *self.since.get_or_insert(now) >= span
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_break_starts_the_count_again() {
        let mut streak = Streak::default();
        assert!(!streak.lasts(0, true, 10));
        assert!(streak.lasts(10, true, 10));
        assert!(!streak.lasts(11, false, 10));
        assert!(!streak.lasts(20, true, 10));
        assert!(streak.lasts(30, true, 10));
    }
}
