//! Attends flights in real time, over Zenoh.

mod awake;
mod bridge;
mod console;
mod flight;
mod launch;
mod options;
mod order;
mod overload;
mod processes;
mod sequence;
mod session;
mod stop;

pub use flight::{Hardware, fly, run};
pub use launch::Equipment;
pub use options::Options;
pub use order::send_order;
pub use stop::emergency_stop;
