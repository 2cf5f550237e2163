//! Numbers the telemetry, and keeps it for an orchestrator whose session broke for a while.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use proto::Telemetry;

/// Half a minute, which is three times as long as the orchestrator waits for a silent bridge.
const KEPT_MAX: usize = 1500;

#[derive(Default)]
pub(crate) struct Backlog {
    kept: VecDeque<Arc<Telemetry>>,
    made: u64,
    next_to_send: u64,
}

impl Backlog {
    pub fn push(&mut self, telemetry: Telemetry) {
        if self.kept.len() == KEPT_MAX {
            self.kept.pop_front();
        }
        self.kept.push_back(Arc::new(Telemetry {
            number: self.made,
            ..telemetry
        }));
        self.made += 1;
    }

    pub fn numbers(&self) -> Range<u64> {
        self.made - self.kept.len() as u64..self.made
    }

    pub fn rewind(&mut self, from: u64) {
        self.next_to_send = self.next_to_send.min(from);
    }

    /// Offers all that is unsent, in order, until one is refused.
    pub fn send(&mut self, mut is_taken: impl FnMut(Arc<Telemetry>) -> bool) {
        let first = self.numbers().start;
        self.next_to_send = self.next_to_send.max(first);
        let unsent = self.kept.range((self.next_to_send - first) as usize..);
        self.next_to_send += unsent
            .take_while(|&telemetry| is_taken(telemetry.clone()))
            .count() as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(backlog: &mut Backlog, room: usize) -> Vec<u64> {
        let mut numbers = Vec::new();
        backlog.send(|telemetry| {
            (numbers.len() < room)
                .then(|| numbers.push(telemetry.number))
                .is_some()
        });
        numbers
    }

    #[test]
    fn it_resumes_after_a_refusal_and_rewinds_as_far_as_it_remembers() {
        let mut backlog = Backlog::default();
        for _ in 0..5 {
            backlog.push(Telemetry::default());
        }
        assert_eq!(sent(&mut backlog, 2), [0, 1]);
        assert_eq!(sent(&mut backlog, 9), [2, 3, 4]);
        backlog.rewind(u64::MAX);
        assert!(sent(&mut backlog, 9).is_empty());
        backlog.rewind(3);
        assert_eq!(sent(&mut backlog, 9), [3, 4]);
        for _ in 0..KEPT_MAX {
            backlog.push(Telemetry::default());
        }
        backlog.rewind(0);
        assert_eq!(
            (sent(&mut backlog, 1), backlog.numbers()),
            (vec![5], 5..1505)
        );
    }
}
