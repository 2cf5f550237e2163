//! `mc-swarm run`: real processes, simulated vehicles.

use std::sync::Arc;

use anyhow::{Result, ensure};
use edge::Setup;
use physics::Vehicles;
use proto::TICK;
use scenario::Scenario;

use super::Options;
use super::processes::Processes;
use super::session::Session;
use crate::summary::{Outcome, Summary};

/// Past this, one computer runs out of threads and sockets; `sim` has no such limit.
const LOCAL_AGENTS_MAX: usize = 200;

pub async fn run(scenario: Arc<Scenario>, options: Options<'_>) -> Result<Summary> {
    let mut processes = None;
    if options.attach.is_none() {
        ensure!(
            scenario.agents() <= LOCAL_AGENTS_MAX,
            "`run` starts at most {LOCAL_AGENTS_MAX} agents; use `sim` for more"
        );
        let processes = processes.insert(Processes::new(options.program.clone(), &options.folder)?);
        processes.spawn_bridge("127.0.0.1:0", &[])?;
        (0..scenario.agents()).try_for_each(|agent| processes.spawn_agent(agent))?;
    }
    let mut session =
        Session::open(options, Setup::new(&scenario, transport::now()), processes).await?;
    session.shadow = Some(Vehicles::new(
        &session.setup,
        scenario.mission.tasks.iter().map(|task| task.start),
    ));
    session.load(scenario)?;
    if session.gather().await? {
        session.begin();
    }
    while !session.monitor().is_over() {
        session.turn().await?;
        session.show(|session| session.monitor().progress());
        if let Some(reason) = session.bridge_loss.clone() {
            session.monitor().fail(Outcome::Aborted, reason);
            coast(&mut session);
        } else if session.interrupts > 0 {
            session
                .monitor()
                .fail(Outcome::Aborted, "interrupted".into());
        }
    }
    session.finish().await
}

/// The simulated vehicles died with the bridge. Real ones would finish their plans, so ours do too.
fn coast(session: &mut Session) {
    let (Some(mut shadow), lease) = (
        session.shadow.take(),
        session.setup.params.lease_for(&session.setup.vehicle),
    ) else {
        return;
    };
    session.monitor().event(
        "from here on, positions are simulated by the orchestrator from the last plans".into(),
    );
    (0..(lease + 2_000_000) / TICK).for_each(|_| session.monitor().truth(&shadow.tick()));
}
