//! Reads, generates and checks missions, worlds and fleets. It knows nothing of the network.
//!
//! Internal to mc-swarm: its items may change in any release.

mod assignment;
mod builtin;
mod cover;
mod draft;
mod error;
mod faults;
mod formats;
mod import;
mod load;
mod movers;
mod orders;
mod profile;
mod resolved;
mod settings;
mod text;
mod track;
mod vehicle;
mod voxels;

pub use assignment::assign;
pub use builtin::BUILT_INS;
pub use cover::Cover;
pub use error::Error;
pub use faults::{
    Fault, FaultChange, Faults, LinkFaults, Sender, SkewedClock, SolverFaults, TimedFault,
};
pub use formats::{
    BaseStation, BaseStations, Calibration, Controller, DataRate, Drone, Fleet, FleetOptions,
    MocapFile, Radio, assign_dongles, copy_of, read_track, read_world, to_toml,
};
pub use load::load;
pub use movers::{Course, MoverSource, Script, clearance, levelled};
pub use orders::{Action, Manner, NamedOrder, Request, TimedOrder};
pub use profile::Profile;
pub use resolved::Scenario;
pub use settings::{
    Airframe, Duration, Estimate, FaultSettings, Model, Overrides, Positioning, Preset, Scheduled,
    Sensing, WorldSettings,
};
pub use track::Track;
