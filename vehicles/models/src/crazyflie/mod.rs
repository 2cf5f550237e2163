//! A Crazyflie: a rigid body under the firmware's Mellinger law, flying by its Kalman filter's
//! estimate. It has no ground effect, since we have no measurements to check that against.

mod airframe;
mod body;
mod cameras;
mod downwash;
mod drone;
mod imu;
mod kalman;
mod mellinger;
mod mixer;
mod parameters;
mod piloted;
mod trials;
mod tuning;

pub use airframe::Airframe;
pub use body::Body;
pub use downwash::blow;
pub use drone::{Crazyflie, Drive};
pub use parameters::{AVOIDANCE, MASS, initial_estimate, parameters_for};
pub use piloted::Piloted;
pub use trials::{Harm, harm_of, stray_on_board};
pub use tuning::{DRAG_PARAMETERS, Parameters, sets_drag};

/// The firmware's control period.
pub const STEP: planner::basics::Micros = 2_000;
