//! Runs the binary and reads what it leaves.

// Each test program uses a part.
#![allow(dead_code)]

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_mc-swarm");

pub type Xyz = [f64; 3];

pub fn distance(a: Xyz, b: Xyz) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

pub fn closest(samples: &[Vec<Xyz>]) -> f64 {
    let pairs = samples.iter().flat_map(|all| {
        (0..all.len()).flat_map(move |a| (0..a).map(move |b| distance(all[a], all[b])))
    });
    pairs.fold(f64::MAX, f64::min)
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

/// Closer than plans may come, with the default radius and error, or a breach of any kind.
pub fn is_near_miss(summary: &Value) -> bool {
    let is_under =
        |key: &str, least: f64| summary[key].as_f64().is_some_and(|metres| metres < least);
    summary["outcome"] == "breach"
        || is_under("min_separation_m", 0.24)
        || is_under("min_clearance_m", 0.1)
}

/// A scratch folder to run commands in. Flights go to `out` in it.
pub struct Scratch {
    folder: TempDir,
    pub has_seen_near_miss: Cell<bool>,
}

impl Scratch {
    pub fn new() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
            has_seen_near_miss: Cell::new(false),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(line.split_whitespace())
            .current_dir(self.folder.path())
            .stdin(Stdio::null());
        command
    }

    /// Checks the exit status, and returns all that was printed.
    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> String {
        let Output {
            status: found,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        let printed = String::from_utf8([stdout, stderr].concat()).unwrap();
        assert_eq!(found.code(), Some(status), "mc-swarm {line}\n{printed}");
        printed
    }

    #[track_caller]
    pub fn fly(&self, status: i32, line: &str) -> Flight {
        self.expect(status, &format!("{line} --out out --overwrite"));
        self.flight()
    }

    pub fn summary(&self) -> Value {
        let summary = serde_json::from_str(&self.read("out/summary.json")).unwrap();
        if is_near_miss(&summary) {
            self.has_seen_near_miss.set(true);
        }
        summary
    }

    pub fn flight(&self) -> Flight {
        let csv = self.read("out/trajectories.csv");
        let mut samples = Vec::<Vec<Xyz>>::new();
        for row in csv.lines().skip(1) {
            let cells: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
            if cells[1] == 0.0 {
                assert!(
                    (cells[0] - samples.len() as f64 / 100.0).abs() < 1e-6,
                    "a sample is missing before {row}"
                );
                samples.push(Vec::new());
            }
            samples
                .last_mut()
                .unwrap()
                .push([cells[2], cells[3], cells[4]]);
        }
        Flight {
            summary: self.summary(),
            csv,
            samples,
        }
    }

    /// One agent's rows of `setpoints.csv`.
    pub fn setpoints(&self, agent: usize) -> Vec<Vec<f64>> {
        let csv = self.read("out/setpoints.csv");
        let (header, rows) = csv.split_once('\n').unwrap();
        assert_eq!(header, "t,agent,x,y,z,vx,vy,vz,ax,ay,az,wx,wy,wz");
        rows.lines()
            .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
            .filter(|cells: &Vec<f64>| cells[1] == agent as f64)
            .collect()
    }
}

pub struct Flight {
    pub summary: Value,
    pub csv: String,
    /// Every 10 ms.
    pub samples: Vec<Vec<Xyz>>,
}

impl Flight {
    pub fn number(&self, key: &str) -> f64 {
        self.summary[key]
            .as_f64()
            .unwrap_or_else(|| panic!("no {key} in {}", self.summary))
    }

    #[track_caller]
    pub fn expect_reason(&self, part: &str) -> &Self {
        assert!(
            self.summary["reason"].as_str().unwrap_or("").contains(part),
            "expected {part:?} in {}",
            self.summary["reason"]
        );
        self
    }

    pub fn last(&self) -> &[Xyz] {
        self.samples.last().unwrap()
    }

    /// For ideal vehicles. A Crazyflie that hovers sways by more, about 1% of the time.
    #[track_caller]
    pub fn expect_at_rest(&self) -> &Self {
        let before = &self.samples[self.samples.len().saturating_sub(20)];
        assert!(
            before
                .iter()
                .zip(self.last())
                .all(|(&a, &b)| distance(a, b) < 0.005),
            "still moving"
        );
        self
    }

    pub fn highest(&self) -> f64 {
        self.samples
            .iter()
            .flatten()
            .map(|at| at[2])
            .fold(0.0, f64::max)
    }
}

/// In m/s. A drone that falls from half a metre passes 2.
pub fn fastest_descent(samples: &[Vec<Xyz>], drone: usize) -> f64 {
    samples
        .windows(11)
        .map(|span| (span[0][drone][2] - span[10][drone][2]) * 10.0)
        .fold(0.0, f64::max)
}

/// Two drones that would fly to and fro for minutes.
pub const SHUTTLE: &str = "version = 1
world = { min = [-2, -2, 0], max = [2, 2, 2] }
planner = { sync = false, laps = 50, lease = '800ms', effort = 0.02 }
agents = [
  { start = [-1, 0, 0.8], goals = [[1, 0, 0.8], [-1, 0, 0.8]] },
  { start = [1, 0.6, 0.8], goals = [[-1, 0.6, 0.8], [1, 0.6, 0.8]] },
]";

#[track_caller]
pub fn expect_planned_landing(flight: &Flight) {
    assert!(flight.highest() > 0.7 && closest(&flight.samples) > 0.25);
    assert!((0..2).all(
        |drone| flight.last()[drone][2] == 0.0 && fastest_descent(&flight.samples, drone) < 0.9
    ));
    assert!(
        !flight.summary["warnings"]
            .to_string()
            .contains("without plans")
    );
}
