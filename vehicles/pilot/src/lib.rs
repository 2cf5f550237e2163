//! One drone's flight, as a state machine without I/O. It follows its agent's plans from the floor
//! and back, and needs nobody to bring a drone down. It knows the drone only by its link and its profile.
//!
//! Internal to mc-swarm: its items may change in any release.

mod calibration;
mod climb;
mod descent;
mod failsafes;
mod hop;
mod lighthouse;
mod link;
mod machine;
mod nudge;
mod preflight;
mod settling;
mod sightings;
mod signals;
mod touchdown;

pub use link::Link;
pub use machine::{Pilot, Turn};
pub use signals::{Action, Estimate, Fix, Setting, State, Vitals};
