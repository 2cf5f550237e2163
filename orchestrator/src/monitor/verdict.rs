//! Why a flight has failed.

use basics::Micros;

use crate::summary::Outcome;

pub(super) struct Failure {
    pub outcome: Outcome,
    pub reason: String,
    pub time: Micros,
}

/// The first failure stands, unless a breach follows it. After a mover's touch, the next one is added.
#[derive(Default)]
pub(super) struct Verdict {
    pub failure: Option<Failure>,
    pub is_only_a_touch: bool,
}

impl Verdict {
    pub fn would_change(&self, outcome: Outcome) -> bool {
        match &self.failure {
            None => true,
            Some(_) if self.is_only_a_touch => true,
            Some(first) => outcome == Outcome::Breach && first.outcome != Outcome::Breach,
        }
    }

    pub fn replace(&mut self, mut failure: Failure) {
        let follows_a_touch = std::mem::take(&mut self.is_only_a_touch);
        match &mut self.failure {
            Some(touch) if follows_a_touch => {
                touch.reason += &format!("; then: {}", failure.reason);
                return;
            }
            Some(first) => failure.reason += &format!(", after: {}", first.reason),
            None => {}
        }
        self.failure = Some(failure);
    }

    pub fn note_touch(&mut self, reason: String, time: Micros) {
        let outcome = Outcome::Breach;
        if !self.is_only_a_touch && self.would_change(outcome) {
            let is_first = self.failure.is_none();
            self.replace(Failure {
                outcome,
                reason,
                time,
            });
            self.is_only_a_touch = is_first;
        }
    }
}
