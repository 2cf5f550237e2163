//! Poses through a Python process: those of Qualisys by `qtm-rt`, those of Vicon, VRPN and others by
//! `motioncapture`, and those of ROS 2 by the user's `rclpy`.

mod reader;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::ChildStdout;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use planner::basics::{Micros, Vec3};
use proto::{QuickestTransit, clock};
use serde::Deserialize;

pub(crate) use self::reader::Reader;
use self::reader::python;
use crate::capture::{Capture, ExternalPose, Feed, UpAxis};

const SILENT_AFTER: Micros = 500_000;
/// When a server goes, some of the library's clients spin for good, and others send empty frames.
/// So one that has shown nothing for this long is started afresh. It allows for Python's start.
const RESTART_AFTER: Duration = Duration::from_secs(5);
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
        markers: Option<Vec<Vec3>>,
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
    reader: Reader,
    state: Mutex<State>,
}

pub(crate) struct Client {
    shared: Arc<Shared>,
    captures: Receiver<Capture>,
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
            reader: Reader::of(&settings.system),
            settings,
            state: Mutex::default(),
        });
        let (sender, captures) = sync_channel(256);
        let theirs = shared.clone();
        // The child dies with the thread that started it.
        std::thread::spawn(move || {
            while Arc::strong_count(&theirs) > 1 {
                if let Err(error) = theirs.relay(&sender) {
                    theirs.state.lock().failure = Some(format!(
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
    /// Runs one Python process to its end.
    fn relay(&self, captures: &SyncSender<Capture>) -> std::io::Result<()> {
        let mut child = self.reader.start(&self.settings)?;
        let lines = lines_of(child.stdout.take());
        let mut transit = QuickestTransit::default();
        let mut deadline = Instant::now() + RESTART_AFTER;
        while let Some(left) = deadline.checked_duration_since(Instant::now())
            && let Ok(line) = lines.recv_timeout(left)
        {
            let (uptime, now) = (clock::uptime(), clock::now());
            match line {
                Line::Frame {
                    bodies, markers, ..
                } if bodies.is_empty() && markers.as_ref().is_none_or(Vec::is_empty) => {}
                Line::Frame {
                    time,
                    age,
                    bodies,
                    markers,
                } => {
                    deadline = Instant::now() + RESTART_AFTER;
                    let waited = (uptime - time).saturating_sub(transit.note(time, uptime));
                    let mut capture = Capture {
                        time: now - waited - age,
                        bodies: bodies.into_iter().map(Into::into).collect(),
                        markers,
                        may_hold_single_markers: self.settings.system == ROS,
                    };
                    capture.turn_to_z_up(self.settings.up);
                    *self.state.lock() = State {
                        framed_at: Some(now),
                        failure: None,
                    };
                    if let Err(TrySendError::Disconnected(_)) = captures.try_send(capture) {
                        break;
                    }
                }
                Line::Failure(failure) => self.state.lock().failure = Some(failure),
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
        (!self.shared.reader.tells_ages).then(|| warning.into())
    }

    fn trouble(&self, now: Micros) -> Option<String> {
        let state = self.shared.state.lock();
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
