//! The clock of a real process.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Instant, SystemTime};

use planner::basics::Micros;

static BEGAN: LazyLock<Instant> = LazyLock::new(Instant::now);
/// The system's time at `BEGAN`.
static ANCHOR: LazyLock<AtomicI64> = LazyLock::new(|| anchor().into());

fn anchor() -> Micros {
    // Being descheduled between the two clocks would offset ours, so the quickest reading counts.
    let reading = |_| {
        let before = BEGAN.elapsed();
        let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        (
            BEGAN.elapsed() - before,
            wall.as_micros() as Micros - before.as_micros() as Micros,
        )
    };
    (0..5).map(reading).min().map_or(0, |(_, anchor)| anchor)
}

/// Microseconds since 1970. A step of the system's clock does not move it.
pub fn now() -> Micros {
    ANCHOR.load(Ordering::Relaxed) + uptime()
}

/// Microseconds since the process began. Not even [`follow_system_clock`] moves it.
pub fn uptime() -> Micros {
    BEGAN.elapsed().as_micros() as Micros
}

/// Takes on a step that the system's clock has made. Only for between flights.
pub fn follow_system_clock() {
    const STEP_LEAST: Micros = 5_000;
    let anchor = anchor();
    if (anchor - ANCHOR.load(Ordering::Relaxed)).abs() > STEP_LEAST {
        ANCHOR.store(anchor, Ordering::Relaxed);
    }
}
