//! Watches one flight, simulated or real, and decides how it ended.

mod agents;
mod diagnosis;
mod digests;
mod ending;
mod flight;
mod histogram;
#[cfg(test)]
mod tests;
mod verdict;
mod warnings;

pub(crate) use flight::{AFTER_LANDING, Monitor};
