//! Who goes where, and in which order. It is settled before the flight.

pub(crate) mod formation;
pub(crate) mod grid;
pub(crate) mod itinerary;
mod layout;
pub(crate) mod mapf;
