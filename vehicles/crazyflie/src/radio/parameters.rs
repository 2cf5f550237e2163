//! The firmware's parameters: those of the fleet file, and ours.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use crazyflie_lib::Crazyflie;
use models::USUAL_DRAG;
use models::crazyflie::{
    self as model, AVOIDANCE, DRAG_PARAMETERS, MASS, initial_estimate, parameters_for,
};
use planner::basics::Vec3;
use scenario::{Controller, Drone, Positioning};
use tokio::time::sleep;

const LIGHTHOUSE: &str = "Lighthouse";
/// Those that feed the filter.
const POSITIONING_DECKS: [(&str, &str); 6] = [
    ("deck.bcFlow", "Flow"),
    ("deck.bcFlow2", "Flow"),
    ("deck.bcZRanger", "Z-ranger"),
    ("deck.bcZRanger2", "Z-ranger"),
    ("deck.bcLighthouse4", LIGHTHOUSE),
    ("deck.bcLoco", "Loco"),
];

pub(super) struct Parameters {
    /// The fleet file's.
    own: model::Parameters,
    /// With ours.
    values: model::Parameters,
    controller: Controller,
}

impl Parameters {
    pub fn of(drone: &Drone, positioning: Positioning) -> Result<Self> {
        let controller = drone.controller().map_err(anyhow::Error::msg)?;
        let mut drone = drone.clone();
        drone.use_controller(controller);
        let values = parameters_for(&drone.params, positioning);
        Ok(Self {
            own: drone.params,
            values,
            controller,
        })
    }

    /// What is doubtful in the fleet's own. It flies the model, which takes a moment.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.own.get(AVOIDANCE).is_some_and(|&value| value != 0.0) {
            warnings.push(format!(
                "its {AVOIDANCE} would take it off its plans, so that is turned off"
            ));
        }
        if let Some(harm) = model::harm_of(&self.own) {
            warnings.push(format!(
                "with the fleet file's parameters our model strays {:.0} cm, and without them {:.0} cm; remove {} first",
                harm.theirs_m * 100.0,
                harm.ours_m * 100.0,
                harm.culprit
            ));
        }
        if self.controller == Controller::Lee {
            warnings.push("the Lee controller is neither modelled nor calibrated; set ctrlLee.mass, and begin with a low --max-vel".into());
        }
        warnings
    }

    /// The drag that is written, unless it is the fleet's own.
    pub fn adjustable_drag(&self) -> Option<f64> {
        (!model::sets_drag(&self.own)).then_some(USUAL_DRAG)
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

pub(super) async fn check_decks(crazyflie: &Crazyflie, positioning: Positioning) -> Result<()> {
    for (name, deck) in POSITIONING_DECKS {
        // A build without a deck's driver lacks its parameter.
        let is_fitted =
            crazyflie.param.get_type(name).is_ok() && crazyflie.param.get_lossy(name).await? != 0.0;
        match (positioning, deck, is_fitted) {
            (Positioning::Lighthouse, LIGHTHOUSE, false) => {
                bail!("it has no Lighthouse deck; fit one, or check its pins")
            }
            (Positioning::Lighthouse, LIGHTHOUSE, true) | (_, _, false) => {}
            (Positioning::Mocap, LIGHTHOUSE, true) => bail!(
                "it carries a Lighthouse deck, whose measurements would fight mocap's; take that off, or give --positioning lighthouse"
            ),
            (Positioning::Mocap, ..) => {
                bail!(
                    "it carries a {deck} deck, whose measurements would fight mocap's; take that off"
                )
            }
            (Positioning::Lighthouse, ..) => bail!(
                "it carries a {deck} deck, whose errors our margin does not allow for; take that off"
            ),
        }
    }
    Ok(())
}

/// Firmware 2026.04 neither reports a deck that has come loose nor stops its motors for it.
pub(super) fn deck_warning(crazyflie: &Crazyflie, positioning: Positioning) -> Option<String> {
    const NEW_IN_2026_08: &str = "supervisor.crashDetectGs";
    (positioning == Positioning::Lighthouse && crazyflie.param.get_type(NEW_IN_2026_08).is_err()).then(|| {
        "its firmware does not report a loose deck, which would show only as lost stations; flash 2026.08 or later".into()
    })
}

pub(super) async fn set_drag(crazyflie: &Crazyflie, drag: f64) -> Result<()> {
    for name in DRAG_PARAMETERS {
        crazyflie.param.set_lossy(name, drag).await?;
    }
    Ok(())
}

pub(super) async fn reset_estimate(crazyflie: &Crazyflie, position: Vec3, yaw: f64) -> Result<()> {
    for (name, value) in initial_estimate(position, yaw) {
        crazyflie.param.set_lossy(name, value).await?;
    }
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
