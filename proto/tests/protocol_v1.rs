//! Every message of protocol 1 keeps the bytes and the attachments that a release gave it.

use std::collections::BTreeSet;

use mc_swarm_proto::hardware::{PilotStatus, Poses, Setpoints};
use mc_swarm_proto::orders::Relay;
use mc_swarm_proto::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Written by release 0.1.0. An entry is a kind, a message as JSON, and its bytes in run 7.
const FIXTURE: &str = include_str!("protocol-v1.txt");
/// The messages that release 0.2.0 added, in the same form.
const ADDED: &str = include_str!("messages-v0.2.txt");
/// Of release 0.2.0. An entry is a kind, a message's bytes, and an attachment with every key.
const ATTACHMENTS: &str = include_str!("attachments-v0.2.txt");

fn bytes_of(hex: &str) -> Vec<u8> {
    (0..hex.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
        .collect()
}

fn entries(fixture: &str) -> impl Iterator<Item = [&str; 3]> {
    let lines = |entry| str::lines(entry).collect::<Vec<_>>().try_into().unwrap();
    fixture.trim().split("\n\n").map(lines)
}

fn check<M: Serialize + DeserializeOwned>(json: &str, hex: &str) {
    let bytes = bytes_of(hex);
    let message: M = serde_json::from_str(json).unwrap();
    assert_eq!(codec::encode(7, &message), bytes, "{json}");
    let (run, decoded) = codec::decode::<M>(&bytes).unwrap();
    assert_eq!(run, 7);
    assert_eq!(serde_json::to_string(&decoded).unwrap(), json);
}

#[test]
fn every_message_keeps_its_bytes() {
    let mut kinds = BTreeSet::new();
    for [kind, json, hex] in entries(FIXTURE).chain(entries(ADDED)) {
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
            "Checkpoint" => check::<Checkpoint>(json, hex),
            "CheckpointRequest" => check::<CheckpointRequest>(json, hex),
            "Relay" => check::<Relay>(json, hex),
            "Setpoints" => check::<Setpoints>(json, hex),
            "Stop" => check::<()>(json, hex),
            "Telemetry" => check::<Telemetry>(json, hex),
            _ => panic!("unknown kind {kind}"),
        }
        kinds.insert(kind);
    }
    assert_eq!(kinds.len(), 18);
}

fn check_attachment<M: Message>(hex: &str, json: &str) {
    let (_, mut message) = codec::decode::<M>(&bytes_of(hex)).unwrap();
    message.attach(json.as_bytes()).unwrap();
    assert_eq!(message.attachment().unwrap(), json.as_bytes(), "{json}");
}

#[test]
fn every_attachment_is_read_and_written_whole() {
    for [kind, hex, json] in entries(ATTACHMENTS) {
        match kind {
            "Beacon" => check_attachment::<Beacon>(hex, json),
            "BridgeReply" => check_attachment::<BridgeReply>(hex, json),
            "BridgeRequest" => check_attachment::<BridgeRequest>(hex, json),
            "Briefing" => check_attachment::<Briefing>(hex, json),
            "Command" => check_attachment::<Command>(hex, json),
            "Control" => check_attachment::<Control>(hex, json),
            "Correction" => check_attachment::<Correction>(hex, json),
            "Frames" => check_attachment::<Frames>(hex, json),
            "PilotStatus" => check_attachment::<PilotStatus>(hex, json),
            "Report" => check_attachment::<Report>(hex, json),
            "Telemetry" => check_attachment::<Telemetry>(hex, json),
            _ => panic!("unknown kind {kind}"),
        }
    }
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
        (keys::ORDER.into(), "orchestrator/order"),
        (keys::RECEIPT.into(), "orchestrator/receipt"),
        (keys::RELAY.into(), "orchestrator/relay"),
        (keys::checkpoint(3), "bridge/3/checkpoint"),
        (keys::checkpoint_request(3), "agent/3/checkpoint"),
        (keys::setpoints(3), "vehicle/3/setpoints"),
    ];
    for (key, name) in released {
        assert_eq!(key, format!("mc-swarm/{name}"));
    }
}
