//! Streams to one drone, and keeps its vitals.
//!
//! The library's queues are unbounded, and a send only queues. Echoes travel in the same queue, so
//! each one that returns shows how much has left it; past a small window, nothing more is queued.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::{Result, anyhow};
use basics::Vec3;
use crazyflie_lib::Crazyflie;
use crazyflie_lib::subsystems::log::LogStream;
use crazyflie_link::LinkContext;
use edge::Pose;
use scenario::Drone;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::set_up::{LOGGED, set_up};
use super::signals::{Action, Vitals};

/// The most packets that may be queued and not yet known to have left.
const WINDOW: u64 = 16;
const ECHO_PAUSE: Duration = Duration::from_millis(40);
/// One lost echo must not close the window for longer than the firmware waits for a setpoint.
const ECHO_PATIENCE: Duration = Duration::from_millis(200);
const STATE_PAUSE: Duration = Duration::from_millis(110);
/// The library waits for ever for a reply that was lost.
const SET_UP_PATIENCE: Duration = Duration::from_secs(20);

#[derive(Default)]
struct State {
    crazyflie: Option<Arc<Crazyflie>>,
    vitals: Vitals,
    queued: u64,
    left: u64,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<State>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

pub(crate) struct Radio {
    shared: Shared,
    task: JoinHandle<()>,
    is_stopping: bool,
}

impl Radio {
    /// Connects and sets the drone up in the background.
    pub fn connect(dongles: Arc<LinkContext>, drone: Drone, budget: Result<()>) -> Self {
        let shared = Shared::default();
        let theirs = shared.clone();
        let task = tokio::spawn(async move {
            let late = || {
                anyhow!(
                    "it stopped answering while being set up; restart it, or try another radio channel"
                )
            };
            let connect = async {
                budget?;
                set_up(&dongles, &drone, |crazyflie| {
                    theirs.lock().crazyflie = Some(crazyflie)
                })
                .await
            };
            match timeout(SET_UP_PATIENCE, connect)
                .await
                .unwrap_or_else(|_| Err(late()))
            {
                Ok((crazyflie, log)) => {
                    tokio::join!(
                        echo(&crazyflie, &theirs),
                        read_state(&crazyflie, &theirs),
                        read_log(&log, &theirs)
                    );
                }
                Err(error) => theirs.lock().vitals.failure = Some(format!("{error:#}")),
            }
        });
        Self {
            shared,
            task,
            is_stopping: false,
        }
    }

    pub fn vitals(&self) -> Vitals {
        self.shared.lock().vitals.clone()
    }

    /// The drone, if the queue to it is shorter than `window`.
    fn reserve(&self, window: u64) -> Option<Arc<Crazyflie>> {
        let mut state = self.shared.lock();
        if state.queued - state.left >= window {
            return None;
        }
        let crazyflie = state.crazyflie.clone()?;
        state.queued += 1;
        Some(crazyflie)
    }

    pub async fn send_pose(&self, pose: Option<Pose>) {
        if !self.is_stopping
            && let Some(pose) = pose
            && let Some(crazyflie) = self.reserve(WINDOW)
        {
            let orientation = pose.orientation.map(|x| x as f32);
            let _ = crazyflie
                .localization
                .external_pose
                .send_external_pose(single(pose.position), orientation)
                .await;
        }
    }

    /// A send that fails shows up as missing echoes.
    pub async fn send(&mut self, action: Action) {
        self.is_stopping = action == Action::EmergencyStop;
        let window = if self.is_stopping { 2 * WINDOW } else { WINDOW };
        if action == Action::Nothing {
            return;
        }
        let Some(crazyflie) = self.reserve(window) else {
            return;
        };
        let _ = match action {
            Action::Nothing => Ok(()),
            Action::Arm => crazyflie.supervisor.send_arming_request(true).await,
            Action::Fly { reference, yaw } => {
                let [position, velocity, acceleration] = [
                    reference.position,
                    reference.velocity,
                    reference.acceleration,
                ]
                .map(single);
                let (sin, cos) = (yaw as f32 / 2.0).sin_cos();
                crazyflie
                    .commander
                    .setpoint_full_state(
                        position,
                        velocity,
                        acceleration,
                        [0.0, 0.0, sin, cos],
                        [0.0; 3],
                    )
                    .await
            }
            Action::MotorsOff => crazyflie.commander.setpoint_stop().await,
            Action::EmergencyStop => crazyflie.supervisor.send_emergency_stop().await,
        };
    }

    /// Frees the link for the next flight. The drone must be on the floor.
    pub async fn close(self) {
        self.task.abort();
        let crazyflie = self.shared.lock().crazyflie.take();
        if let Some(crazyflie) = crazyflie {
            // Disconnecting discards the queue, so wait for an echo behind the last packet.
            let _ = (
                crazyflie.commander.setpoint_stop().await,
                crazyflie.link_service.ping().await,
            );
            let _ = timeout(Duration::from_secs(1), crazyflie.disconnect()).await;
        }
    }
}

fn single(vector: Vec3) -> [f32; 3] {
    vector.map(|x| x as f32).into()
}

async fn echo(crazyflie: &Crazyflie, shared: &Shared) {
    let mut round_trips = VecDeque::new();
    loop {
        let ahead = shared.lock().queued;
        let sent = transport::now();
        if let Ok(Ok(_)) = timeout(ECHO_PATIENCE, crazyflie.link_service.ping()).await {
            round_trips.push_front(transport::now() - sent);
            round_trips.truncate(9);
            let mut sorted = Vec::from(round_trips.clone());
            sorted.sort_unstable();
            let mut state = shared.lock();
            state.left = ahead;
            state.vitals.echoed_at = Some(transport::now());
            state.vitals.round_trip = sorted[sorted.len() / 2];
        }
        sleep(ECHO_PAUSE).await;
    }
}

async fn read_state(crazyflie: &Crazyflie, shared: &Shared) {
    loop {
        if let Ok(state) = crazyflie.supervisor.read_bitfield().await {
            shared.lock().vitals.state_bits = state.raw;
        }
        sleep(STATE_PAUSE).await;
    }
}

async fn read_log(log: &LogStream, shared: &Shared) {
    while let Ok(entry) = log.next().await {
        let [x, y, z, voltage] = LOGGED.map(|name| {
            entry
                .data
                .get(name)
                .map_or(f64::NAN, |value| value.to_f64_lossy())
        });
        let vitals = &mut shared.lock().vitals;
        vitals.estimate = Some(Vec3::new(x, y, z));
        vitals.voltage = voltage;
    }
}
