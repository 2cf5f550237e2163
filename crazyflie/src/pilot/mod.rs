//! A flight from floor to floor, as a state machine without I/O. It needs no planner to bring a
//! drone down safely.

mod calibration;
mod climb;
mod failsafes;
mod hop;
mod landing;
mod machine;
mod nudge;
mod preflight;
mod settling;
mod sightings;
#[cfg(test)]
mod tests;
mod trouble;

pub(crate) use machine::Pilot;
pub(crate) use trouble::Trouble;
