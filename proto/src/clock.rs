//! The clock of a real process.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use planner::Micros;

/// Microseconds since 1970. Read from the system once, so that a later step cannot move it.
pub fn now() -> Micros {
    static ANCHOR: LazyLock<(Instant, Duration)> = LazyLock::new(|| {
        // Being descheduled between the two readings would offset the clock for good.
        let reading = |_| {
            let (before, wall) = (Instant::now(), SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
            (before.elapsed(), before, wall)
        };
        let (_, instant, wall) = (0..5).map(reading).min().expect("five readings");
        (instant, wall)
    });
    (ANCHOR.1 + ANCHOR.0.elapsed()).as_micros() as Micros
}

pub async fn sleep_until(time: Micros) {
    tokio::time::sleep(Duration::from_micros(time.saturating_sub(now()).max(0) as u64)).await;
}
