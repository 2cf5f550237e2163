//! Every message of protocol 1 keeps the bytes that release 0.1.0 gave it.

use std::collections::BTreeSet;

use mc_swarm_proto::hardware::{PilotStatus, Poses};
use mc_swarm_proto::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Written by release 0.1.0. An entry is a kind, a message as JSON, and its bytes in run 7.
const FIXTURE: &str = include_str!("protocol-v1.txt");

fn check<M: Serialize + DeserializeOwned>(json: &str, hex: &str) {
    let bytes: Vec<u8> = (0..hex.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
        .collect();
    let message: M = serde_json::from_str(json).unwrap();
    assert_eq!(codec::encode(7, &message), bytes, "{json}");
    let (run, decoded) = codec::decode::<M>(&bytes).unwrap();
    assert_eq!(run, 7);
    assert_eq!(serde_json::to_string(&decoded).unwrap(), json);
}

#[test]
fn every_message_keeps_its_bytes() {
    let mut kinds = BTreeSet::new();
    for entry in FIXTURE.trim().split("\n\n") {
        let [kind, json, hex] = entry.lines().collect::<Vec<_>>().try_into().unwrap();
        match kind {
            "Beacon" => check::<Beacon>(json, hex),
            "BridgeReply" => check::<BridgeReply>(json, hex),
            "BridgeRequest" => check::<BridgeRequest>(json, hex),
            "Briefing" => check::<Briefing>(json, hex),
            "Command" => check::<Command>(json, hex),
            "Control" => check::<Control>(json, hex),
            "Correction" => check::<Correction>(json, hex),
            "Frames" => check::<Frames>(json, hex),
            "Peer" => check::<Peer>(json, hex),
            "PilotStatus" => check::<PilotStatus>(json, hex),
            "Poses" => check::<Poses>(json, hex),
            "Report" => check::<Report>(json, hex),
            "Stop" => check::<()>(json, hex),
            "Telemetry" => check::<Telemetry>(json, hex),
            _ => panic!("unknown kind {kind}"),
        }
        kinds.insert(kind);
    }
    assert_eq!(kinds.len(), 14);
}

#[test]
fn every_key_keeps_its_name() {
    let released = [
        (keys::BEACON.into(), "bridge/beacon"),
        (keys::FRAMES.into(), "bridge/frames"),
        (keys::POSES.into(), "bridge/poses"),
        (keys::TELEMETRY.into(), "bridge/telemetry"),
        (keys::CONTROL.into(), "orchestrator/control"),
        (keys::STOP.into(), "orchestrator/stop"),
        (keys::EXTERNAL_POSE.into(), "mocap/pose"),
        (keys::briefing(3), "bridge/3/briefing"),
        (keys::reply(3), "bridge/3/reply"),
        (keys::request(3), "agent/3/request"),
        (keys::peer(3), "agent/3/peer"),
        (keys::command(3), "agent/3/command"),
        (keys::status(3), "agent/3/status"),
        (keys::vehicle_reply(3), "vehicle/3/reply"),
        (keys::vehicle_status(3), "vehicle/3/status"),
    ];
    for (key, name) in released {
        assert_eq!(key, format!("mc-swarm/{name}"));
    }
}
