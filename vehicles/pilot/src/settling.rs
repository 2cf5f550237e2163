//! From the floor until the propellers stand still.

use planner::basics::Micros;

use crate::signals::{Action, Vitals};

/// The drone's state is polled, so at first it is that from before.
const LEAST: Micros = 500_000;
/// The firmware takes 2 s to see that it has landed, and by default idles for 3 s more.
const PATIENCE: Micros = 7_000_000;

pub(crate) enum Settling {
    Busy(Action),
    Still,
    /// Its propellers may be turning.
    Unconfirmed,
}

pub(crate) fn settle(waited: Micros, vitals: &Vitals) -> Settling {
    let state = vitals.state;
    let has_landed = waited > LEAST && !state.is_flying;
    // Those that arm themselves have brushed motors, which do not idle. The others spin from the
    // moment that they are armed, before they can fly.
    let may_idle = (state.is_armed || state.can_fly) && !state.arms_itself;
    if vitals.echoed_at.is_none() || (has_landed && !may_idle) {
        Settling::Still
    } else if waited > PATIENCE {
        Settling::Unconfirmed
    } else if has_landed {
        Settling::Busy(Action::Disarm)
    } else {
        Settling::Busy(Action::MotorsOff)
    }
}
