//! Poses through a Python process: those of Vicon, Qualisys, VRPN and others by PyPI's `motioncapture`,
//! and those of ROS 2 by the user's `rclpy`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::process::{ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use basics::Micros;
use serde::Deserialize;
use transport::QuickestTransit;

use crate::capture::Feed;
use crate::capture::{Capture, ExternalPose, UpAxis};

const SILENT_AFTER: Micros = 500_000;
/// When a server goes, some of the library's clients spin for good, and others send empty frames.
/// So one that has shown no body for this long is started afresh. It allows for Python's start.
const RESTART_AFTER: Duration = Duration::from_secs(5);
/// Those in the wheel of motioncapture 1.1.
const SYSTEMS: [&str; 5] = ["vicon", "qualisys", "vrpn", "optitrack", "mock"];
/// The name that stands for ROS 2 in place of a system's.
pub(crate) const ROS: &str = "ros";
const RESTART_PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub struct Settings {
    pub system: String,
    pub options: BTreeMap<String, String>,
    pub up: UpAxis,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line {
    Frame {
        time: Micros,
        /// How old it was then, by its stamp.
        #[serde(default)]
        age: Micros,
        bodies: Vec<ExternalPose>,
    },
    Failure(String),
}

#[derive(Default)]
struct State {
    framed_at: Option<Micros>,
    failure: Option<String>,
}

struct Shared {
    settings: Settings,
    state: Mutex<State>,
}

pub(crate) struct Client {
    shared: Arc<Shared>,
    captures: Receiver<Capture>,
}

/// That of the environment that we were installed into, if there is one.
fn python() -> OsString {
    let beside_us = || {
        Some(std::env::current_exe().ok()?.with_file_name("python3")).filter(|path| path.exists())
    };
    std::env::var_os("MC_SWARM_PYTHON")
        .or_else(|| beside_us().map(Into::into))
        .unwrap_or("python3".into())
}

impl Settings {
    /// What this computer lacks to read the system. It contacts nobody.
    pub fn lack(&self) -> Option<String> {
        let system = &self.system;
        let (module, cure) = match system.as_str() {
            ROS => ("rclpy", "source your ROS 2 installation first"),
            _ => ("motioncapture", "run `pip install motioncapture` there"),
        };
        if system != ROS && !SYSTEMS.contains(&system.as_str()) {
            return Some(format!(
                "PyPI's motioncapture cannot read the mocap system {system:?}, but only {}; publish its poses on {}",
                SYSTEMS.join(", "),
                proto::keys::EXTERNAL_POSE
            ));
        }
        let import = Command::new(python())
            .args([
                "-c",
                &format!("import sys; sys.path = [p for p in sys.path if p]; import {module}"),
            ])
            .stdin(Stdio::null())
            .output();
        let is_installed = import.is_ok_and(|output| output.status.success());
        (!is_installed).then(|| {
            format!(
                "{system} needs {module}, which {:?} lacks; {cure}",
                python()
            )
        })
    }
}

/// Reads on a thread of its own, so that the wait for a line can end.
fn lines_of(stdout: Option<ChildStdout>) -> Receiver<Line> {
    let (sender, lines) = sync_channel(0);
    std::thread::spawn(move || {
        let texts = stdout
            .into_iter()
            .flat_map(|stdout| BufReader::new(stdout).lines());
        texts
            .map_while(Result::ok)
            .filter_map(|text| serde_json::from_str(&text).ok())
            .try_for_each(|line| sender.send(line))
    });
    lines
}

impl Client {
    pub fn start(settings: Settings) -> Self {
        let shared = Arc::new(Shared {
            settings,
            state: Mutex::default(),
        });
        let (sender, captures) = sync_channel(256);
        let theirs = shared.clone();
        // The child dies with the thread that started it.
        std::thread::spawn(move || {
            while Arc::strong_count(&theirs) > 1 {
                if let Err(error) = theirs.relay(&sender) {
                    theirs.state().failure = Some(format!(
                        "{:?} cannot be run ({error}); install Python, or set MC_SWARM_PYTHON",
                        python()
                    ));
                }
                std::thread::sleep(RESTART_PAUSE);
            }
        });
        Self { shared, captures }
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Runs one Python process to its end.
    fn relay(&self, captures: &SyncSender<Capture>) -> std::io::Result<()> {
        let Settings {
            system,
            options,
            up,
        } = &self.settings;
        let arguments = serde_json::json!([system, options, std::process::id()]).to_string();
        let program = match system.as_str() {
            ROS => include_str!("ros.py"),
            _ => include_str!("relay.py"),
        };
        let mut child = Command::new(python())
            .args(["-c", program, &arguments])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()?;
        let lines = lines_of(child.stdout.take());
        let mut transit = QuickestTransit::default();
        let mut deadline = Instant::now() + RESTART_AFTER;
        while let Some(left) = deadline.checked_duration_since(Instant::now())
            && let Ok(line) = lines.recv_timeout(left)
        {
            let (uptime, now) = (transport::uptime(), transport::now());
            match line {
                Line::Frame { bodies, .. } if bodies.is_empty() => {}
                Line::Frame { time, age, bodies } => {
                    deadline = Instant::now() + RESTART_AFTER;
                    let waited = (uptime - time).saturating_sub(transit.note(time, uptime));
                    let mut capture = Capture {
                        time: now - waited - age,
                        bodies: bodies.into_iter().map(Into::into).collect(),
                        markers: None,
                    };
                    capture.turn_to_z_up(*up);
                    *self.state() = State {
                        framed_at: Some(now),
                        failure: None,
                    };
                    if let Err(TrySendError::Disconnected(_)) = captures.try_send(capture) {
                        break;
                    }
                }
                Line::Failure(failure) => self.state().failure = Some(failure),
            }
        }
        child.kill().and_then(|()| child.wait()).map(drop)
    }
}

impl Feed for Client {
    fn next_capture(&self) -> Option<Capture> {
        self.captures.try_recv().ok()
    }

    fn warning(&self) -> Option<String> {
        let warning = "motioncapture does not tell how old a pose is, so one that was held up on the network passes for fresh; use a cable";
        (self.shared.settings.system != ROS).then(|| warning.into())
    }

    fn trouble(&self, now: Micros) -> Option<String> {
        let state = self.shared.state();
        let Settings {
            system, options, ..
        } = &self.shared.settings;
        let host = options
            .get("hostname")
            .map_or(String::new(), |host| format!(" at {host}"));
        let cause = state.failure.as_deref().unwrap_or(
            "check that it runs and streams rigid bodies, and that no firewall is in the way",
        );
        let is_silent = state
            .framed_at
            .is_none_or(|time| now - time >= SILENT_AFTER);
        is_silent.then(|| {
            format!("no rigid bodies come from the mocap system {system:?}{host}: {cause}")
        })
    }
}
