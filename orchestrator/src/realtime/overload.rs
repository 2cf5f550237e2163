//! Notices a computer that cannot keep up.

use planner::basics::Micros;
use proto::Counters;

/// A process this far behind its schedule has used up the lease's budget for latency.
const LAG_MAX: Micros = 100_000;
const LATE_SHARE_MAX: f64 = 0.1;

#[derive(Default)]
pub(super) struct Overload {
    /// The most that the bridge, a pilot or the emulator ran behind its schedule.
    lag: Micros,
}

impl Overload {
    /// Returns whether this is the first sign of an overload.
    pub fn note_lag(&mut self, lag: Micros) -> bool {
        let is_first = lag > LAG_MAX && self.lag <= LAG_MAX;
        self.lag = self.lag.max(lag);
        is_first
    }

    /// Late plans prove nothing if solves were slowed on purpose.
    pub fn warning(&self, counters: &Counters, solves_were_slowed: bool) -> Option<String> {
        let late_share = counters.late_plans as f64 / counters.plans.max(1) as f64;
        if self.lag <= LAG_MAX && (late_share <= LATE_SHARE_MAX || solves_were_slowed) {
            return None;
        }
        Some(format!(
            "the host was overloaded: it ran up to {} ms behind and {:.0}% of plans came late, \
             which slows a flight and can trip its failsafes",
            self.lag / 1000,
            late_share * 100.0
        ))
    }
}
