//! Bounds how far this computer's clock is behind the bridge's.
//!
//! A ping sent at `s` and received at `r` shows that the lag is at most `r - s`, however slow the
//! answer is. A slow clock would let a plan run past its lease, and a fast one would leave it no
//! time, so the bound comes off the lease with its sign.

use planner::basics::{Micros, seconds};
use proto::BridgeRequest;

use crate::error::StartError;

/// Clocks further apart than this are refused before the start.
const OFFSET_MAX: Micros = 50_000;
/// The bound grows by one part in this many, which covers any drift up to 1,000 ppm.
const DRIFT_DIVISOR: Micros = 1000;
/// Covers the drift during one lease.
const TOLERANCE: Micros = 2_000;
const PING_PERIOD: Micros = 1_000_000;
/// Where the bridge tells from the pings who is there.
const ROLL_CALL_PERIOD: Micros = 200_000;
/// A busy network can delay a few pings, but hardly this many.
const PONGS_TO_REFUSE: u32 = 30;

#[derive(Default)]
pub(crate) struct ClockCheck {
    /// When the best ping was sent, and the bound that it gave.
    best: Option<(Micros, Micros)>,
    pongs: u32,
    has_passed: bool,
    next_ping: Option<Micros>,
}

impl ClockCheck {
    pub fn hear(&mut self, sent: Micros, received: Micros) {
        let lag = received.saturating_sub(sent);
        if self.bound(sent).is_none_or(|bound| lag < bound) {
            self.best = Some((sent, lag));
        }
        self.pongs = self.pongs.saturating_add(1);
        self.has_passed |= lag.saturating_abs() <= OFFSET_MAX;
    }

    fn bound(&self, now: Micros) -> Option<Micros> {
        self.best.map(|(sent, lag)| {
            lag.saturating_add(now.saturating_sub(sent).saturating_abs() / DRIFT_DIVISOR)
        })
    }

    /// What to take off the lease. It is negative for a fast clock.
    pub fn lag(&self, now: Micros) -> Micros {
        self.bound(now)
            .unwrap_or(OFFSET_MAX)
            .clamp(-(1 << 40), 1 << 40)
            + TOLERANCE
    }

    /// The latest that the bridge's clock can read.
    pub fn bridge_time(&self, now: Micros) -> Micros {
        now + self.lag(now) - TOLERANCE
    }

    /// `None` while it is too early to say. In flight any known offset will do: `lag` covers it.
    pub fn verdict(&self, flight_is_on: bool) -> Option<Result<(), StartError>> {
        let (_, lag) = self.best?;
        if self.has_passed || flight_is_on {
            return Some(Ok(()));
        }
        if self.pongs < PONGS_TO_REFUSE {
            return None;
        }
        Some(Err(StartError::Clock {
            lag_s: seconds(lag),
            limit_s: seconds(OFFSET_MAX),
        }))
    }

    pub fn deadline(&self) -> Micros {
        self.next_ping.unwrap_or(Micros::MIN)
    }

    /// `steps` is for the roll call, in a flight that has one.
    pub fn poll(&mut self, now: Micros, steps: Option<u64>) -> Option<BridgeRequest> {
        if now < self.deadline() {
            return None;
        }
        let pause = match steps {
            _ if !self.has_passed => PING_PERIOD / 10,
            Some(_) => ROLL_CALL_PERIOD,
            None => PING_PERIOD,
        };
        self.next_ping = Some(now + pause);
        Some(BridgeRequest::Ping { sent: now, steps })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quickest_ping_bounds_the_lag_and_the_bound_ages() {
        let mut check = ClockCheck::default();
        assert_eq!(check.lag(0), OFFSET_MAX + TOLERANCE);
        check.hear(0, 30_000);
        check.hear(100_000, 110_000);
        check.hear(200_000, 900_000);
        assert_eq!(check.lag(100_000), 10_000 + TOLERANCE);
        assert_eq!(check.lag(5_100_000), 15_000 + TOLERANCE);
        assert_eq!(check.verdict(false), Some(Ok(())));
    }

    #[test]
    fn a_fast_clock_gets_its_lead_back() {
        let mut check = ClockCheck::default();
        check.hear(1_600_000, 1_000_000);
        assert_eq!(check.lag(1_600_000), -600_000 + TOLERANCE);
        assert_eq!(check.bridge_time(1_600_000), 1_000_000);
    }

    #[test]
    fn a_clock_that_is_far_off_is_refused_but_only_before_the_flight() {
        for (offset, side) in [(200_000, "0.200 s behind"), (-200_000, "0.200 s ahead")] {
            let mut check = ClockCheck::default();
            for ping in 0..Micros::from(PONGS_TO_REFUSE) {
                assert_eq!(check.verdict(false), None);
                check.hear(ping * 100_000, ping * 100_000 + offset);
            }
            assert!(
                check
                    .verdict(false)
                    .unwrap()
                    .unwrap_err()
                    .to_string()
                    .contains(side)
            );
            assert_eq!(check.verdict(true), Some(Ok(())));
        }
    }
}
