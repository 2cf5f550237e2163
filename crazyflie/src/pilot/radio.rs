//! The link to one Crazyflie, through crazyflie-lib.
//!
//! The library's queues are unbounded, and a send only queues. Echoes travel in the same queue, so
//! each one that returns shows how much has left it; past a small window, nothing more is queued.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use basics::{Micros, Vec3};
use crazyflie_lib::subsystems::log::{LogPeriod, LogStream};
use crazyflie_lib::subsystems::supervisor::SupervisorInfo;
use crazyflie_lib::{Crazyflie, NoTocCache};
use crazyflie_link::{Connection, LinkContext};
use edge::Pose;
use planner::Motion;
use scenario::Drone;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::udp_link::UdpLink;

/// The most packets that may be queued and not yet known to have left.
const WINDOW: u64 = 16;
const ECHO_PAUSE: Duration = Duration::from_millis(40);
/// One lost echo must not close the window for longer than the firmware waits for a setpoint.
const ECHO_PATIENCE: Duration = Duration::from_millis(200);
const STATE_PAUSE: Duration = Duration::from_millis(110);
/// Poses, setpoints, echoes and state requests.
const PACKETS_PER_DRONE_S: usize = 135;
/// Three quarters of the 1,000 that a dongle is thought to manage. Never measured.
const PACKETS_PER_DONGLE_S: usize = 750;
/// The library waits for ever for a reply that was lost.
const SET_UP_PATIENCE: Duration = Duration::from_secs(20);
const LOGGED: [&str; 4] = [
    "stateEstimate.x",
    "stateEstimate.y",
    "stateEstimate.z",
    "pm.vbat",
];
const KALMAN: f64 = 2.0;
/// Mellinger, Brescianini and Lee. The others ignore a setpoint's velocity and acceleration.
const TRACKING_CONTROLLERS: [f64; 3] = [2.0, 4.0, 5.0];

/// Refuses a set of drones that would overload a dongle of one computer.
pub fn check_budget<'a>(drones: impl IntoIterator<Item = &'a Drone>) -> Result<()> {
    let mut counts = BTreeMap::<_, usize>::new();
    drones
        .into_iter()
        .filter_map(Drone::dongle)
        .for_each(|dongle| *counts.entry(dongle).or_default() += 1);
    let most = PACKETS_PER_DONGLE_S / PACKETS_PER_DRONE_S;
    match counts.into_iter().find(|&(_, count)| count > most) {
        Some((dongle, count)) => bail!(
            "{count} drones on radio {dongle} need {} packets/s, and its budget is {PACKETS_PER_DONGLE_S}; \
             put at most {most} on a dongle, as in radio://{}/..., each dongle on its own channel",
            count * PACKETS_PER_DRONE_S,
            dongle + 1
        ),
        None => Ok(()),
    }
}

/// What the pilot asks of the drone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Nothing,
    Arm,
    Fly {
        reference: Motion,
        yaw: f64,
    },
    /// Only for the floor: in the air this drops the drone.
    MotorsOff,
    /// Cuts the motors and locks the drone until it is restarted.
    EmergencyStop,
}

/// What is known of the drone.
#[derive(Clone, Default)]
pub(super) struct Vitals {
    /// Why it could not be set up.
    pub failure: Option<String>,
    pub estimate: Option<Vec3>,
    pub voltage: f64,
    pub state_bits: u16,
    pub echoed_at: Option<Micros>,
    /// The median of the last few.
    pub round_trip: Micros,
}

impl Vitals {
    pub fn state(&self) -> SupervisorInfo {
        SupervisorInfo::from_bits(self.state_bits)
    }
}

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

pub(super) struct Radio {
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
                set_up(&dongles, &drone, &theirs).await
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
        let crazyflie = state
            .crazyflie
            .clone()
            .filter(|_| state.queued - state.left < window)?;
        state.queued += 1;
        Some(crazyflie)
    }

    pub async fn send_pose(&self, pose: Option<Pose>) {
        if let Some((pose, crazyflie)) = pose
            .filter(|_| !self.is_stopping)
            .and_then(|pose| Some((pose, self.reserve(WINDOW)?)))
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
        let Some(crazyflie) = (action != Action::Nothing)
            .then(|| self.reserve(window))
            .flatten()
        else {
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

async fn open(dongles: &LinkContext, drone: &Drone) -> Result<Connection> {
    if let Some(address) = drone.uri.strip_prefix("udp://") {
        return Ok(Connection::new(Box::new(UdpLink::open(address).await?)));
    }
    let dongle = drone.dongle().unwrap_or(0);
    // The library panics on a computer without USB, so that is tried first.
    let opened = async {
        Ok::<_, anyhow::Error>((
            rusb::Context::new().map(drop)?,
            dongles.get_radio(dongle).await?,
        ))
    };
    if let Err(error) = opened.await {
        bail!(
            "Crazyradio {dongle} cannot be opened ({error}); plug the dongle in, close other programs that use it, and check its udev rule"
        );
    }
    // By default the link closes for good after 1 s of silence, while the drone would wait for two.
    let uri = if drone.uri.contains('?') {
        drone.uri.clone()
    } else {
        format!("{}?timeout=3000", drone.uri)
    };
    dongles.open_link(&uri).await.with_context(|| {
        format!(
            "no answer at {}; switch it on and check its address",
            drone.uri
        )
    })
}

async fn set_up(
    dongles: &LinkContext,
    drone: &Drone,
    shared: &Shared,
) -> Result<(Arc<Crazyflie>, LogStream)> {
    let mut params = BTreeMap::from([
        ("stabilizer.estimator", KALMAN),
        ("stabilizer.controller", TRACKING_CONTROLLERS[0]),
    ]);
    params.extend(
        drone
            .params
            .iter()
            .map(|(name, &value)| (name.as_str(), value)),
    );
    ensure!(
        params["stabilizer.estimator"] == KALMAN,
        "the fleet file must set stabilizer.estimator to 2 (Kalman)"
    );
    ensure!(
        TRACKING_CONTROLLERS.contains(&params["stabilizer.controller"]),
        "its controller would ignore velocities; set stabilizer.controller to 2, 4 or 5 in the fleet file"
    );
    let crazyflie = Arc::new(
        match Crazyflie::connect_from_link(open(dongles, drone).await?, NoTocCache).await {
            Err(crazyflie_lib::Error::ProtocolVersionNotSupported { found, .. }) => {
                bail!(
                    "its firmware speaks CRTP version {found}, and we need 12 or 13; flash firmware 2026.04 or later"
                )
            }
            connected => connected.with_context(|| {
                format!(
                    "no answer at {}; switch it on and check its address",
                    drone.uri
                )
            })?,
        },
    );
    shared.lock().crazyflie = Some(crazyflie.clone());
    for (name, value) in params {
        let cure = || {
            format!(
                "its firmware does not take {name} = {value}; correct or remove it in the fleet file"
            )
        };
        crazyflie
            .param
            .set_lossy(name, value)
            .await
            .with_context(cure)?;
    }
    for value in [1.0, 0.0] {
        crazyflie
            .param
            .set_lossy("kalman.resetEstimation", value)
            .await?;
        sleep(Duration::from_millis(100)).await;
    }
    let mut block = crazyflie.log.create_block().await?;
    for name in LOGGED {
        block.add_variable(name).await?;
    }
    let log = block.start(LogPeriod::from_millis(100)?).await?;
    Ok((crazyflie, log))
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
