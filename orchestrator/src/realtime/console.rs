//! The user's end of a run: what is shown, Ctrl-C, and a terminal that closes.

use anyhow::Result;
use planner::basics::Micros;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::progress::Progress;
use crate::script::Wish;

const SHOW_PERIOD: Micros = 200_000;
/// One key press can arrive twice, as under `timeout`. Nobody means a second one sooner than this.
const SECOND_THOUGHT: Micros = 500_000;
/// A wait that overruns by more was this process's own pause, as after Ctrl-Z.
const OVERRUN_MAX: Micros = 100_000;

pub(super) struct Console<'a> {
    display: &'a mut dyn FnMut(Progress),
    next_show: Micros,
    interrupt: Signal,
    terminate: Signal,
    hangup: Signal,
    /// Under `nohup`, the user wants the flight to outlast the terminal.
    heeds_hangup: bool,
    has_hung_up: bool,
    pub wish: Wish,
    /// When the first Ctrl-C came, on the awake clock.
    interrupted_at: Option<Micros>,
    /// Whether a Ctrl-C would now cut the motors.
    pub would_cut: bool,
    /// How long this process has run. Patience with others counts on this clock.
    pub awake: Micros,
    woke_at: Micros,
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
            wish: Wish::GoOn,
            interrupted_at: None,
            would_cut: false,
            awake: 0,
            woke_at: transport::now(),
        })
    }

    /// Sleeps, unless the user asks to stop.
    pub async fn wait(&mut self, duration: Micros) {
        let wish = tokio::select! {
            // So the sleep ends only when no signal is pending.
            biased;
            _ = self.interrupt.recv() => {
                self.interrupted_at.get_or_insert(self.awake);
                if self.would_cut { Wish::CutMotors } else { Wish::Stop }
            }
            _ = self.terminate.recv() => Wish::Stop,
            _ = self.hangup.recv(), if self.heeds_hangup => {
                self.has_hung_up |= self.wish == Wish::GoOn;
                Wish::Stop
            }
            () = transport::sleep_until(transport::now() + duration) => {
                self.would_cut = self.interrupted_at.is_some_and(|time| self.awake - time >= SECOND_THOUGHT);
                Wish::GoOn
            }
        };
        let slept = transport::now() - self.woke_at;
        self.woke_at += slept;
        self.awake += slept.min(duration + OVERRUN_MAX);
        self.wish = self.wish.max(wish);
    }

    /// Shows that it waits, and returns only when the user asks to stop.
    pub async fn wait_for_interrupt(&mut self, what: String) {
        while self.wish == Wish::GoOn {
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
        (self.wish > Wish::GoOn).then(|| reason.into())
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
