//! One agent's way through free space, as if it were alone.
//!
//! `cells` and `finder` find a way among the obstacles, `variation` bends it, and `track` predicts its time.

mod cells;
mod finder;
mod solo;
mod surveyor;
mod track;
mod variation;

pub(crate) use finder::Finder;
pub(crate) use solo::SoloPaths;
pub use surveyor::Surveyor;
pub(crate) use track::{Track, least_time, step_ends, step_length};
pub(crate) use variation::Variation;
