//! The emergency stop.

use std::collections::BTreeMap;

use anyhow::Result;
use planner::Micros;
use proto::bus::Bus;
use proto::hardware::{PilotStatus, Poses, Stage};
use proto::{codec, keys};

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
    let deadline = proto::now() + PATIENCE;
    let mut drones = 0;
    let mut stages = BTreeMap::new();
    loop {
        send(bus);
        proto::sleep_until(proto::now() + REPEAT).await;
        for letter in inbox.batch(None) {
            if letter.topic {
                stages.extend(
                    letter.agent.zip(
                        codec::decode(&letter.bytes)
                            .ok()
                            .map(|(_, status): (_, PilotStatus)| status.stage),
                    ),
                );
            } else if let Ok((_, Poses { poses, .. })) = codec::decode(&letter.bytes) {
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
        let has_listened = proto::now() > deadline - PATIENCE + 500_000;
        if (drones > 0 && has_listened && !confirmed.contains(&false)) || proto::now() > deadline {
            return Ok(confirmed);
        }
    }
}
