//! What an external vehicle is told. Its JSON is public.

use serde::Serialize;

use crate::units::Xyz;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct ExternalSetpoint {
    /// In s, as in `trajectories.csv`. It is `None` until every vehicle has been seen at its start.
    pub time: Option<f64>,
    pub position: Xyz,
    pub velocity: Xyz,
    pub acceleration: Xyz,
    pub yaw: f64,
}
