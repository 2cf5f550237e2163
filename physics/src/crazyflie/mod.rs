//! A Crazyflie: a rigid body under the firmware's Mellinger law, flying by its own estimate. It has
//! no downwash and no ground effect, since we have no measurements to check them against.

mod airframe;
mod body;
mod drone;
mod estimator;
mod mellinger;
mod piloted;

pub use airframe::Airframe;
pub use drone::{Crazyflie, Drive, STEP};
pub(crate) use piloted::Piloted;
