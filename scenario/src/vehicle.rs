//! Decides the vehicle's size and limits, and what is stated of its tracking.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use planner::basics::Vec3;
use planner::{Individual, Vehicle};

use crate::error::Parsed;
use crate::profile::Profile;
use crate::settings::{Model, Overrides, PerAxis, Positioning, Preset, VehicleSettings};

/// The body, the tracking error and Lighthouse's worst, rounded up.
const LIGHTHOUSE_RADIUS_M: f64 = 0.35;
/// Between drones, one that drifts has two radii of room, but toward an obstacle it has only its own.
/// With this, drones can still take off from marks that are 1 m apart.
const LIGHTHOUSE_RADIUS_AMONG_OBSTACLES_M: f64 = 0.4;

const TRACKING_ERRORS_M: RangeInclusive<f64> = 0.001..=2.0;

impl Model {
    /// The one that the flags name, or else the file, or else the command.
    pub(crate) fn chosen(flags: &Overrides, file: &Overrides, usual: Self) -> Self {
        let vehicle = flags.vehicle.or(file.vehicle.clone());
        let is_paper = flags.planner.preset.or(file.planner.preset) == Some(Preset::Paper);
        vehicle.model.unwrap_or(match usual {
            _ if vehicle.positioning == Some(Positioning::Lighthouse) => Self::Crazyflie,
            // It cannot follow the paper's plans.
            Self::Crazyflie if is_paper => Self::Quadrotor,
            model => model,
        })
    }

    /// Its own, or the one that the user states of an external vehicle.
    pub(crate) fn tracking_error(self, stated: Option<f64>) -> Parsed<f64> {
        match stated {
            None => Ok(self.profile().tracking_error),
            Some(_) if self != Self::External => {
                Err("only an external vehicle takes a tracking_error; use --position-error".into())
            }
            Some(error) if TRACKING_ERRORS_M.contains(&error) => Ok(error),
            Some(error) => Err(format!(
                "tracking_error is {error}; it must be from {} to {} m",
                TRACKING_ERRORS_M.start(),
                TRACKING_ERRORS_M.end()
            )),
        }
    }
}

/// The least radius with which the proof keeps bodies of this width apart, where plans allow for this error.
/// Plans stay `2r - e` apart, the two bodies stray by `strays` in all, and an error is at most `r / 2`.
pub(crate) fn covering_radius(width: f64, error: f64, strays: f64) -> f64 {
    ((width + error + strays) / 2.0).max(2.0 * error)
}

impl Positioning {
    /// The stated bound on how far a drone is from where it is measured, in m. For Lighthouse it
    /// is the worst in Bitcraze's positioning data set.
    pub fn worst_error(self) -> f64 {
        match self {
            Self::Mocap => 0.0,
            Self::Lighthouse => 0.21,
        }
    }

    /// The 99th percentile of that.
    pub fn usual_error(self) -> f64 {
        match self {
            Self::Mocap => 0.0,
            Self::Lighthouse => 0.07,
        }
    }

    /// The planning radius, unless one is given.
    pub(crate) fn radius(self, has_obstacles: bool) -> f64 {
        match self {
            Self::Mocap => Vehicle::default().radius,
            Self::Lighthouse if has_obstacles => LIGHTHOUSE_RADIUS_AMONG_OBSTACLES_M,
            Self::Lighthouse => LIGHTHOUSE_RADIUS_M,
        }
    }
}

/// A flag always holds. A file's limit is capped by the profile's.
pub(crate) fn resolve(
    flags: &Overrides,
    file: &VehicleSettings,
    model: Model,
    usual_radius: f64,
    is_paper: bool,
) -> Vehicle {
    let given = &flags.vehicle;
    let limit = |flag: Option<PerAxis>, file: Option<PerAxis>, usual: Vec3, cap: Vec3| {
        let from_file = file.map_or(usual, Vec3::from);
        match flag {
            Some(flag) => flag.into(),
            None => capped(from_file, cap),
        }
    };
    let profile = model.profile();
    let mut vehicle = Vehicle::default();
    vehicle.radius = given.radius.or(file.radius).unwrap_or(usual_radius);
    vehicle.downwash = given
        .downwash
        .or(file.downwash)
        .unwrap_or(model.profile().downwash);
    vehicle.max_vel = limit(
        given.max_vel,
        file.max_vel,
        vehicle.max_vel,
        profile.max_vel,
    );
    vehicle.max_acc = limit(
        given.max_acc,
        file.max_acc,
        vehicle.max_acc,
        profile.max_acc,
    );
    let unlimited = Vec3::repeat(f64::INFINITY);
    let jerk_cap = if is_paper {
        unlimited
    } else {
        profile.max_jerk
    };
    let max_jerk = limit(given.max_jerk, file.max_jerk, unlimited, jerk_cap);
    vehicle.max_jerk = (max_jerk != unlimited).then_some(max_jerk);
    vehicle
}

