//! The firmware's parameters: those of the fleet file, and ours.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result};
use crazyflie_lib::Crazyflie;
use scenario::{Controller, Drone};
use tokio::time::sleep;

pub(super) const MASS: &str = "ctrlMel.mass";
/// In ms. For this long after a landing, a Brushless idles and ignores an emergency stop.
const LANDED_TIMEOUT: (&str, f64) = ("supervisor.landedTimeout", 200.0);

pub(super) struct Parameters {
    values: BTreeMap<String, f64>,
    controller: Controller,
}

impl Parameters {
    pub fn of(drone: &Drone) -> Result<Self> {
        let controller = drone.controller().map_err(anyhow::Error::msg)?;
        let mut drone = drone.clone();
        drone.use_controller(controller);
        let mut values = drone.params;
        values
            .entry(LANDED_TIMEOUT.0.into())
            .or_insert(LANDED_TIMEOUT.1);
        Ok(Self { values, controller })
    }

    /// Returns warnings.
    pub async fn write(&self, crazyflie: &Crazyflie) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (name, &value) in &self.values {
            if crazyflie.param.get_type(name).is_err() {
                warnings.push(format!(
                    "its firmware has no parameter {name:?}, so that is left out"
                ));
                continue;
            }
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
        if self.controller == Controller::Lee {
            warnings.push("the Lee controller is neither modelled nor calibrated; set ctrlLee.mass, and begin with a low --max-vel".into());
        }
        Ok(warnings)
    }

    /// `None` for a controller that we do not calibrate.
    pub async fn read_mass(&self, crazyflie: &Crazyflie) -> Result<Option<f64>> {
        if self.controller != Controller::Mellinger {
            return Ok(None);
        }
        let mass = crazyflie.param.get_lossy(MASS).await;
        Ok(Some(mass.with_context(|| {
            format!("its firmware lacks {MASS}; flash a standard build")
        })?))
    }
}

/// On the floor the filter is pulled back to its initial heading, so that must be the true one.
pub(super) async fn reset_estimate(crazyflie: &Crazyflie, yaw: f64) -> Result<()> {
    crazyflie.param.set_lossy("kalman.initialYaw", yaw).await?;
    crazyflie
        .param
        .set_lossy("kalman.resetEstimation", 1.0)
        .await?;
    sleep(Duration::from_millis(100)).await;
    Ok(crazyflie
        .param
        .set_lossy("kalman.resetEstimation", 0.0)
        .await?)
}
