//! The emergency stop.

use std::collections::BTreeMap;

use anyhow::Result;
use basics::Micros;
use proto::hardware::{PilotStatus, Poses, Stage};
use proto::{codec, keys};
use transport::Bus;

const REPEAT: Micros = 50_000;
const PATIENCE: Micros = 4_000_000;

pub(super) fn send(bus: &Bus) {
    bus.put(keys::STOP, codec::NO_RUN, &());
}

/// Cuts all motors. Returns, per drone of the flight, whether its firmware has confirmed it.
pub async fn emergency_stop(bus: &Bus) -> Result<Vec<bool>> {
    let mut inbox = bus.inbox(&[
        (&keys::vehicle_status(keys::ANY), true),
        (keys::POSES, false),
    ])?;
    let deadline = transport::now() + PATIENCE;
    let mut drones = 0;
    let mut stages = BTreeMap::new();
    loop {
        send(bus);
        transport::sleep_until(transport::now() + REPEAT).await;
        for message in inbox.batch(None) {
            if message.topic {
                stages.extend(
                    message.agent.zip(
                        message
                            .read_any_run()
                            .ok()
                            .map(|(_, status): (_, PilotStatus)| status.stage),
                    ),
                );
            } else if let Ok((_, Poses { poses, .. })) = message.read_any_run() {
                drones = poses.len();
            }
        }
        drones = drones
            .max(stages.keys().next_back().map_or(0, |last| last + 1))
            .min(planner::Mission::AGENTS_MAX);
        let confirmed: Vec<_> = (0..drones)
            .map(|drone| stages.get(&drone) == Some(&Stage::Stopped))
            .collect();
        // Every pilot gets time to be heard from.
        let has_listened = transport::now() > deadline - PATIENCE + 500_000;
        if (drones > 0 && has_listened && !confirmed.contains(&false))
            || transport::now() > deadline
        {
            return Ok(confirmed);
        }
    }
}
