//! What a flight promises; `docs/guarantees.md` gives the reasons.

use scenario::{Model, Positioning, Scenario};

/// Below this a map may show the floor itself, and the air is rough.
pub const LOWEST_FLIGHT_M: f64 = 0.3;

/// Each list has an entry per agent. Two agents must keep the sum of their shares.
#[derive(Clone)]
pub struct Limits {
    pub separation_shares: Vec<f64>,
    pub clearances: Vec<f64>,
    /// `None` with independent sensing, where nothing is proved.
    pub plan_separation_shares: Option<Vec<f64>>,
    /// The part of the stated position error that noise leaves for tracking.
    pub tracking_error: f64,
}

impl Limits {
    pub fn of(scenario: &Scenario) -> Self {
        let radii: Vec<_> = scenario
            .mission
            .vehicles()
            .map(|vehicle| vehicle.radius)
            .collect();
        let error = scenario.params.position_error;
        let proved = (!scenario.params.independent_sensing)
            .then(|| radii.iter().map(|radius| radius - error / 2.0).collect());
        // Where only the margin protects, the limit is contact of bodies half the radius in size.
        let (bodies, tracking_error): (Vec<_>, _) = match scenario.positioning {
            Positioning::Mocap => (
                radii.iter().map(|radius| radius / 2.0).collect(),
                scenario.tracking_error(),
            ),
            // The radius is mostly for the error of the estimate, which the body strays by too.
            positioning => (
                vec![scenario.model.profile().body_width / 2.0; radii.len()],
                scenario.model.profile().tracking_error + positioning.worst_error(),
            ),
        };
        let (separation_shares, clearances) = match scenario.model {
            Model::Ideal => (proved.clone().unwrap_or(bodies), radii),
            Model::Quadrotor | Model::Crazyflie => (bodies.clone(), bodies),
            // Its size is not known, so it is held to all that is proved.
            Model::External => {
                let left = |radius: &f64| radius - error / 2.0 - tracking_error;
                let bodies = Vec::from_iter(radii.iter().map(left));
                (bodies.clone(), bodies)
            }
        };
        Self {
            separation_shares,
            clearances,
            plan_separation_shares: proved,
            tracking_error,
        }
    }

    /// That of the two smallest agents.
    pub fn least_separation(&self) -> f64 {
        let mut shares = self.separation_shares.clone();
        shares.sort_by(f64::total_cmp);
        shares[0] + shares.get(1).unwrap_or(&shares[0])
    }

    pub fn least_clearance(&self) -> f64 {
        self.clearances.iter().copied().fold(f64::MAX, f64::min)
    }
}
