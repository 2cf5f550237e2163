//! Connects to a drone and prepares it for flight.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use crazyflie_lib::subsystems::log::{LogPeriod, LogStream};
use crazyflie_lib::{Crazyflie, NoTocCache};
use crazyflie_link::{Connection, LinkContext};
use scenario::Drone;
use tokio::time::sleep;

use super::udp_link::UdpLink;

pub(super) const LOGGED: [&str; 4] = [
    "stateEstimate.x",
    "stateEstimate.y",
    "stateEstimate.z",
    "pm.vbat",
];
const KALMAN: f64 = 2.0;
/// Mellinger, Brescianini and Lee. The others ignore a setpoint's velocity and acceleration.
const TRACKING_CONTROLLERS: [f64; 3] = [2.0, 4.0, 5.0];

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

/// `connected` gets the drone as soon as poses can be sent to it.
pub(super) async fn set_up(
    dongles: &LinkContext,
    drone: &Drone,
    connected: impl FnOnce(Arc<Crazyflie>),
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
    connected(crazyflie.clone());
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
