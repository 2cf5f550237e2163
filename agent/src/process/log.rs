//! Logs each change in an agent's state.

use planner::basics::Micros;
use proto::{Phase, Status};
use tracing::{debug, info, warn};

pub(super) struct StateLog {
    lease: Micros,
    last: Option<Status>,
}

impl StateLog {
    pub fn new(lease: Micros) -> Self {
        Self { lease, last: None }
    }

    pub fn note(&mut self, status: &Status) {
        if self
            .last
            .as_ref()
            .is_none_or(|last| last.phase != status.phase)
        {
            log_phase(&status.phase);
        }
        if let Some(last) = &self.last {
            self.log_flight(last, status);
        }
        self.last = Some(status.clone());
    }

    fn log_flight(&self, last: &Status, status: &Status) {
        let step = status.steps;
        if last.steps == 0 && step > 0 {
            info!("the frames have begun");
        }
        let is_starved = |status: &Status| status.data_age > Some(self.lease);
        match (is_starved(last), is_starved(status)) {
            (false, true) => warn!(
                step,
                "the newest state is older than the lease, so the drone hovers"
            ),
            (true, false) => info!(step, "states are fresh again"),
            _ => {}
        }
        if status.waits_for != last.waits_for {
            debug!(
                step,
                waits_for = status.waits_for,
                "the way ahead has changed"
            );
        }
        if status.is_finished && !last.is_finished {
            info!(step, "every subgoal is at its last goal");
        }
    }
}

fn log_phase(phase: &Phase) {
    match phase {
        Phase::Exchanging(missing) => info!(?missing, "exchanging tasks"),
        Phase::Planning => info!("making the first plan"),
        Phase::CheckingClock => info!("checking the clock"),
        Phase::Ready => info!("ready"),
        Phase::Refused(reason) => warn!("refuses to fly: {reason}"),
    }
}
