//! The link to one Crazyflie, through crazyflie-lib.

mod budget;
mod dongles;
mod link;
mod meter;
mod parameters;
mod set_up;
mod signals;
mod udp_link;

pub use budget::check_budget;
pub(crate) use dongles::{Dongles, Seat};
pub(crate) use link::Radio;
pub(crate) use signals::{Action, Estimate, Setting, Vitals};
