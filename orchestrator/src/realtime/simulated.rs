//! `mc-swarm run`: real processes, simulated vehicles.

use std::sync::Arc;

use anyhow::Result;
use models::Vehicles;
use planner::basics::Micros;
use record::summary::{Outcome, Summary};
use scenario::Scenario;
use wire::Setup;

use super::flight_log::TruthSource;
use super::launch;
use super::options::Options;
use super::session::Session;

/// After their last plans, vehicles get this long to come to rest.
const SETTLING: Micros = 2_000_000;

#[tracing::instrument(name = "orchestrator", skip_all, fields(run))]
pub async fn run(scenario: Arc<Scenario>, options: Options<'_>) -> Result<Summary> {
    scenario.scripts()?;
    let processes = match options.attach {
        Some(_) => None,
        None => Some(launch::simulated(&options, scenario.agents())?),
    };
    let setup = Setup::new(&scenario, transport::now());
    let shadow = Vehicles::new(&setup, scenario.mission.tasks.iter().map(|task| task.start));
    let mut session = Session::open(options, setup, &scenario.mover_sources, processes).await?;
    session.load(scenario.clone(), TruthSource::Simulation { shadow })?;
    if session.gather().await? {
        session.begin();
    }
    while !session.monitor().is_over() {
        session.turn().await?;
        session.show_progress();
        if let Some(reason) = session.bridge.loss.clone() {
            session.monitor().fail(Outcome::Aborted, reason);
            session.log().coast(scenario.lease() + SETTLING);
        } else if let Some(reason) = session.console.interruption() {
            session.monitor().interrupt(reason);
        }
    }
    session.finish().await
}
