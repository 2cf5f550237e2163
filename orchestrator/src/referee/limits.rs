//! What a flight promises; `docs/guarantees.md` gives the reasons.

use scenario::{Model, Scenario};

/// Below this a map may show the floor itself, and the air is rough.
pub(crate) const LOWEST_FLIGHT_M: f64 = 0.3;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub separation: f64,
    pub clearance: f64,
}

impl Limits {
    pub fn of(scenario: &Scenario) -> Self {
        let radius = scenario.mission.vehicle.radius;
        // Where only the margin protects, the limit is contact of bodies half the radius in size.
        match (scenario.model, scenario.params.independent_sensing) {
            (Model::Quadrotor, _) => Self {
                separation: radius,
                clearance: radius / 2.0,
            },
            (Model::Ideal, true) => Self {
                separation: radius,
                clearance: radius,
            },
            (Model::Ideal, false) => Self {
                separation: 2.0 * (radius - scenario.params.position_error),
                clearance: radius,
            },
        }
    }
}
