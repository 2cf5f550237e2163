//! Lets each drone hop, and then all take off, each time that no mover is in the way.

use anyhow::Result;
use planner::basics::{Micros, Streak};
use proto::hardware::{Order, Stage};
use record::summary::Outcome;

use super::session::Session;
use crate::progress::Progress;

const PATIENCE: Micros = 20_000_000;
/// Once a mover has been in the way, it must stay clear for this long.
const CLEAR_FOR: Micros = 1_500_000;

/// Returns whether the frames have been started. If not, the monitor knows why.
pub(super) async fn begin(session: &mut Session<'_>) -> Result<bool> {
    for drone in 0..session.setup.agents {
        if !wait_for_movers(session, "test hop").await? {
            return Ok(false);
        }
        session.bridge.give(Order::Hop(drone));
        let what = format!("the test hop of {}", session.pilots.drones[drone].name);
        let is_hopping =
            |session: &mut Session| session.pilots.statuses[drone].stage != Stage::Hopped;
        if !wait_while(session, &what, |session| {
            is_hopping(session).then(|| "it is not over".into())
        })
        .await?
        {
            return Ok(false);
        }
    }
    let is_clear = wait_for_movers(session, "take-off").await?;
    if is_clear {
        session.monitor().event("take-off".into());
        session.bridge.give(Order::TakeOff);
        session.begin();
    }
    Ok(is_clear)
}

/// Why a drone that cannot dodge should stay as it is.
fn hindrance(session: &mut Session) -> Option<String> {
    let log = session.log();
    if let Some(mover) = log.intruders.intruder(&log.monitor.scenario) {
        return Some(format!("mover {mover} is near a drone, or heading for one"));
    }
    let has_movers = !log.monitor.scenario.mover_sources.is_empty();
    session.bridge.trouble().filter(|_| has_movers)
}

async fn wait_for_movers(session: &mut Session<'_>, what: &str) -> Result<bool> {
    let (mut cause, mut is_clear) = (None, Streak::default());
    let still_hinders = |session: &mut Session| {
        let newest = hindrance(session);
        let is_over = is_clear.lasts(transport::now(), newest.is_none(), CLEAR_FOR);
        cause = newest.or(cause.take());
        cause.clone().filter(|_| !is_over)
    };
    wait_while(session, &format!("the {what}"), still_hinders).await
}

/// Waits while there is a cause to. If the flight fails first or patience ends, returns false.
async fn wait_while(
    session: &mut Session<'_>,
    what: &str,
    mut cause: impl FnMut(&mut Session) -> Option<String>,
) -> Result<bool> {
    let deadline = transport::now() + PATIENCE;
    while let Some(cause) = cause(session).filter(|_| !session.monitor().is_over()) {
        session.turn().await?;
        session
            .console
            .show(Progress::Waiting(format!("waiting for {what}: {cause}")));
        if let Some(reason) = session.console.interruption() {
            session.monitor().fail(Outcome::Aborted, reason);
        } else if let Some(reason) = session.bridge.loss.clone() {
            session.monitor().fail(Outcome::Refused, reason);
        } else if transport::now() > deadline {
            session.monitor().fail(
                Outcome::Refused,
                format!("gave up on {what}, since {cause}"),
            );
        }
    }
    Ok(!session.monitor().is_over())
}