/// The same holds for an agent's own values. Those that make no difference are dropped.
pub(crate) fn resolve_individuals(
    mut individuals: BTreeMap<usize, Individual>,
    flags: &Overrides,
    common: &Vehicle,
    model: Model,
) -> BTreeMap<usize, Individual> {
    let given = &flags.vehicle;
    let limit = |own: Option<Vec3>, flag: Option<PerAxis>, common: Vec3, cap: Vec3| {
        own.map(|own| capped(own, cap))
            .filter(|&own| flag.is_none() && own != common)
    };
    let profile = model.profile();
    individuals.retain(|_, own| {
        own.radius = own
            .radius
            .filter(|&radius| given.radius.is_none() && radius != common.radius);
        own.max_vel = limit(own.max_vel, given.max_vel, common.max_vel, profile.max_vel);
        own.max_acc = limit(own.max_acc, given.max_acc, common.max_acc, profile.max_acc);
        *own != Individual::default()
    });
    individuals
}

fn capped(limit: Vec3, cap: Vec3) -> Vec3 {
    // Not `inf`, which would turn a NaN into the cap and hide it from the range check.
    limit.zip_map(&cap, |limit, cap| if limit > cap { cap } else { limit })
}

/// A warning, if such a drone may not follow these limits.
pub(crate) fn beyond(profile: &Profile, vehicle: &Vehicle) -> Option<String> {
    let max_jerk = vehicle.max_jerk.unwrap_or(Vec3::repeat(f64::INFINITY));
    let limits = [
        ("--max-vel", vehicle.max_vel, profile.max_vel),
        ("--max-acc", vehicle.max_acc, profile.max_acc),
        ("--max-jerk", max_jerk, profile.max_jerk),
    ];
    let cures: Vec<_> = limits
        .iter()
        .filter(|(_, limit, cap)| capped(*limit, *cap) != *limit)
        .map(|(flag, _, cap)| format!("{flag} {},{},{}", cap.x, cap.y, cap.z))
        .collect();
    if cures.is_empty() {
        return None;
    }
    Some(format!(
        "these limits are beyond what the drone is known to follow, so it may stray or tumble; keep within {}",
        cures.join(" ")
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crazyflie_caps_a_file_but_not_a_flag() {
        let profile = &Profile::CRAZYFLIE;
        let file = VehicleSettings {
            max_vel: "3,3,0.5".parse().ok(),
            max_acc: "9".parse().ok(),
            ..VehicleSettings::default()
        };
        let mut flags = Overrides::default();
        let capped = resolve(&flags, &file, Model::Crazyflie, 0.15, false);
        assert_eq!(capped.max_vel, Vec3::new(1.0, 1.0, 0.5));
        assert_eq!(
            (capped.max_acc, capped.max_jerk),
            (profile.max_acc, Some(profile.max_jerk))
        );
        assert_eq!(beyond(profile, &capped), None);
        let ideal = resolve(&flags, &file, Model::Ideal, 0.15, false);
        assert_eq!((ideal.max_acc.x, ideal.max_jerk), (9.0, None));

        flags.vehicle.max_jerk = "inf".parse().ok();
        flags.vehicle.max_vel = "2".parse().ok();
        let bold = resolve(&flags, &file, Model::Crazyflie, 0.15, false);
        assert_eq!((bold.max_vel.x, bold.max_jerk), (2.0, None));
        assert!(
            beyond(profile, &bold)
                .unwrap()
                .ends_with("--max-vel 1,1,1 --max-jerk 19,19,7")
        );
    }
}
