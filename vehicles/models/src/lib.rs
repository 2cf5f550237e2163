//! Vehicle models, for `sim`, `run` and rehearsals alike. It knows nothing of the network.
//!
//! Internal to mc-swarm: its items may change in any release.

pub mod crazyflie;
mod drag;
mod follower;
mod heading;
mod quadrotor;
mod setpoint;
mod vehicles;

pub use drag::{Airflow, USUAL_DRAG};
pub use follower::Follower;
pub use heading::Heading;
pub use setpoint::{FeedForward, Setpoint};
pub use vehicles::Vehicles;

/// In m/s².
pub const GRAVITY: f64 = 9.81;
