//! One Crazyflie's flight, as a state machine without I/O. It follows its agent's plans from the floor
//! and back, and needs nobody to bring a drone down. It knows nothing of the radio's protocol.
//!
//! Internal to mc-swarm: its items may change in any release.

mod calibration;
mod climb;
mod descent;
mod failsafes;
mod hop;
mod lighthouse;
mod machine;
mod nudge;
mod parameters;
mod preflight;
mod settling;
mod sightings;
mod signals;
mod touchdown;
mod trouble;

pub use machine::Pilot;
pub use parameters::{AVOIDANCE, MASS, initial_estimate, parameters_for};
pub use signals::{Action, Estimate, Fix, Setting, State, Vitals};
pub use trouble::Trouble;
