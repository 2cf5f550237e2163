//! The checks with the motors off.

use planner::basics::{Micros, Streak, wrapped};
use proto::pilots::Pose;
use proto::{Setup, Trouble};
use scenario::Drone;

use crate::lighthouse;
use crate::sightings::Sightings;
use crate::signals::{Estimate, Setting, Vitals};

const PATIENCE: Micros = 8_000_000;
/// The checks must pass for this long.
const STEADY: Micros = 500_000;
const CLOCK_OFFSET_MAX: Micros = 50_000;
const FLOOR_TOLERANCE_M: f64 = 0.15;
/// The cosine of the tilt.
const UPRIGHTNESS_LEAST: f64 = 0.9;
const ESTIMATE_TOLERANCE_M: f64 = 0.03;
const HEADING_TOLERANCE_DEG: f64 = 5.0;
/// While the estimate is wrong it is reset this often, since someone may be carrying the drone.
const RESET_PERIOD: Micros = 2_000_000;

#[derive(Default)]
pub(crate) struct Preflight {
    /// When the drone was first heard from.
    began: Option<Micros>,
    passing: Streak,
    reset_at: Option<Micros>,
    pub setting: Option<Setting>,
}

impl Preflight {
    /// Returns whether it has passed. What may mend by itself is an error only once patience is out.
    pub fn tick(
        &mut self,
        now: Micros,
        drone: &Drone,
        setup: &Setup,
        sightings: &Sightings,
        vitals: &Vitals,
    ) -> Result<bool, Trouble> {
        if let Some(failure) = &vitals.failure {
            return Err(Trouble::SetUp(failure.clone()));
        }
        if vitals.estimate.is_some() {
            self.began.get_or_insert(now);
        }
        let mut doubt = Some(Trouble::Unseen);
        if let Some(estimate) = vitals.estimate
            && let Some(pose) = sightings.fresh(now)
            // Other drones report nothing until their own pilots have connected.
            && (setup.has_lighthouse() || sightings.positions().is_some())
        {
            check_drone(drone, vitals)?;
            let agreement = if setup.has_lighthouse() {
                lighthouse::check_stand(drone.initial_position, vitals)
            } else {
                check_pose(&pose)?;
                check_estimate(&estimate, &pose)
            };
            if self
                .reset_at
                .is_none_or(|at| agreement.is_err() && now - at > RESET_PERIOD)
            {
                self.reset_at = Some(now);
                let position = match setup.has_lighthouse() {
                    true => drone.initial_position,
                    false => pose.position,
                };
                self.setting = Some(Setting::ResetEstimate {
                    position,
                    yaw: pose.yaw(),
                });
            }
            let logs = vitals.are_current(now).then_some(()).ok_or(Trouble::NoLogs);
            doubt = check_timing(now - pose.time, setup, sightings, vitals)
                .and(logs)
                .and(agreement)
                .err();
        }
        let has_passed = self.passing.lasts(now, doubt.is_none(), STEADY);
        match doubt {
            Some(trouble) if self.began.is_some_and(|began| now - began > PATIENCE) => Err(trouble),
            _ => Ok(has_passed),
        }
    }
}

/// What only a person can mend.
fn check_drone(drone: &Drone, vitals: &Vitals) -> Result<(), Trouble> {
    if vitals.state.is_out_of_control() {
        return Err(Trouble::NeedsRestart(vitals.state.to_string()));
    }
    if vitals.voltage.is_nan() || vitals.voltage < drone.voltage_critical {
        return Err(Trouble::FlatBattery {
            voltage: vitals.voltage,
            critical: drone.voltage_critical,
        });
    }
    Ok(())
}

pub(crate) fn is_upright(pose: &Pose) -> bool {
    let [x, y, ..] = pose.orientation.unwrap_or_default();
    1.0 - 2.0 * (x * x + y * y) >= UPRIGHTNESS_LEAST
}

fn check_pose(pose: &Pose) -> Result<(), Trouble> {
    if pose.position.z.abs() > FLOOR_TOLERANCE_M || !is_upright(pose) {
        return Err(Trouble::NotOnTheFloor {
            height: pose.position.z,
        });
    }
    Ok(())
}

fn check_timing(
    pose_age: Micros,
    setup: &Setup,
    sightings: &Sightings,
    vitals: &Vitals,
) -> Result<(), Trouble> {
    let (offset, median) = sightings.transit().ok_or(Trouble::Unseen)?;
    if offset.abs() > CLOCK_OFFSET_MAX {
        return Err(Trouble::ClockOffset { offset });
    }
    let budget = setup.latency_budget;
    let latency = median - offset + pose_age + vitals.round_trip / 2;
    if vitals.echoed_at.is_none() || latency > budget {
        return Err(Trouble::Latency { latency, budget });
    }
    Ok(())
}

fn check_estimate(estimate: &Estimate, pose: &Pose) -> Result<(), Trouble> {
    let error = (estimate.position - pose.position).norm();
    if error.is_nan() || error > ESTIMATE_TOLERANCE_M {
        return Err(Trouble::Estimate { error });
    }
    let degrees = wrapped(estimate.yaw - pose.yaw()).abs().to_degrees();
    if degrees.is_nan() || degrees > HEADING_TOLERANCE_DEG {
        return Err(Trouble::EstimatedHeading { degrees });
    }
    Ok(())
}
