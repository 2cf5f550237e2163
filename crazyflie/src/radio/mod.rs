//! The link to one Crazyflie, through crazyflie-lib.

mod budget;
mod link;
mod set_up;
mod signals;
mod udp_link;

pub use budget::check_budget;
pub(crate) use link::Radio;
pub(crate) use signals::{Action, Vitals};
