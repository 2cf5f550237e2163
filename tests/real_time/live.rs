//! Starts processes, and takes part in their flights.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::process::{Child, Command, Stdio};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use proto::clock;
use rustix::process::{Pid, Signal};
use serde::de::DeserializeOwned;
use serde_json::Value;
use transport::{Bus, Network, Parent};

use crate::support::{Flight, Scratch, is_near_miss};

/// Only a hang takes this long, even on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);
pub const OVERLOADED: &str = "the host was overloaded";

/// Flights share the machine, as many as there are test threads. One that is flown again has it alone.
static MACHINE: RwLock<()> = RwLock::new(());

pub fn take_turn() -> RwLockReadGuard<'static, ()> {
    MACHINE.read().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a test with software Crazyflies. A host that stalls trips their failsafes, and rightly so.
/// A failed test is flown once more if its flight measured such a stall, and had no near miss.
pub fn rehearse(test: impl Fn(&Scratch)) {
    let (turn, scratch) = (take_turn(), Scratch::new());
    let Err(failure) = catch_unwind(AssertUnwindSafe(|| test(&scratch))) else {
        return;
    };
    drop(turn);
    let summary = std::fs::read_to_string(scratch.path("out/summary.json")).unwrap_or_default();
    let summary: Value = serde_json::from_str(&summary).unwrap_or_default();
    let was_overloaded = summary["warnings"].to_string().contains(OVERLOADED);
    if !was_overloaded || is_near_miss(&summary) || scratch.has_seen_near_miss.get() {
        resume_unwind(failure);
    }
    let _alone = MACHINE.write().unwrap_or_else(PoisonError::into_inner);
    test(&Scratch::new());
}

pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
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

impl Scratch {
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

    /// Sends a signal to one of the flight's children.
    pub fn signal(&self, name: &str, signal: Signal) {
        let pid = self.processes(name)["pids"][name].as_i64().unwrap();
        rustix::process::kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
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

    /// Where the flight's bridge listens.
    pub fn bridge(&self) -> String {
        self.processes("agent-0")["bridge"].as_str().unwrap().into()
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
        Self::connect(&Network::plain(scratch.bridge()), PATIENCE).unwrap()
    }

    /// The messages on a key with their run ids, until it has been silent for three seconds after the first.
    pub fn listen<M: DeserializeOwned>(&self, key: &str) -> impl Iterator<Item = (u64, M)> {
        let mut inbox = self.bus.inbox(&[(key, ())]).unwrap();
        let mut patience = PATIENCE.as_micros() as i64;
        std::iter::from_fn(move || {
            let message = self
                .runtime
                .block_on(inbox.next(clock::now() + std::mem::replace(&mut patience, 3_000_000)))?;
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
