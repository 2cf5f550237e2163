//! How an agent or a pilot learns of a run, and that it is over.

use anyhow::Result;
use planner::Micros;
use proto::bus::Bus;
use proto::codec::{self, NO_RUN, Reject};
use proto::{Beacon, Briefing, Parent, Request, keys};

const ASK_AGAIN: Micros = 500_000;
/// A child whose orchestrator is gone ends when the bridge has been silent this long.
const ORPHAN_PATIENCE: Micros = 3_000_000;

/// Asks the bridge until a briefing will do. `None` if the orchestrator died first.
pub(crate) async fn fetch(
    bus: &Bus,
    agent: usize,
    parent: &Parent,
    will_do: impl Fn(u64, &Briefing) -> bool,
) -> Result<Option<(u64, Briefing)>> {
    let mut inbox = bus.inbox(&[(&keys::briefing(agent), ())])?;
    let mut tries_as_orphan = 0..ORPHAN_PATIENCE / ASK_AGAIN;
    while !parent.is_gone() || tries_as_orphan.next().is_some() {
        bus.put(&keys::request(agent), NO_RUN, &Request::Join);
        // A service may have started before its computer's clock was synchronised.
        proto::follow_system_clock();
        let deadline = proto::now() + ASK_AGAIN;
        while let Some(letter) = inbox.next(deadline).await {
            match codec::decode::<Briefing>(&letter.bytes) {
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

/// Follows the bridge's beacon.
pub(crate) struct Lookout {
    run: u64,
    heard_at: Micros,
    /// When the beacon first named another run, if it has not named ours since.
    replaced_at: Option<Micros>,
    has_ended: bool,
    pub has_tasks: bool,
}

impl Lookout {
    pub fn new(run: u64) -> Self {
        Self {
            run,
            heard_at: proto::now(),
            replaced_at: None,
            has_ended: false,
            has_tasks: false,
        }
    }

    pub fn hear(&mut self, bytes: &[u8]) -> Result<(), Reject> {
        let (run, beacon) = codec::decode::<Beacon>(bytes)?;
        if run != self.run {
            self.replaced_at.get_or_insert(proto::now());
            return Err(Reject::ForeignRun);
        }
        self.heard_at = proto::now();
        self.replaced_at = None;
        self.has_ended |= beacon.is_over;
        self.has_tasks = beacon.has_tasks;
        Ok(())
    }

    pub fn is_over(&self, parent: &Parent) -> bool {
        let now = proto::now();
        let is_replaced = self
            .replaced_at
            .is_some_and(|since| now - since > ASK_AGAIN);
        self.has_ended || is_replaced || (parent.is_gone() && now - self.heard_at > ORPHAN_PATIENCE)
    }
}
