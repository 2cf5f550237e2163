//! Why a flight has failed.

use planner::basics::Micros;
use record::summary::Outcome;

#[derive(Clone)]
pub(super) struct Failure {
    pub outcome: Outcome,
    pub reason: String,
    pub time: Micros,
}

#[derive(Default)]
pub(super) struct Verdict {
    /// The first stands, unless a breach follows it.
    failure: Option<Failure>,
    /// The first by a mover, or by a drone without radio. Nobody can promise to prevent that, so it hides no other failure.
    touch: Option<Failure>,
}

impl Verdict {
    pub fn would_change(&self, outcome: Outcome) -> bool {
        match &self.failure {
            None => true,
            Some(first) => outcome == Outcome::Breach && first.outcome != Outcome::Breach,
        }
    }

    pub fn replace(&mut self, mut failure: Failure) {
        if let Some(first) = &self.failure {
            failure.reason += &format!(", after: {}", first.reason);
        }
        self.failure = Some(failure);
    }

    pub fn note_touch(&mut self, reason: String, time: Micros) {
        self.touch.get_or_insert(Failure {
            outcome: Outcome::Breach,
            reason,
            time,
        });
    }

    pub fn outcome_but_for_touches(&self) -> Outcome {
        self.failure
            .as_ref()
            .map_or(Outcome::Arrived, |failure| failure.outcome)
    }

    /// Both in one.
    pub fn whole(&self) -> Option<Failure> {
        let Some(mut touch) = self.touch.clone() else {
            return self.failure.clone();
        };
        if let Some(failure) = &self.failure {
            touch.reason += &format!("; also: {}", failure.reason);
            touch.time = touch.time.min(failure.time);
        }
        Some(touch)
    }
}
