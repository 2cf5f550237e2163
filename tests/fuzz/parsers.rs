//! Feeds the parser that `PARSER` names. `docs/architecture.md` has the command.

#![no_main]

// By path, since they are private to their crates.
#[allow(dead_code)]
#[path = "../../mocap-bridge/src/natnet/decode.rs"]
mod decode;
#[allow(dead_code)]
#[path = "../../mocap-bridge/src/natnet/ids.rs"]
mod ids;

// The software drone, which names these modules from the root of its crate.
#[allow(dead_code)]
#[path = "../../vehicles/emulator/src"]
mod emulator {
    pub mod arming;
    pub mod crtp;
    pub mod firmware;
    pub mod lighthouse;
    pub mod logged;
    pub mod streams;
    pub mod tables;
}
// Where the decoder looks for it.
use emulator::{arming, firmware, lighthouse, logged, tables};
use mocap_bridge as capture;

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use mocap_bridge::{Capture, Run};
use models::crazyflie::{Airframe, Body};
use planner::basics::{Random, Vec3};
use proto::orders::SteeringRequest;
use proto::{Load, Phase, Status, codec};
use scenario::{BaseStations, Fleet, MocapFile, Model, Overrides, Scenario, WorldSettings};
use serde::de::DeserializeOwned;

const ROS_MAP: &str = "image: a.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2";
const SCEN: &str = "version 1\n0 a.map 3 2 0 0 2 0 4";
const MAP: &str = "type octile\nheight 2\nwidth 3\nmap\n.T.\n...";

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

static SWARM: LazyLock<Arc<Scenario>> = LazyLock::new(|| {
    let flags = Overrides {
        agents: Some(3),
        ..Default::default()
    };
    let scenario = scenario::load("empty".as_ref(), &flags, Model::Crazyflie);
    Arc::new(scenario.expect("a built-in"))
});

fn file(extension: &str, content: impl AsRef<[u8]>) -> PathBuf {
    let folder = std::env::temp_dir().join(format!("mc-swarm-fuzz-{}", std::process::id()));
    let path = folder.join("a").with_extension(extension);
    std::fs::create_dir_all(folder)
        .and_then(|()| std::fs::write(&path, content))
        .expect("a scratch file");
    path
}

fn world(path: PathBuf, height: Option<f64>) {
    let settings = WorldSettings {
        file: Some(path),
        height,
        ..Default::default()
    };
    for solid in scenario::read_world(settings, None).unwrap_or_default().0 {
        assert!(solid.min <= solid.max);
    }
}

fn mission(path: PathBuf) {
    let _ = scenario::load(&path, &Overrides::default(), Model::Ideal);
}

/// A bridge whose frames have begun.
fn flight() -> Run {
    let mut run = Run::new(Load::new(SWARM.clone(), Vec::new(), 0).into(), 0);
    let ready = Arc::new(Status {
        phase: Phase::Ready,
        ..Status::default()
    });
    (0..SWARM.agents()).for_each(|agent| run.hear_agent(0, agent, ready.clone()));
    (0..2).for_each(|_| run.measure(run.next_tick(), None, 0));
    run
}

/// As far as the conductor takes it: it assigns the goals and times the tracks.
fn order(json: &[u8]) {
    let mission = &mut flight().conductor.mission;
    mission.hear_order(proto::orders::read(json));
    if let Some(intake) = mission.poll_intake() {
        mission.taken(intake.work_out());
    }
}

fn steer(json: &[u8]) {
    let mut conductor = flight().conductor;
    conductor
        .mission
        .hear_steering(None, SteeringRequest::read(json));
    conductor.take_events();
}

/// As the body of each kind of message in turn.
fn message(body: &[u8]) {
    fn read<M: DeserializeOwned>(bytes: &[u8]) {
        let _ = codec::decode::<M>(bytes);
    }
    let bytes = &[&codec::encode(1, &()), body].concat();
    read::<proto::Beacon>(bytes);
    read::<proto::BridgeReply>(bytes);
    read::<proto::BridgeRequest>(bytes);
    read::<proto::Briefing>(bytes);
    read::<proto::Command>(bytes);
    read::<proto::Control>(bytes);
    read::<proto::Correction>(bytes);
    read::<proto::Frames>(bytes);
    read::<proto::Peer>(bytes);
    read::<proto::Report>(bytes);
    read::<proto::Telemetry>(bytes);
    read::<proto::pilots::OwnPose>(bytes);
    read::<proto::pilots::PilotStatus>(bytes);
    read::<proto::pilots::Poses>(bytes);
}

/// Packets for a software drone with a Lighthouse deck, each after its length.
fn packets(mut bytes: &[u8]) {
    let airframe = Airframe::of(scenario::Airframe::Stock, 0);
    let body = Body::standing(airframe, 0.033, Vec3::zeros(), 0.0);
    let mut random = Random::keyed(&[1]);
    let mut firmware = firmware::Firmware::new(body, 4.0, random.fork());
    let stations = vec![
        (0, Vec3::new(-4.0, 0.5, 2.5)),
        (1, Vec3::new(3.0, 3.0, 2.5)),
    ];
    firmware.lighthouse = Some(lighthouse::Deck::new(stations, Vec3::zeros(), random));
    let mut crtp = emulator::crtp::Crtp::new(firmware::Release::August2026, &mut firmware);
    let mut now = 0;
    while let Some(&length) = bytes.split_off_first()
        && let Some(packet) = bytes.split_off(..usize::from(length))
    {
        now += 20_000;
        crtp.handle(now, packet, &mut firmware);
        firmware.step(now, Vec3::zeros());
        crtp.due_logs(now, &firmware);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match PARSER.as_str() {
    kind @ ("csv" | "bt" | "pcd" | "ply") => world(file(kind, bytes), None),
    kind @ ("toml" | "json" | "yaml") => mission(file(kind, bytes)),
    // Only a large scenario is scanned before it is parsed.
    "large-toml" => mission(file("toml", [bytes, b"\n#", &[b' '; 1 << 19]].concat())),
    "pgm" => {
        file("pgm", bytes);
        world(file("yaml", ROS_MAP), Some(1.0));
    }
    "ros-map" => {
        file("pgm", "P2 2 1 255 0 254");
        world(file("yaml", bytes), Some(1.0));
    }
    "stations" => drop(BaseStations::read(&file("yaml", bytes))),
    "pose" => drop(Capture::from_json(0, bytes)),
    "message" => message(bytes),
    "crtp" => packets(bytes),
    "fault" => drop(String::from_utf8_lossy(bytes).parse::<scenario::Scheduled>()),
    "order" => order(bytes),
    "steering" => steer(bytes),
    "scen" => {
        file("map", MAP);
        mission(file("scen", bytes));
    }
    "map" => {
        file("map", bytes);
        mission(file("scen", SCEN));
    }
    "track" => drop(scenario::read_track(&file("csv", bytes))),
    "fleet" => {
        let path = file("yaml", bytes);
        let _ = (
            Fleet::read(&path, Default::default()),
            MocapFile::read(&path),
        );
    }
    "natnet" => {
        for version in [(2, 5), (2, 9), (3, 0), (4, 0), (4, 1), (4, 2), (4, 3)] {
            decode::decode(bytes, version);
        }
    }
    other => panic!("there is no parser {other:?}"),
});
