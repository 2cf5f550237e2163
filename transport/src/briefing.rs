//! How an agent or a pilot learns of a run, and that it is over.

use anyhow::Result;
use planner::basics::Micros;
use proto::codec::{NO_RUN, Reject};
use proto::{Beacon, BridgeRequest, Briefing, clock, keys};

use crate::{Bus, Parent, Received};

const ASK_AGAIN: Micros = 500_000;
/// A child whose orchestrator is gone ends when the bridge has been silent this long.
const ORPHAN_PATIENCE: Micros = 3_000_000;

/// Asks the bridge until a run's briefing will do. `None` if the orchestrator died first.
pub async fn join(
    bus: &Bus,
    agent: usize,
    parent: &Parent,
    will_do: impl Fn(u64, &Briefing) -> bool,
) -> Result<Option<(u64, Briefing)>> {
    let mut inbox = bus.inbox(&[(&keys::briefing(agent), ())])?;
    let mut orphaned_for = 0;
    while orphaned_for < ORPHAN_PATIENCE {
        if parent.is_gone() {
            orphaned_for += ASK_AGAIN;
        }
        bus.put(&keys::request(agent), NO_RUN, &BridgeRequest::Join);
        // A service may have started before its computer's clock was synchronised.
        clock::follow_system_clock();
        let deadline = clock::now() + ASK_AGAIN;
        while let Some(received) = inbox.next(deadline).await {
            match received.read_any_run::<Briefing>() {
                Ok((run, briefing)) if agent < briefing.setup.agents && will_do(run, &briefing) => {
                    return Ok(Some((run, briefing)));
                }
                Ok(_) => {}
                Err(reject) => tracing::warn!(?reject, "cannot read the briefing"),
            }
        }
    }
    Ok(None)
}

/// Follows the bridge's beacon during one run.
pub struct BeaconWatch {
    run: u64,
    heard_at: Micros,
    /// When the beacon first named another run, if it has not named ours since.
    replaced_at: Option<Micros>,
    has_ended: bool,
    pub has_tasks: bool,
}

impl BeaconWatch {
    pub fn new(run: u64) -> Self {
        Self {
            run,
            heard_at: clock::now(),
            replaced_at: None,
            has_ended: false,
            has_tasks: false,
        }
    }

    pub fn hear<T>(&mut self, received: &Received<T>) -> Result<(), Reject> {
        let (run, beacon) = received.read_any_run::<Beacon>()?;
        if run != self.run {
            self.replaced_at.get_or_insert(clock::now());
            return Err(Reject::ForeignRun);
        }
        self.heard_at = clock::now();
        self.replaced_at = None;
        self.has_ended |= beacon.is_over;
        self.has_tasks = beacon.has_tasks;
        Ok(())
    }

    pub fn is_over(&self, parent: &Parent) -> bool {
        let now = clock::now();
        let is_replaced = self
            .replaced_at
            .is_some_and(|since| now - since > ASK_AGAIN);
        let is_orphaned = parent.is_gone() && now - self.heard_at > ORPHAN_PATIENCE;
        self.has_ended || is_replaced || is_orphaned
    }
}
