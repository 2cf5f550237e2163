//! One agent's plans.

mod back_off;
mod braking;
pub(crate) mod check;
mod corridor;
pub(crate) mod extent;
pub(crate) mod formulation;
mod leased;
pub(crate) mod optimiser;
mod polynomial;
pub(crate) mod program;
pub(crate) mod qp;
pub(crate) mod request;
pub(crate) mod trajectory;
pub(crate) mod window;
