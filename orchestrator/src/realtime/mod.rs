//! Flights in real time, over Zenoh.

mod crazyflies;
mod floor;
mod processes;
mod sequence;
mod session;
mod simulated;
mod simulator;
mod stop;

use std::path::PathBuf;

pub use crazyflies::{Hardware, Lab, fly};
pub(crate) use floor::LOWEST_FLIGHT_M;
pub use floor::keep_airborne;
pub use simulated::run;
pub use simulator::simulator;
pub use stop::emergency_stop;
use transport::Network;

use crate::monitor::Progress;
use crate::outputs::Folder;

pub struct Options<'a> {
    pub folder: Folder,
    /// The `mc-swarm` binary, to start the other processes from.
    pub program: PathBuf,
    /// Use the bridge and agents that already run there, and start none.
    pub attach: Option<Network>,
    pub view: bool,
    pub show: &'a mut dyn FnMut(Progress),
}
