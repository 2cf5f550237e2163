//! Whether the proof of separation keeps real Crazyflies from touching. `docs/guarantees.md` derives it.

use std::fmt::{self, Display, Formatter};

use crate::profile::Profile;
use crate::resolved::Scenario;
use crate::settings::{Model, Positioning};
use crate::vehicle::covering_radius;

const BODY_WIDTH_M: f64 = Profile::CRAZYFLIE.body_width;
const ROUNDING_M: f64 = 1e-9;

/// What is proved for the two smallest drones of a mission, in m.
#[derive(Debug)]
pub struct Cover {
    tracking_error: f64,
    positioning: Positioning,
    /// `None` if the plans allow for less error than there is, so that nothing is proved.
    separation: Option<f64>,
    /// The least values with which bodies are covered.
    radius_needed: f64,
    error_needed: f64,
    is_enough: bool,
}

impl Cover {
    pub fn is_enough(&self) -> bool {
        self.is_enough
    }
}

impl Scenario {
    /// `None` unless it flies Crazyflies by a method that has the proof.
    pub fn cover(&self) -> Option<Cover> {
        if self.model != Model::Crazyflie || self.params.paper || self.params.independent_sensing {
            return None;
        }
        let radii = self.mission.vehicles().map(|vehicle| vehicle.radius);
        let radius = radii.fold(f64::MAX, f64::min);
        let tracking_error = self.model.profile().tracking_error;
        let error_needed = tracking_error + self.faults.noise_bound();
        let error = self.params.position_error;
        let is_proved = error >= error_needed - ROUNDING_M;
        // Plans stay 2r − e apart, and each drone strays from its own.
        let [worst, usual] = [
            self.positioning.worst_error(),
            self.positioning.usual_error(),
        ];
        let lost = error.max(error_needed) + 2.0 * tracking_error + worst + usual;
        let from_obstacles = BODY_WIDTH_M / 2.0 + tracking_error + worst;
        let strays = lost - error_needed;
        let radius_needed = covering_radius(BODY_WIDTH_M, error_needed, strays).max(from_obstacles);
        Some(Cover {
            tracking_error,
            positioning: self.positioning,
            separation: is_proved.then_some(2.0 * radius - lost),
            radius_needed,
            error_needed,
            is_enough: is_proved && radius >= radius_needed - ROUNDING_M,
        })
    }
}

impl Display for Cover {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let rounded_up = |metres: f64| ((metres - ROUNDING_M) * 1e3).ceil() / 1e3;
        let (radius, error) = (
            rounded_up(self.radius_needed),
            rounded_up(self.error_needed),
        );
        let Some(separation) = self.separation else {
            return write!(
                out,
                "the plans allow for less error than a Crazyflie has, so its separation is not proved; \
                 --radius {radius} --position-error {error} would cover its body"
            );
        };
        write!(
            out,
            "Crazyflies that track within {} m",
            self.tracking_error
        )?;
        if self.positioning == Positioning::Lighthouse {
            let [worst, usual] = [
                self.positioning.worst_error(),
                self.positioning.usual_error(),
            ];
            write!(
                out,
                ", with one estimate off by up to {worst} m and the others by {usual} m,"
            )?;
        }
        write!(out, " stay {:.3} m apart", separation.max(0.0))?;
        if self.is_enough {
            return write!(out, ", so bodies {BODY_WIDTH_M} m wide do not collide");
        }
        write!(
            out,
            ", so bodies {BODY_WIDTH_M} m wide could touch; --radius {radius} would cover them"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Overrides;

    fn cover(radius: Option<f64>, position_error: Option<f64>) -> Cover {
        let mut flags = Overrides::default();
        flags.vehicle.radius = radius;
        flags.planner.position_error = position_error;
        let scenario = crate::load("empty".as_ref(), &flags, Model::Crazyflie).unwrap();
        scenario.cover().unwrap()
    }

    #[test]
    fn lighthouse_has_a_wider_radius_and_warns_of_a_narrow_one() {
        let mut flags = Overrides::default();
        flags.vehicle.positioning = Some(Positioning::Lighthouse);
        let cover = |flags: &Overrides| {
            let scenario = crate::load("empty".as_ref(), flags, Model::Ideal).unwrap();
            scenario.cover().unwrap().to_string()
        };
        assert!(cover(&flags).ends_with("0.220 m apart, so bodies 0.15 m wide do not collide"));
        flags.vehicle.radius = Some(0.3);
        assert!(cover(&flags).ends_with("--radius 0.335 would cover them"));
    }

    #[test]
    fn lighthouse_has_a_wider_one_still_among_obstacles() {
        let mut flags = Overrides::default();
        flags.vehicle.positioning = Some(Positioning::Lighthouse);
        let radii = ["empty", "forest"].map(|name| {
            let scenario = crate::load(name.as_ref(), &flags, Model::Ideal).unwrap();
            scenario.mission.vehicle.radius
        });
        assert_eq!(radii, [0.35, 0.4]);
    }

    #[test]
    fn the_defaults_cover_a_body_and_so_does_each_advice() {
        let usual = cover(None, None);
        assert!(usual.is_enough() && usual.to_string().contains("stay 0.150 m apart"));
        for (radius, error, advice) in [
            (
                Some(0.12),
                None,
                "0.090 m apart, so bodies 0.15 m wide could touch; --radius 0.15 ",
            ),
            (None, Some(0.07), "--radius 0.16 "),
            (
                Some(0.08),
                None,
                "not proved; --radius 0.15 --position-error 0.05 ",
            ),
        ] {
            let short = cover(radius, error);
            assert!(
                !short.is_enough() && short.to_string().contains(advice),
                "{short}"
            );
            assert!(cover(Some(short.radius_needed), error).is_enough());
        }
    }
}
