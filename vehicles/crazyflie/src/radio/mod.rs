//! The link to one Crazyflie, through crazyflie-lib.

mod budget;
mod carrier;
mod dongles;
mod lighthouse;
mod link;
mod meter;
mod parameters;
mod set_up;
mod slow_link;
mod udp_link;

pub use budget::check_budget;
pub(crate) use dongles::{Dongles, Seat, plugged_in};
pub(crate) use link::Radio;
