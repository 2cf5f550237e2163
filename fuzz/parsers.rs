//! Feeds the parser that `PARSER` names. `docs/architecture.md` has the command.

#![no_main]

// By path, since their crate would bring Zenoh.
#[allow(dead_code)]
#[path = "../mocap-bridge/src/natnet/decode.rs"]
mod decode;
#[allow(dead_code)]
#[path = "../mocap-bridge/src/natnet/ids.rs"]
mod ids;

use std::path::PathBuf;
use std::sync::LazyLock;

use scenario::{Fleet, MocapFile, Model, Overrides, WorldSettings};

const ROS_MAP: &str = "image: a.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.6\nfree_thresh: 0.2";
const SCEN: &str = "version 1\n0 a.map 3 2 0 0 2 0 4";
const MAP: &str = "type octile\nheight 2\nwidth 3\nmap\n.T.\n...";

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("set PARSER"));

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

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match PARSER.as_str() {
    kind @ ("csv" | "bt" | "pcd" | "ply") => world(file(kind, bytes), None),
    kind @ ("toml" | "json" | "yaml") => mission(file(kind, bytes)),
    "pgm" => {
        file("pgm", bytes);
        world(file("yaml", ROS_MAP), Some(1.0));
    }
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
