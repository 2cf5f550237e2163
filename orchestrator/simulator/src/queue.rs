//! Events in order of time, then of scheduling.

use std::collections::BTreeMap;

use planner::basics::Micros;

pub(crate) struct Queue<E> {
    events: BTreeMap<(Micros, u64), E>,
    scheduled: u64,
}

impl<E> Queue<E> {
    pub fn new() -> Self {
        Self {
            events: BTreeMap::new(),
            scheduled: 0,
        }
    }

    pub fn push(&mut self, time: Micros, event: E) {
        self.scheduled += 1;
        self.events.insert((time, self.scheduled), event);
    }

    pub fn pop(&mut self) -> Option<(Micros, E)> {
        let ((time, _), event) = self.events.pop_first()?;
        Some((time, event))
    }
}
