//! Connects to a drone and prepares it for flight.

use anyhow::{Context, Result, bail};
use crazyflie_lib::Crazyflie;
use crazyflie_lib::subsystems::log::{LogPeriod, LogStream};
use crazyflie_link::Connection;
use wire::Setup;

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

pub(super) struct Prepared {
    pub logs: Logs,
    /// A digest of its base stations, if it has a Lighthouse deck.
    pub geometry: u64,
    pub airflow: LogStream,
    pub mass: Option<f64>,
    pub warnings: Vec<String>,
}

pub(super) async fn connect(seat: &mut Seat) -> Result<Contact> {
    let _turn = seat.wait_for_turn().await;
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
        let mut warnings = parameters.write(crazyflie).await?;
        warnings.extend(deck_warning(crazyflie, setup.positioning));
        let (geometry, logs) = if setup.has_lighthouse() {
            let geometry = lighthouse::set_up(crazyflie, setup.base_stations.as_ref()).await?;
            let fixes = start_log(crazyflie, &FIX, FIX_PERIOD_MS).await?;
            let health = start_log(crazyflie, &HEALTH, HEALTH_PERIOD_MS).await?;
            (geometry, Logs::Lighthouse { fixes, health })
        } else {
            (
                0,
                Logs::Mocap(start_log(crazyflie, &LOGGED, LOG_PERIOD_MS).await?),
            )
        };
        Ok(Prepared {
            warnings,
            geometry,
            logs,
            mass: parameters.read_mass(crazyflie).await?,
            airflow: start_log(crazyflie, &AIRFLOW, AIRFLOW_PERIOD_MS).await?,
        })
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
