//! One agent's plans.

mod approach;

mod braking;
pub(crate) mod check;
mod corridor;
mod dodge;
pub(crate) mod extent;
pub(crate) mod formulation;
mod lease;
mod leased;
pub(crate) mod optimiser;
mod paper;
mod polynomial;
pub(crate) mod program;
mod pursuit;
pub(crate) mod qp;
pub(crate) mod request;
mod response;
mod swerve;
pub(crate) mod trajectory;
pub(crate) mod window;
