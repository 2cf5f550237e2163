//! The emergency stop.

use std::collections::BTreeMap;

use anyhow::Result;
use planner::basics::Micros;
use proto::pilots::{PilotStatus, Poses, Stage};
use proto::{clock, keys};
use transport::Bus;

const AGENTS_MAX: usize = planner::Mission::AGENTS_MAX;
const REPEAT: Micros = 50_000;
/// Every pilot gets this long to be heard from.
const LISTENING: Micros = 500_000;
const PATIENCE: Micros = 4_000_000;

#[derive(Clone, Copy)]
enum Topic {
    Pilot,
    Poses,
}

pub(super) fn send(bus: &Bus) {
    bus.put_bytes(keys::STOP, Vec::new());
}

/// Cuts all motors. Returns, per drone of the flight, whether its firmware has confirmed it.
pub async fn emergency_stop(bus: &Bus) -> Result<Vec<bool>> {
    let mut inbox = bus.inbox(&[
        (&keys::vehicle_status(keys::ANY), Topic::Pilot),
        (keys::POSES, Topic::Poses),
    ])?;
    let began = clock::now();
    let mut drones = 0;
    let mut stages = BTreeMap::new();
    loop {
        send(bus);
        transport::sleep_until(clock::now() + REPEAT).await;
        for message in inbox.batch(None) {
            match message.topic {
                Topic::Pilot => {
                    if let Ok(drone) = message.sender(AGENTS_MAX)
                        && let Ok((_, status)) = message.read_any_run::<PilotStatus>()
                    {
                        stages.insert(drone, status.stage);
                        drones = drones.max(drone + 1);
                    }
                }
                Topic::Poses => {
                    if let Ok((_, Poses { poses, .. })) = message.read_any_run() {
                        drones = drones.max(poses.len().min(AGENTS_MAX));
                    }
                }
            }
        }
        let confirmed: Vec<_> = (0..drones)
            .map(|drone| stages.get(&drone) == Some(&Stage::Stopped))
            .collect();
        let waited = clock::now() - began;
        let all_confirmed = drones > 0 && !confirmed.contains(&false);
        if (all_confirmed && waited > LISTENING) || waited > PATIENCE {
            return Ok(confirmed);
        }
    }
}
