//! Holds hops, the take-off and the landing back while a mover is in their way.

use anyhow::Result;
use basics::{Micros, Streak};

use super::crazyflies::alarm;
use super::session::Session;
use crate::progress::Progress;
use crate::summary::Outcome;

const MOVER_PATIENCE: Micros = mocap_bridge::DWELL_AMONG_MOVERS - 3_000_000;
/// A drone that has stepped aside is back at its place after this long.
const RETURN_TIME: Micros = 1_500_000;

/// Why a drone that cannot dodge should stay as it is.
fn hindrance(session: &mut Session) -> Option<String> {
    let log = session.log();
    if let Some(mover) = log.berth.intruder(&log.monitor.scenario) {
        return Some(format!("mover {mover} is near a drone, or heading for one"));
    }
    if let Some(mover) = log.monitor.lost_mover() {
        return Some(format!("mocap has lost mover {mover}"));
    }
    let has_movers = !log.monitor.scenario.mover_sources.is_empty();
    session.bridge.trouble().filter(|_| has_movers)
}

/// Returns what still hinders when patience ends, or the flight fails.
pub(super) async fn wait_for_movers(
    session: &mut Session<'_>,
    what: &str,
) -> Result<Option<String>> {
    let deadline = transport::now() + MOVER_PATIENCE;
    let Some(mut cause) = hindrance(session) else {
        return Ok(None);
    };
    let mut is_clear = Streak::default();
    while transport::now() < deadline && alarm(session).is_none() && !session.monitor().has_failed()
    {
        session.turn().await?;
        session
            .console
            .show(Progress::Waiting(format!("the {what} waits: {cause}")));
        let newest = hindrance(session);
        if is_clear.lasts(transport::now(), newest.is_none(), RETURN_TIME) {
            return Ok(None);
        }
        cause = newest.unwrap_or(cause);
    }
    Ok(Some(cause))
}

/// Waits for the movers, and refuses the flight if that is in vain.
pub(super) async fn is_clear_for(session: &mut Session<'_>, what: &str) -> Result<bool> {
    let Some(cause) = wait_for_movers(session, what).await? else {
        return Ok(true);
    };
    let reason = alarm(session).unwrap_or(format!("no {what}, since {cause}"));
    session.monitor().fail(Outcome::Refused, reason);
    Ok(false)
}
