//! Connects to a drone and prepares it for flight.

use anyhow::{Context, Result, bail};
use crazyflie_lib::Crazyflie;
use crazyflie_lib::subsystems::log::{LogPeriod, LogStream};
use crazyflie_link::Connection;
use proto::Setup;
use tokio::task::block_in_place;

use super::budget::{PACKETS_PER_DRONE_S, check_share};
use super::dongles::Seat;
use super::lighthouse::{self, FIX, FIX_PERIOD_MS, HEALTH, HEALTH_PERIOD_MS};
use super::meter::Meter;
use super::parameters::{Parameters, check_decks, deck_warning};

pub(super) const LOGGED: [&str; 6] = [
    "stateEstimate.x",
    "stateEstimate.y",
    "stateEstimate.z",
    "stateEstimate.vz",
    "stateEstimate.yaw",
    "pm.vbat",
];
const LOG_PERIOD_MS: u64 = 50;
/// In g and m/s.
pub(super) const AIRFLOW: [&str; 4] = ["acc.x", "acc.y", "kalman.statePX", "kalman.statePY"];
const AIRFLOW_PERIOD_MS: u64 = 20;
/// A stall of our own computer can spoil one measurement.
const RATE_ATTEMPTS: usize = 3;
const FELL_SILENT: &str =
    "it stopped answering while being set up; restart it, or try another radio channel";

pub(super) struct Contact {
    pub crazyflie: Crazyflie,
    pub meter: Meter,
}

/// How the drone tells of its estimate and its battery.
pub(super) enum Logs {
    Mocap(LogStream),
    Lighthouse { fixes: LogStream, health: LogStream },
}

#[derive(Default)]
pub(super) struct Prepared {
    /// A digest of its base stations, if it has a Lighthouse deck.
    pub geometry: u64,
    pub mass: Option<f64>,
    pub drag: Option<f64>,
    pub warnings: Vec<String>,
}

pub(super) async fn connect(seat: &mut Seat) -> Result<Contact> {
    let meter = Meter::new(seat.open().await?);
    let connecting =
        Crazyflie::connect_from_link(Connection::new(Box::new(meter.clone())), seat.tables());
    let crazyflie = match meter.while_it_answers(connecting).await {
        Some(Err(crazyflie_lib::Error::ProtocolVersionNotSupported { found, .. })) => {
            bail!(
                "its firmware speaks CRTP version {found}, and we need 12 or 13; flash firmware 2026.04 or later"
            )
        }
        Some(connected) => connected.with_context(|| seat.no_answer())?,
        None => bail!(seat.no_answer()),
    };
    Ok(Contact { crazyflie, meter })
}

pub(super) async fn prepare(
    seat: &mut Seat,
    contact: &Contact,
    parameters: &Parameters,
    setup: &Setup,
) -> Result<Prepared> {
    let Contact { crazyflie, meter } = contact;
    seat.wait_for_sharers().await;
    let work = async {
        check_share(measure_share(meter).await, seat.sharers, seat.fleet)?;
        check_decks(crazyflie, setup.positioning).await?;
        let mut warnings = block_in_place(|| parameters.warnings());
        warnings.extend(parameters.write(crazyflie).await?);
        warnings.extend(deck_warning(crazyflie, setup.positioning));
        let geometry = match setup.has_lighthouse() {
            true => lighthouse::set_up(crazyflie, setup.base_stations.as_ref()).await?,
            false => 0,
        };
        Ok(Prepared {
            warnings,
            geometry,
            mass: parameters.read_mass(crazyflie).await?,
            drag: parameters.adjustable_drag(),
        })
    };
    meter.while_it_answers(work).await.context(FELL_SILENT)?
}

/// Returns them with that of the airflow.
pub(super) async fn start_logs(contact: &Contact, setup: &Setup) -> Result<(Logs, LogStream)> {
    let Contact { crazyflie, meter } = contact;
    let work = async {
        let logs = match setup.has_lighthouse() {
            true => Logs::Lighthouse {
                fixes: start_log(crazyflie, &FIX, FIX_PERIOD_MS).await?,
                health: start_log(crazyflie, &HEALTH, HEALTH_PERIOD_MS).await?,
            },
            false => Logs::Mocap(start_log(crazyflie, &LOGGED, LOG_PERIOD_MS).await?),
        };
        Ok((
            logs,
            start_log(crazyflie, &AIRFLOW, AIRFLOW_PERIOD_MS).await?,
        ))
    };
    meter.while_it_answers(work).await.context(FELL_SILENT)?
}

async fn measure_share(meter: &Meter) -> f64 {
    let mut best = 0.0f64;
    for _ in 0..RATE_ATTEMPTS {
        if best < PACKETS_PER_DRONE_S {
            best = best.max(meter.measure_rate().await);
        }
    }
    best
}

async fn start_log(crazyflie: &Crazyflie, names: &[&str], period_ms: u64) -> Result<LogStream> {
    let mut block = crazyflie.log.create_block().await?;
    for name in names {
        block.add_variable(name).await?;
    }
    Ok(block.start(LogPeriod::from_millis(period_ms)?).await?)
}
