//! Bounds how far this computer's clock is behind the bridge's.
//!
//! A ping sent at `s` and received at `r` shows that the lag is at most `r - s`, however slow the
//! answer is. Only a slow clock is dangerous: it would let a plan run past its lease.

use basics::{Micros, seconds};
use proto::BridgeRequest;

/// Clocks further apart than this are refused before the start.
const OFFSET_MAX: Micros = 50_000;
/// The bound grows by one part in this many, which covers any drift up to 1,000 ppm.
const DRIFT_DIVISOR: Micros = 1000;
/// Covers the drift during one lease.
const TOLERANCE: Micros = 2_000;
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

    /// What to take off the lease. A fast clock earns nothing back.
    pub fn lag(&self, now: Micros) -> Micros {
        self.bound(now).unwrap_or(OFFSET_MAX).clamp(0, 1 << 40) + TOLERANCE
    }

    /// `Ok(false)` while it is too early to say. In flight any known offset will do: `lag` covers it.
    pub fn verdict(&self, flight_is_on: bool) -> Result<bool, String> {
        match self.best {
            Some(_) if self.has_passed || flight_is_on => Ok(true),
            Some((_, lag)) if self.pongs >= PONGS_TO_REFUSE => Err(format!(
                "its clock is {:.3} s {} the bridge's, and the limit is {} s; synchronise them, for example with chrony",
                seconds(lag.saturating_abs()),
                if lag > 0 { "behind" } else { "ahead of" },
                seconds(OFFSET_MAX),
            )),
            _ => Ok(false),
        }
    }

    pub fn deadline(&self) -> Micros {
        self.next_ping.unwrap_or(Micros::MIN)
    }

    pub fn poll(&mut self, now: Micros) -> Option<BridgeRequest> {
        (now >= self.deadline()).then(|| {
            self.next_ping = Some(now + if self.has_passed { 1_000_000 } else { 100_000 });
            BridgeRequest::Ping { sent: now }
        })
    }
}
