//! Waits for every pilot's checks.

use anyhow::{Result, bail};
use planner::basics::{Micros, Streak, Vec3};

use super::session::Session;
use crate::progress::Progress;

/// Mocap gets this long to show every drone, and the other pilots to add their troubles.
const TROUBLE_PATIENCE: Micros = 4_000_000;
const PATIENCE: Micros = 40_000_000;
/// A pilot gives up by itself when its drone falls silent, and a slow dongle takes its time.
const SET_UP_PATIENCE: Micros = 180_000_000;

/// Returns where the drones stand.
pub(super) async fn wait(session: &mut Session<'_>) -> Result<Vec<Vec3>> {
    let began = transport::now();
    let mut is_troubled = Streak::default();
    loop {
        session.turn().await?;
        if let Some(death) = session.bridge.loss.clone().or(session.casualty.take()) {
            bail!("{death}");
        }
        let troubles = troubles(session);
        let unchecked = session.pilots.unchecked().join(", ");
        if unchecked.is_empty()
            && troubles.is_empty()
            && let Some(stands) = session.pilots.positions()
        {
            return Ok(stands);
        }
        if let Some(reason) = session.console.interruption() {
            bail!("{reason}");
        }
        if is_troubled.lasts(transport::now(), !troubles.is_empty(), TROUBLE_PATIENCE) {
            bail!("preflight failed\n  {}", troubles.join("\n  "));
        }
        let patience = if session.pilots.are_all_heard() {
            SET_UP_PATIENCE
        } else {
            PATIENCE
        };
        if transport::now() - began > patience {
            bail!(
                "preflight failed: no word from the pilots of {unchecked}; do they run with --pilot?"
            );
        }
        session
            .console
            .show(Progress::Waiting(format!("preflight of {unchecked}")));
    }
}

fn troubles(session: &Session) -> Vec<String> {
    let mut troubles: Vec<_> = session.pilots.troubles().collect();
    troubles.extend(session.bridge.trouble());
    troubles
}
