//! Lets agents whose inputs are identical share one replica.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use agent::Replica;
use edge::Setup;
use planner::{Coordinator, Itinerary, Mode};
use proto::Frame;
use scenario::LinkFaults;

pub(super) fn inputs_are_identical(setup: &Setup) -> bool {
    let faults = &setup.faults;
    faults.link == LinkFaults::default()
        && faults.blackout == 0
        && faults.uplink_loss.is_none()
        && faults.schedule.is_empty()
        && !setup.params.independent_sensing
        && setup.params.mode != Mode::Communication
}

/// Whoever gets a frame first applies it.
#[derive(Clone)]
pub(super) struct SharedReplica(Rc<RefCell<Coordinator>>);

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
