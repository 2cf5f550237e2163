//! The user's end of a run: what is shown, Ctrl-C, and a terminal that closes.

use anyhow::Result;
use basics::Micros;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::progress::Progress;

const SHOW_PERIOD: Micros = 200_000;

pub(super) struct Console<'a> {
    display: &'a mut dyn FnMut(Progress),
    next_show: Micros,
    interrupt: Signal,
    terminate: Signal,
    hangup: Signal,
    /// Under `nohup`, the user wants the flight to outlast the terminal.
    heeds_hangup: bool,
    has_hung_up: bool,
    /// How often the user has asked to stop.
    pub interrupts: u32,
}

/// Only Linux tells. SIGHUP is the lowest bit of the mask.
fn ignores_hangup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask & 1 == 1)
}

impl<'a> Console<'a> {
    pub fn new(display: &'a mut dyn FnMut(Progress)) -> Result<Self> {
        Ok(Self {
            display,
            next_show: 0,
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
            heeds_hangup: !ignores_hangup(),
            hangup: signal(SignalKind::hangup())?,
            has_hung_up: false,
            interrupts: 0,
        })
    }

    /// Sleeps, unless the user asks to stop.
    pub async fn wait(&mut self, duration: Micros) {
        tokio::select! {
            () = transport::sleep_until(transport::now() + duration) => {}
            _ = self.interrupt.recv() => self.interrupts += 1,
            _ = self.terminate.recv() => self.interrupts += 1,
            // A terminal that closes can send two, and a second interrupt would cut the motors.
            _ = self.hangup.recv(), if self.heeds_hangup => {
                self.has_hung_up |= self.interrupts == 0;
                self.interrupts = self.interrupts.max(1);
            }
        }
    }

    /// Shows that it waits, and returns only when the user asks to stop.
    pub async fn wait_for_interrupt(&mut self, what: String) {
        while self.interrupts == 0 {
            self.wait(SHOW_PERIOD).await;
            self.show(Progress::Waiting(what.clone()));
        }
    }

    pub fn interruption(&self) -> Option<String> {
        let reason = if self.has_hung_up {
            "the terminal was closed"
        } else {
            "interrupted"
        };
        (self.interrupts > 0).then(|| reason.into())
    }

    pub fn note(&mut self, text: String) {
        (self.display)(Progress::Note(text));
    }

    /// Most calls are dropped, so it may be called at every turn.
    pub fn show(&mut self, progress: Progress) {
        if transport::now() >= self.next_show {
            self.next_show = transport::now() + SHOW_PERIOD;
            (self.display)(progress);
        }
    }
}
