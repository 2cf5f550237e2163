//! Why a flight has failed.

use basics::Micros;

use crate::summary::Outcome;

pub(super) struct Failure {
    pub outcome: Outcome,
    pub reason: String,
    pub time: Micros,
}

/// The first failure stands, unless a breach follows it. A mover's touch gives way to any.
#[derive(Default)]
pub(super) struct Verdict {
    pub failure: Option<Failure>,
    pub is_only_a_touch: bool,
}

impl Verdict {
    pub fn would_change(&self, outcome: Outcome) -> bool {
        match &self.failure {
            None => true,
            // A flight that is called down for a touch has not failed again by that.
            Some(_) if self.is_only_a_touch => outcome != Outcome::Aborted,
            Some(first) => outcome == Outcome::Breach && first.outcome != Outcome::Breach,
        }
    }

    pub fn replace(&mut self, mut failure: Failure) {
        if let Some(first) = &self.failure {
            failure.reason += &format!(", after: {}", first.reason);
        }
        self.failure = Some(failure);
        self.is_only_a_touch = false;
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
