//! Runs the binary and reads what it leaves.

use std::cell::Cell;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use serde_json::Value;
use tempfile::TempDir;
use transport::{Bus, Network, Parent};

pub const BINARY: &str = env!("CARGO_BIN_EXE_mc-swarm");
/// Only a hang takes this long, even on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(240);
pub const OVERLOADED: &str = "the host was overloaded";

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

/// Real-time tests share the machine two at a time at most: each takes one of two lanes.
pub fn take_turn() -> MutexGuard<'static, ()> {
    static LANES: [Mutex<()>; 2] = [const { Mutex::new(()) }; 2];
    wait_for("a turn", || {
        LANES.iter().find_map(|lane| {
            lane.clear_poison();
            lane.try_lock().ok()
        })
    })
}

/// Runs a test with software Crazyflies. A host that stalls trips their failsafes, and rightly so.
/// A failed test is flown again, twice at most, if its flight measured such a stall and none had a near miss.
pub fn rehearse(test: impl Fn(&Scratch)) {
    let _turn = take_turn();
    for attempts_left in (0..3).rev() {
        let scratch = Scratch::new();
        let Err(failure) = catch_unwind(AssertUnwindSafe(|| test(&scratch))) else {
            return;
        };
        let summary = std::fs::read_to_string(scratch.path("out/summary.json")).unwrap_or_default();
        let summary: Value = serde_json::from_str(&summary).unwrap_or_default();
        let was_overloaded = summary["warnings"].to_string().contains(OVERLOADED);
        if attempts_left == 0
            || !was_overloaded
            || is_near_miss(&summary)
            || scratch.has_seen_near_miss.get()
        {
            resume_unwind(failure);
        }
    }
}

/// Closer than plans may come, with the default radius and error, or a breach of any kind.
fn is_near_miss(summary: &Value) -> bool {
    let is_under =
        |key: &str, least: f64| summary[key].as_f64().is_some_and(|metres| metres < least);
    summary["outcome"] == "breach"
        || is_under("min_separation_m", 0.24)
        || is_under("min_clearance_m", 0.1)
}

pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(
            began.elapsed() < PATIENCE || what == "a turn",
            "gave up waiting for {what}"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A process that is ended when the test is over, however that comes.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    /// The first line of its standard output.
    pub fn first_line(&mut self) -> String {
        let stdout = self.0.stdout.as_mut().unwrap();
        let mut line = String::new();
        let mut byte = [0];
        while stdout.read(&mut byte).unwrap() == 1 && byte != *b"\n" {
            line.push(byte[0].into());
        }
        line
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A scratch folder to run commands in. Flights go to `out` in it.
pub struct Scratch {
    folder: TempDir,
    has_seen_near_miss: Cell<bool>,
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

    /// Its standard error goes to the file `stderr`.
    pub fn start(&self, line: &str) -> Running {
        let stderr = std::fs::File::options()
            .create(true)
            .append(true)
            .open(self.path("stderr"))
            .unwrap();
        Running(
            self.command(line)
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(stderr)
                .spawn()
                .unwrap(),
        )
    }

    /// Takes an address and any more flags. Returns the bridge once it listens, and where.
    pub fn start_bridge(&self, arguments: &str) -> (Running, String) {
        let mut bridge = self.start(&format!("mocap-bridge --bridge {arguments}"));
        let address = bridge.first_line().rsplit(' ').next().unwrap().to_owned();
        (bridge, address)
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

    /// Waits for a flight from [`Self::start`].
    #[track_caller]
    pub fn expect_end(&self, status: i32, mut running: Running) {
        let found = wait_for("the flight to end", || running.0.try_wait().unwrap());
        assert_eq!(found.code(), Some(status), "{}", self.read("stderr"));
    }

    #[track_caller]
    pub fn finish(&self, status: i32, running: Running) -> Flight {
        self.expect_end(status, running);
        self.flight()
    }

    pub fn summary(&self) -> Value {
        let summary = serde_json::from_str(&self.read("out/summary.json")).unwrap();
        if is_near_miss(&summary) {
            self.has_seen_near_miss.set(true);
        }
        summary
    }

    /// Sends a signal to one of the flight's children.
    pub fn signal(&self, name: &str, signal: Signal) {
        let pid = self.processes(name)["pids"][name].as_i64().unwrap();
        rustix::process::kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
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

    /// `processes.json`, once it lists this process.
    pub fn processes(&self, last: &str) -> Value {
        wait_for("the list of processes", || {
            let list: Value =
                serde_json::from_slice(&std::fs::read(self.path("out/processes.json")).ok()?)
                    .ok()?;
            list["pids"].get(last).is_some().then_some(list)
        })
    }

    /// Waits until none of the flight's processes is left. One that nobody has reaped counts as gone.
    pub fn expect_no_processes(&self) {
        for pid in self.processes("bridge")["pids"]
            .as_object()
            .unwrap()
            .values()
        {
            let state = || {
                Command::new("ps")
                    .args(["-o", "stat=", "-p", &pid.to_string()])
                    .output()
                    .unwrap()
                    .stdout
            };
            wait_for("a child to end", || {
                state()
                    .trim_ascii()
                    .first()
                    .is_none_or(|&message| message == b'Z')
                    .then_some(())
            });
        }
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

/// A Zenoh client of the test's own.
pub struct Client {
    pub bus: Bus,
    pub runtime: tokio::runtime::Runtime,
}

impl Client {
    pub fn connect(network: &Network, patience: Duration) -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()?;
        Ok(Self {
            bus: runtime.block_on(Bus::join(network, patience, &Parent::default()))?,
            runtime,
        })
    }

    pub fn of_flight(scratch: &Scratch) -> Self {
        Self::connect(
            &Network::plain(scratch.processes("agent-0")["bridge"].as_str().unwrap()),
            PATIENCE,
        )
        .unwrap()
    }

    /// The messages on a key with their run ids, until it has been silent for three seconds after the first.
    pub fn listen<M: proto::Message>(&self, key: &str) -> impl Iterator<Item = (u64, M)> {
        let mut inbox = self.bus.inbox(&[(key, ())]).unwrap();
        let mut patience = PATIENCE.as_micros() as i64;
        std::iter::from_fn(move || {
            let message = self.runtime.block_on(
                inbox.next(transport::now() + std::mem::replace(&mut patience, 3_000_000)),
            )?;
            Some(message.read_any_run().unwrap())
        })
    }

    /// Returns the run's id once the frames have reached this number.
    pub fn wait_for_frame(&self, number: u64) -> u64 {
        let mut packets = self.listen::<proto::Frames>(proto::keys::FRAMES);
        packets
            .find(|(_, packet)| packet.frames[0].number >= number)
            .expect("the frames stopped")
            .0
    }
}

/// In m/s. A drone that falls from half a metre passes 2.
pub fn fastest_descent(samples: &[Vec<Xyz>], drone: usize) -> f64 {
    samples
        .windows(11)
        .map(|span| (span[0][drone][2] - span[10][drone][2]) * 10.0)
        .fold(0.0, f64::max)
}
