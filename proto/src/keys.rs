//! Key expressions. The second segment names who may publish. No user text ever enters one.

use std::fmt::Display;

use crate::codec::{LARGE_MESSAGE_MAX, MESSAGE_MAX};

pub const BEACON: &str = "mc-swarm/bridge/beacon";
pub const FRAMES: &str = "mc-swarm/bridge/frames";
pub const POSES: &str = "mc-swarm/bridge/poses";
pub const TELEMETRY: &str = "mc-swarm/bridge/telemetry";
pub const CONTROL: &str = "mc-swarm/orchestrator/control";
pub const STOP: &str = "mc-swarm/orchestrator/stop";
pub const ORDER: &str = "mc-swarm/orchestrator/order";
pub const RECEIPT: &str = "mc-swarm/orchestrator/receipt";
pub const STEER: &str = "mc-swarm/orchestrator/steer";
pub const STATE: &str = "mc-swarm/state";
pub const EXTERNAL_POSE: &str = "mc-swarm/mocap/pose";

/// In place of an agent's number: all of them.
pub const ANY: &str = "*";

macro_rules! per_agent {
    ($($name:ident => $key:literal,)*) => {
        $(pub fn $name(agent: impl Display) -> String {
            format!($key, agent)
        })*
    };
}

per_agent! {
    briefing => "mc-swarm/bridge/{}/briefing",
    reply => "mc-swarm/bridge/{}/reply",
    request => "mc-swarm/agent/{}/request",
    peer => "mc-swarm/agent/{}/peer",
    command => "mc-swarm/agent/{}/command",
    status => "mc-swarm/agent/{}/status",
    vehicle_reply => "mc-swarm/vehicle/{}/reply",
    vehicle_status => "mc-swarm/vehicle/{}/status",
    own_pose => "mc-swarm/vehicle/{}/pose",
    setpoints => "mc-swarm/vehicle/{}/setpoints",
    external_setpoint => "mc-swarm/vehicle/{}/setpoint",
}

/// The agent's number in a per-agent key.
pub fn agent_in(key: &str) -> Option<usize> {
    key.split('/').nth(2)?.parse().ok()
}

/// The longest message on a key, in bytes.
pub fn size_limit(key: &str) -> usize {
    let is_large = ["/briefing", "/request", "/reply"]
        .iter()
        .any(|end| key.ends_with(end));
    if is_large || [CONTROL, TELEMETRY, ORDER].contains(&key) {
        LARGE_MESSAGE_MAX
    } else {
        MESSAGE_MAX
    }
}

/// Whether those who publish on a key also subscribe to it, and must not hear themselves.
pub fn is_broadcast(key: &str) -> bool {
    key.ends_with("/peer")
}
