//! Streams to one drone, and keeps its vitals.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use crazyflie_lib::Crazyflie;
use crazyflie_lib::subsystems::log::LogStream;
use crazyflie_lib::subsystems::supervisor::SupervisorInfo;
use futures_util::FutureExt;
use models::crazyflie::MASS;
use models::{Airflow, GRAVITY, Setpoint};
use parking_lot::Mutex;
use pilot::{Action, Estimate, Link, Setting, Vitals};
use planner::basics::{Micros, Vec3};
use proto::pilots::Pose;
use proto::{Setup, clock};
use tokio::sync::mpsc::{Receiver, Sender, channel};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::dongles::Seat;
use super::lighthouse::{FIX, HEALTH, fix_of};
use super::meter::Meter;
use super::parameters::{self, Parameters};
use super::set_up::{self, AIRFLOW, Contact, LOGGED, Logs, Prepared};

/// The most packets that may be queued and not yet known to have left.
const WINDOW: i64 = 16;
const ECHO_PERIOD: Duration = Duration::from_millis(50);
const STATE_PAUSE: Duration = Duration::from_millis(110);
/// The firmware empties its queue after a second without a packet, and the library would wait for ever.
const REPLY_PATIENCE: Duration = Duration::from_millis(1500);
const SETTINGS_QUEUED: usize = 2;

#[derive(Default)]
struct State {
    contact: Option<Arc<Contact>>,
    is_prepared: bool,
    vitals: Vitals,
}

type Shared = Arc<Mutex<State>>;

pub(crate) struct Radio {
    shared: Shared,
    settings: Sender<Setting>,
    task: JoinHandle<()>,
    is_stopping: bool,
}

impl Radio {
    /// Connects and sets the drone up in the background. One that `may_be_flying` has been set up before.
    pub fn connect(
        mut seat: Seat,
        setup: Arc<Setup>,
        may_be_flying: bool,
        budget: Result<()>,
    ) -> Self {
        let shared = Shared::default();
        let (settings, wanted) = channel(SETTINGS_QUEUED);
        let theirs = shared.clone();
        let task = tokio::spawn(async move {
            let served = match budget {
                Ok(()) => serve(&mut seat, &setup, may_be_flying, &theirs, wanted).await,
                refused => refused,
            };
            if let Err(error) = served {
                theirs.lock().vitals.failure = Some(format!("{error:#}"));
            }
            // The seat holds the dongle open until the run is over.
            std::future::pending().await
        });
        Self {
            shared,
            settings,
            task,
            is_stopping: false,
        }
    }

    /// The drone, if the queue to it is shorter than `window`.
    fn reachable(&self, window: i64) -> Option<Arc<Contact>> {
        let state = self.shared.lock();
        state
            .contact
            .clone()
            .filter(|contact| state.is_prepared && contact.meter.backlog() < window)
    }

    /// Frees the link for the next flight. The drone must be on the floor.
    pub async fn close(self) {
        self.task.abort();
        let contact = self.shared.lock().contact.take();
        if let Some(contact) = contact {
            let crazyflie = &contact.crazyflie;
            let _ = crazyflie.commander.setpoint_stop().await;
            // Or it would ignore the next program's high-level commands until it is restarted.
            let _ = crazyflie.commander.notify_setpoint_stop(0).await;
            // Disconnecting discards the queue, so wait for an echo behind the last packet.
            let _ = crazyflie.link_service.ping().await;
            let _ = timeout(Duration::from_secs(1), crazyflie.disconnect()).await;
        }
    }
}

impl Link for Radio {
    fn vitals(&self) -> Vitals {
        let state = self.shared.lock();
        let mut vitals = state.vitals.clone();
        if let Some(contact) = state.contact.as_ref().filter(|_| state.is_prepared) {
            vitals.echoed_at = contact.meter.echoed_at();
            vitals.round_trip = contact.meter.round_trip();
        }
        vitals
    }

    fn change(&mut self, _: Micros, setting: Setting) {
        tracing::debug!(?setting);
        let _ = self.settings.try_send(setting);
    }

