//! Flights in real time, over Zenoh.

mod bridge;
mod console;
mod crazyflies;
mod flight_log;
mod intruders;
mod launch;
mod options;
mod order;
mod overload;
mod pilots;
mod preflight;
mod processes;
mod sequence;
mod session;
mod simulated;
mod simulator;
mod stop;
mod take_off;

pub use crazyflies::{Hardware, fly};
pub use launch::Lab;
pub use options::Options;
pub use order::send_order;
pub use simulated::run;
pub use simulator::simulator;
pub use stop::emergency_stop;
