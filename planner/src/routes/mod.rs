//! Who goes where, and in which order.

pub(crate) mod action_graph;
pub(crate) mod anchoring;
pub(crate) mod graph;
pub(crate) mod grid;
pub(crate) mod itinerary;
pub(crate) mod layout;
pub(crate) mod mapf;
pub(crate) mod pace;
pub(crate) mod reservations;
pub(crate) mod search;
pub(crate) mod stops;
pub(crate) mod trip;
pub(crate) mod validator;
pub(crate) mod ways;
pub(crate) mod zone;
