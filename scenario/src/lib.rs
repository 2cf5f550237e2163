//! Reads, generates and checks missions, worlds and fleets. It knows nothing of the network.
//!
//! Internal to mc-swarm: its items may change in any release.

mod builtin;
mod draft;
mod error;
mod faults;
mod formats;
mod settings;
mod text;
mod voxels;

pub use builtin::BUILT_INS;
pub use draft::{Scenario, load};
pub use error::Error;
pub use faults::{
    Fault, Faults, LinkFaults, Scheduled, Sender, SkewedClock, SolverFaults, TimedFault,
};
pub use formats::fleet::{Drone, Fleet};
pub use formats::native::to_toml;
pub use formats::read_world;
pub use settings::{Duration, FaultSettings, Model, Overrides, Preset, Sensing};
pub use text::read_text;
