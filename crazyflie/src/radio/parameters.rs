//! The firmware's parameters: those of the fleet file, and ours.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use crazyflie_lib::Crazyflie;
use scenario::Drone;
use tokio::time::sleep;

const ESTIMATOR: &str = "stabilizer.estimator";
const KALMAN: f64 = 2.0;
const CONTROLLER: &str = "stabilizer.controller";
const MELLINGER: f64 = 2.0;
const LEE: f64 = 5.0;
pub(super) const MASS: &str = "ctrlMel.mass";
/// In ms. For this long after a landing, a Brushless idles and ignores an emergency stop.
const LANDED_TIMEOUT: (&str, f64) = ("supervisor.landedTimeout", 200.0);

pub(super) struct Parameters(BTreeMap<String, f64>);

impl Parameters {
    pub fn of(drone: &Drone) -> Result<Self> {
        let ours = [(ESTIMATOR, KALMAN), (CONTROLLER, MELLINGER), LANDED_TIMEOUT];
        let mut values = BTreeMap::from(ours.map(|(name, value)| (name.to_owned(), value)));
        values.extend(drone.params.clone());
        ensure!(
            values[ESTIMATOR] == KALMAN,
            "the fleet file must set {ESTIMATOR} to 2 (Kalman)"
        );
        ensure!(
            [MELLINGER, LEE].contains(&values[CONTROLLER]),
            "its controller would ignore a setpoint's velocity or heading; set {CONTROLLER} to 2 (Mellinger) in the fleet file"
        );
        Ok(Self(values))
    }

    /// Returns warnings.
    pub async fn write(&self, crazyflie: &Crazyflie) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (name, &value) in &self.0 {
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
        if self.0[CONTROLLER] == LEE {
            warnings.push("the Lee controller is neither modelled nor calibrated; set ctrlLee.mass, and begin with a low --max-vel".into());
        }
        Ok(warnings)
    }

    /// `None` for a controller that we do not calibrate.
    pub async fn read_mass(&self, crazyflie: &Crazyflie) -> Result<Option<f64>> {
        if self.0[CONTROLLER] != MELLINGER {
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
