//! How an agent or a pilot learns of a run, and that it is over.

use anyhow::Result;
use planner::basics::Micros;
use proto::codec::{NO_RUN, Reject};
use proto::{Beacon, BridgeRequest, Briefing, Impairments, Task, keys};
use scenario::Faults;
use transport::{Bus, Parent, Received};

use crate::setup::Setup;

const ASK_AGAIN: Micros = 500_000;
/// A child whose orchestrator is gone ends when the bridge has been silent this long.
const ORPHAN_PATIENCE: Micros = 3_000_000;

pub struct Joined {
    pub run: u64,
    /// Without faults.
    pub setup: Setup,
    pub task: Option<Task>,
    /// Those that this computer is to inject.
    pub faults: Faults,
}

#[derive(Clone, Copy)]
enum Topic {
    Impairments,
    Briefing,
}

/// A bridge of an earlier release has the faults in its briefing, and sends no impairments.
fn read(received: &Received<Topic>, impairments: &Option<(u64, Faults)>) -> Result<Joined, Reject> {
    let (run, Briefing { setup, task }) = received.read_any_run()?;
    let setup = Setup::read(&setup)?;
    let sent = impairments.clone().filter(|sent| sent.0 == run);
    Ok(Joined {
        run,
        task,
        faults: sent.map_or_else(|| setup.faults.clone(), |sent| sent.1),
        setup: setup.without_faults(),
    })
}

/// Asks the bridge until a briefing will do. `None` if the orchestrator died first.
pub async fn join(
    bus: &Bus,
    agent: usize,
    parent: &Parent,
    will_do: impl Fn(&Joined) -> bool,
) -> Result<Option<Joined>> {
    let mut inbox = bus.inbox(&[
        (&keys::impairments(agent), Topic::Impairments),
        (&keys::briefing(agent), Topic::Briefing),
    ])?;
    let mut impairments = None;
    let mut orphaned_for = 0;
    while orphaned_for < ORPHAN_PATIENCE {
        if parent.is_gone() {
            orphaned_for += ASK_AGAIN;
        }
        bus.put(&keys::request(agent), NO_RUN, &BridgeRequest::Join);
        // A service may have started before its computer's clock was synchronised.
        transport::follow_system_clock();
        let deadline = transport::now() + ASK_AGAIN;
        while let Some(received) = inbox.next(deadline).await {
            if let Topic::Impairments = received.topic {
                let parse =
                    |(run, Impairments(json))| Some((run, serde_json::from_str(&json).ok()?));
                impairments = received.read_any_run().ok().and_then(parse);
                continue;
            }
            match read(&received, &impairments) {
                Ok(joined) if agent < joined.setup.agents && will_do(&joined) => {
                    return Ok(Some(joined));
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
            heard_at: transport::now(),
            replaced_at: None,
            has_ended: false,
            has_tasks: false,
        }
    }

    pub fn hear<T>(&mut self, received: &Received<T>) -> Result<(), Reject> {
        let (run, beacon) = received.read_any_run::<Beacon>()?;
        if run != self.run {
            self.replaced_at.get_or_insert(transport::now());
            return Err(Reject::ForeignRun);
        }
        self.heard_at = transport::now();
        self.replaced_at = None;
        self.has_ended |= beacon.is_over;
        self.has_tasks = beacon.has_tasks;
        Ok(())
    }

    pub fn is_over(&self, parent: &Parent) -> bool {
        let now = transport::now();
        let is_replaced = self
            .replaced_at
            .is_some_and(|since| now - since > ASK_AGAIN);
        let is_orphaned = parent.is_gone() && now - self.heard_at > ORPHAN_PATIENCE;
        self.has_ended || is_replaced || is_orphaned
    }
}
