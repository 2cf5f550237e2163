//! What a flight promises; `docs/guarantees.md` gives the reasons.

use scenario::{Model, Scenario};

/// Below this a map may show the floor itself, and the air is rough.
pub(crate) const LOWEST_FLIGHT_M: f64 = 0.3;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub separation: f64,
    pub clearance: f64,
    /// `None` with independent sensing, where nothing is proved.
    pub plan_separation: Option<f64>,
    /// The part of the stated position error that noise leaves for tracking.
    pub tracking_error: f64,
}

impl Limits {
    pub fn of(scenario: &Scenario) -> Self {
        let radius = scenario.mission.vehicle.radius;
        let error = scenario.params.position_error;
        let proved = if scenario.params.independent_sensing {
            None
        } else {
            Some(2.0 * (radius - error))
        };
        // Where only the margin protects, the limit is contact of bodies half the radius in size.
        let (separation, clearance) = match scenario.model {
            Model::Ideal => (proved.unwrap_or(radius), radius),
            Model::Quadrotor | Model::Crazyflie => (radius, radius / 2.0),
        };
        Self {
            separation,
            clearance,
            plan_separation: proved,
            tracking_error: (error - scenario.faults.noise_bound()).max(0.0),
        }
    }
}
