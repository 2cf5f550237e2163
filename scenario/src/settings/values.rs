//! The kinds of value that settings take.

use std::str::FromStr;

use clap::ValueEnum;
use planner::basics::{Micros, Vec3};
use serde::{Deserialize, Serialize};

/// A span of time written with its unit, such as `200ms` or `1.5s`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Duration(pub Micros);

impl FromStr for Duration {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match humantime::parse_duration(text) {
            Ok(duration) if duration.as_secs() <= 86_400 => {
                Ok(Self(duration.as_micros() as Micros))
            }
            Ok(_) => Err(format!("`{text}` is longer than the limit of a day")),
            Err(_) => Err(format!(
                "`{text}` is not a duration; write it with a unit, as in 200ms or 1.5s"
            )),
        }
    }
}

impl TryFrom<toml::Value> for Duration {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        value
            .as_str()
            .ok_or("write a duration in quotes and with a unit, as in \"200ms\"")?
            .parse()
    }
}

/// One limit for all axes, or one for each.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a number, or three as in [2.0, 2.0, 1.0]"
)]
pub enum PerAxis {
    All(f64),
    Each([f64; 3]),
}

impl FromStr for PerAxis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text
            .split(',')
            .map(|part| part.trim().parse())
            .collect::<Result<Vec<f64>, _>>()
            .as_deref()
        {
            Ok(&[all]) => Ok(Self::All(all)),
            Ok(&[x, y, z]) => Ok(Self::Each([x, y, z])),
            _ => Err("expected a number, or three as in 2,2,1".into()),
        }
    }
}

impl From<PerAxis> for Vec3 {
    fn from(limit: PerAxis) -> Self {
        match limit {
            PerAxis::All(all) => Self::repeat(all),
            PerAxis::Each(each) => each.into(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Flies its plan exactly
    #[default]
    Ideal,
    /// A point mass whose acceleration lags by 50 ms. Real drones do far worse
    Quadrotor,
    /// A rigid body under the firmware's controller, with limits that it can follow
    Crazyflie,
    /// Flown by a program of yours, which takes setpoints and gives poses
    External,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Estimate {
    /// That of its Kalman filter, as on a real drone
    #[default]
    Kalman,
    /// Its true state, to compare with simulators that have no filter
    Exact,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Airframe {
    /// Crazyflie 2.1
    #[default]
    Stock,
    /// Crazyflie 2.1 with the thrust upgrade
    Upgrade,
    /// Crazyflie 2.1 Brushless
    Brushless,
    /// The three in turn
    Mixed,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Positioning {
    /// Cameras see the drones, and each drone is sent its pose
    #[default]
    Mocap,
    /// Each Crazyflie has a Lighthouse deck, and reports its own estimate
    Lighthouse,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// The paper's literal method, as a baseline. It can collide
    Paper,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sensing {
    /// All agents get the same frames
    Shared,
    /// Each agent's frames have their own noise
    Independent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unknown {
    #[default]
    Free,
    Occupied,
}