    fn send_pose(&mut self, _: Micros, pose: Pose) {
        if let Some(contact) = self.reachable(WINDOW).filter(|_| !self.is_stopping) {
            let poses = &contact.crazyflie.localization.external_pose;
            let position = single(pose.position);
            match pose.orientation {
                Some(turn) => queue(poses.send_external_pose(position, turn.map(|x| x as f32))),
                None => queue(poses.send_external_position(position)),
            };
        }
    }

    fn send(&mut self, _: Micros, action: Action) -> bool {
        self.is_stopping = action == Action::EmergencyStop;
        let window = if self.is_stopping { 2 * WINDOW } else { WINDOW };
        let Some(contact) = self.reachable(window) else {
            return false;
        };
        let crazyflie = &contact.crazyflie;
        match action {
            Action::Nothing => false,
            Action::Arm => queue(crazyflie.supervisor.send_arming_request(true)),
            Action::Disarm => queue(crazyflie.supervisor.send_arming_request(false)),
            Action::Fly(setpoint) => queue(send_setpoint(crazyflie, &setpoint)),
            Action::MotorsOff => queue(crazyflie.commander.setpoint_stop()),
            Action::EmergencyStop => queue(crazyflie.supervisor.send_emergency_stop()),
        }
    }
}

/// The library's queue has no bound, so a send never has to wait.
fn queue(sending: impl Future<Output = crazyflie_lib::Result<()>>) -> bool {
    matches!(sending.now_or_never(), Some(Ok(())))
}

fn single(vector: Vec3) -> [f32; 3] {
    vector.map(|x| x as f32).into()
}

async fn send_setpoint(crazyflie: &Crazyflie, setpoint: &Setpoint) -> crazyflie_lib::Result<()> {
    let (sin, cos) = (setpoint.yaw as f32 / 2.0).sin_cos();
    let sending = crazyflie.commander.setpoint_full_state(
        single(setpoint.position),
        single(setpoint.velocity),
        single(setpoint.acceleration),
        [0.0, 0.0, sin, cos],
        single(setpoint.rates),
    );
    sending.await
}

async fn serve(
    seat: &mut Seat,
    setup: &Setup,
    may_be_flying: bool,
    shared: &Shared,
    settings: Receiver<Setting>,
) -> Result<()> {
    let parameters = Parameters::of(&seat.drone, setup.positioning)?;
    let turn = if may_be_flying {
        None
    } else {
        Some(seat.wait_for_turn().await)
    };
    let contact = Arc::new(set_up::connect(seat).await?);
    drop(turn);
    shared.lock().contact = Some(contact.clone());
    let prepared = match may_be_flying {
        true => Prepared::default(),
        false => set_up::prepare(seat, &contact, &parameters, setup).await?,
    };
    let (logs, airflow) = set_up::start_logs(&contact, setup).await?;
    {
        let mut state = shared.lock();
        state.is_prepared = true;
        state.vitals.mass = prepared.mass;
        state.vitals.geometry = prepared.geometry;
        state.vitals.drag = prepared.drag;
        state.vitals.warnings = prepared.warnings;
    }
    tokio::join!(
        echo(&contact.meter),
        contact.meter.keep_logs_running(),
        read_logs(&contact.crazyflie, &logs, shared),
        read_airflow(&airflow, shared),
        apply(&contact.crazyflie, shared, settings),
    );
    Ok(())
}

async fn echo(meter: &Meter) {
    loop {
        tokio::join!(meter.echo(), sleep(ECHO_PERIOD));
    }
}

async fn read_logs(crazyflie: &Crazyflie, logs: &Logs, shared: &Shared) {
    match logs {
        Logs::Mocap(log) => tokio::join!(read_log(log, shared), read_state(crazyflie, shared)),
        Logs::Lighthouse { fixes, health } => {
            tokio::join!(read_fixes(fixes, shared), read_health(health, shared))
        }
    };
}

/// The firmware's bit for that, which crazyflie-lib does not name.
const DECK_FAULT: u16 = 0x0800;

fn state_of(info: SupervisorInfo) -> pilot::State {
    pilot::State {
        can_be_armed: info.can_be_armed(),
        is_armed: info.is_armed(),
        arms_itself: info.is_auto_armed(),
        can_fly: info.can_fly(),
        is_flying: info.is_flying(),
        has_tumbled: info.is_tumbled(),
        is_locked: info.is_locked(),
        has_crashed: info.is_crashed(),
        has_deck_fault: info.raw & DECK_FAULT != 0,
    }
}

