//! Why a flight has failed.

use basics::Micros;

use crate::summary::Outcome;

pub(super) struct Failure {
    pub outcome: Outcome,
    pub reason: String,
    pub time: Micros,
}

/// The first failure stands, unless a breach follows it.
#[derive(Default)]
pub(super) struct Verdict(pub Option<Failure>);

impl Verdict {
    pub fn would_change(&self, outcome: Outcome) -> bool {
        match &self.0 {
            None => true,
            Some(first) => outcome == Outcome::Breach && first.outcome != Outcome::Breach,
        }
    }

    pub fn replace(&mut self, mut failure: Failure) {
        if let Some(first) = &self.0 {
            failure.reason += &format!(", after: {}", first.reason);
        }
        self.0 = Some(failure);
    }
}
