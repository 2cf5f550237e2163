//! Settings that a scenario file and the command line share. A flag wins over the file.

mod groups;
mod ranges;
mod scheduled;
mod values;

pub use groups::{FaultSettings, Overrides, PlannerSettings, VehicleSettings, WorldSettings};
pub use scheduled::Scheduled;
pub use values::{
    Airframe, Duration, Estimate, Model, PerAxis, Positioning, Preset, Sensing, Unknown,
};