async fn read_state(crazyflie: &Crazyflie, shared: &Shared) {
    loop {
        if let Ok(Ok(info)) = timeout(REPLY_PATIENCE, crazyflie.supervisor.read_bitfield()).await {
            shared.lock().vitals.state = state_of(info);
        }
        sleep(STATE_PAUSE).await;
    }
}

/// With its stamp, on the drone's clock.
async fn next_entry<const N: usize>(
    log: &LogStream,
    names: [&str; N],
) -> Option<(Micros, [f64; N])> {
    let entry = log.next().await.ok()?;
    let value = |name| entry.data.get(name).map(|value| value.to_f64_lossy());
    let values = names.map(|name| value(name).unwrap_or(f64::NAN));
    Some((Micros::from(entry.timestamp) * 1000, values))
}

async fn read_fixes(log: &LogStream, shared: &Shared) {
    while let Some((stamp, values)) = next_entry(log, FIX).await {
        let (fix, state) = fix_of(stamp, values);
        let vitals = &mut shared.lock().vitals;
        vitals.fix = Some(fix);
        vitals.state = state_of(SupervisorInfo::from_bits(state));
    }
}

/// The preflight begins with the first estimate, so that comes with the battery's voltage.
async fn read_health(log: &LogStream, shared: &Shared) {
    while let Some((_, [x, y, z, voltage])) = next_entry(log, HEALTH).await {
        let vitals = &mut shared.lock().vitals;
        vitals.variance = x.max(y).max(z);
        vitals.voltage = voltage;
        vitals.logged_at = clock::now();
        vitals.estimate = vitals.fix.map(|fix| fix.estimate());
    }
}

async fn read_airflow(log: &LogStream, shared: &Shared) {
    while let Some((_, [x, y, velocity @ ..])) = next_entry(log, AIRFLOW).await {
        let force = [x * GRAVITY, y * GRAVITY];
        shared.lock().vitals.airflow = Some(Airflow { force, velocity });
    }
}

async fn read_log(log: &LogStream, shared: &Shared) {
    while let Some((_, [x, y, z, climb, yaw_deg, voltage])) = next_entry(log, LOGGED).await {
        let vitals = &mut shared.lock().vitals;
        vitals.estimate = Some(Estimate {
            position: Vec3::new(x, y, z),
            climb,
            yaw: yaw_deg.to_radians(),
        });
        vitals.voltage = voltage;
        vitals.logged_at = clock::now();
    }
}

async fn send_setting(crazyflie: &Crazyflie, setting: Setting) -> Result<()> {
    match setting {
        Setting::ResetEstimate { position, yaw } => {
            parameters::reset_estimate(crazyflie, position, yaw).await
        }
        Setting::Drag(drag) => parameters::set_drag(crazyflie, drag).await,
        Setting::Mass(mass) => Ok(crazyflie.param.set_lossy(MASS, mass).await?),
    }
}

/// A setting that fails shows in the estimate or in the height, which the pilot checks.
async fn apply(crazyflie: &Crazyflie, shared: &Shared, mut settings: Receiver<Setting>) {
    while let Some(setting) = settings.recv().await {
        // A reply that came after its timeout is taken for that to the next write, which then seems to fail.
        let twice = async {
            match send_setting(crazyflie, setting).await {
                Ok(()) => Ok(()),
                Err(_) => send_setting(crazyflie, setting).await,
            }
        };
        let applied = timeout(REPLY_PATIENCE, twice).await;
        let applied = applied.unwrap_or_else(|late| Err(late.into()));
        match (applied, setting) {
            (Err(error), _) => tracing::warn!(?setting, "{error:#}"),
            (Ok(()), Setting::Mass(mass)) => shared.lock().vitals.mass = Some(mass),
            (Ok(()), Setting::Drag(drag)) => shared.lock().vitals.drag = Some(drag),
            (Ok(()), Setting::ResetEstimate { .. }) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_bit_11_of_the_state_is_a_deck_fault() {
        let is_fault = |&bit: &u16| state_of(SupervisorInfo::from_bits(1 << bit)).has_deck_fault;
        assert_eq!((0..16).filter(is_fault).collect::<Vec<_>>(), [11]);
    }
}
