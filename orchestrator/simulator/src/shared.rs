//! Lets agents whose inputs are identical share one replica, and the outcome of a search.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use agent::Replica;
use planner::{Coordinator, Itinerary, Mode, Search};
use proto::Frame;
use scenario::{LinkFaults, Scenario};

pub(crate) fn inputs_are_identical(scenario: &Scenario) -> bool {
    let faults = &scenario.faults;
    faults.link == LinkFaults::default()
        && faults.blackout == 0
        && faults.uplink_loss.is_none()
        && faults.schedule.is_empty()
        && !scenario.params.independent_sensing
        && scenario.params.mode != Mode::Communication
}

/// Whoever gets a frame first applies it.
#[derive(Clone)]
pub(crate) struct SharedReplica(Rc<RefCell<Coordinator>>);

impl SharedReplica {
    pub fn new(itinerary: &Arc<Itinerary>) -> Self {
        Coordinator::new(itinerary.clone()).into()
    }
}

impl From<Coordinator> for SharedReplica {
    fn from(state: Coordinator) -> Self {
        Self(Rc::new(RefCell::new(state)))
    }
}

impl Replica for SharedReplica {
    fn apply(&mut self, frame: &Frame, agreed: Option<&[bool]>) {
        let mut state = self.0.borrow_mut();
        if state.steps() == frame.number {
            state.apply(frame, agreed);
        }
    }

    fn read<T>(&self, reader: impl FnOnce(&Coordinator) -> T) -> T {
        reader(&self.0.borrow())
    }
}

/// The searches that were run last, the newest first.
#[derive(Default)]
pub(crate) struct SharedSearches(VecDeque<Search>);

impl SharedSearches {
    pub fn run(&mut self, search: Search) {
        const KEPT: usize = 32;
        if !self.0.iter().any(|known| search.copy_from(known)) {
            search.run();
            self.0.push_front(search);
            self.0.truncate(KEPT);
        }
    }
}
