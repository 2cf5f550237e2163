//! Many seeds of random worlds under random mixes of faults.
//!
//! Each run is drawn as the arguments of `mc-swarm sim`, so the command that reproduces it is the
//! very thing that was flown.

mod draw;
mod from_floor;
mod open_way;
mod runs;
mod tracking;

pub use draw::Fixed;
pub use runs::{Judged, fly, judge};
