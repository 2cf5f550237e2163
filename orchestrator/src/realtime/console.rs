//! The user's end of a run: what is shown, Ctrl-C, and a terminal that closes.

use anyhow::Result;
use planner::basics::Micros;
use proto::clock;
use proto::conduct::{Note, Subject};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::progress::Progress;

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
    /// Why the user wants the flight to end.
    interruption: Option<&'static str>,
    pub cuts_motors: bool,
    /// When the first Ctrl-C came, on the awake clock.
    interrupted_at: Option<Micros>,
    /// Whether a Ctrl-C would now cut the motors.
    would_cut: bool,
    has_warned: bool,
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
            interruption: None,
            cuts_motors: false,
            interrupted_at: None,
            would_cut: false,
            has_warned: false,
            awake: 0,
            woke_at: clock::now(),
        })
    }

    /// Sleeps, unless the user asks to stop.
    pub async fn wait(&mut self, duration: Micros) {
        let interruption = tokio::select! {
            // So the sleep ends only when no signal is pending.
            biased;
            _ = self.interrupt.recv() => {
                self.interrupted_at.get_or_insert(self.awake);
                self.cuts_motors |= self.would_cut;
                Some("interrupted")
            }
            _ = self.terminate.recv() => Some("interrupted"),
            _ = self.hangup.recv(), if self.heeds_hangup => Some("the terminal was closed"),
            () = transport::sleep_until(clock::now() + duration) => {
                self.would_cut = self.interrupted_at.is_some_and(|time| self.awake - time >= SECOND_THOUGHT);
                None
            }
        };
        let slept = clock::now() - self.woke_at;
        self.woke_at += slept;
        self.awake += slept.min(duration + OVERRUN_MAX);
        self.interruption = self.interruption.or(interruption);
    }

    /// Shows that it waits, and returns only when the user asks to stop.
    pub async fn wait_for_interrupt(&mut self, what: String) {
        while self.interruption.is_none() {
            self.wait(SHOW_PERIOD).await;
            self.show(|| Progress::Waiting(what.clone()));
        }
    }

    pub fn interruption(&self) -> Option<String> {
        self.interruption.map(Into::into)
    }

    /// Once, when the next Ctrl-C would cut the motors.
    pub fn warn_of_a_second_interrupt(&mut self) {
        if self.would_cut && !std::mem::replace(&mut self.has_warned, true) {
            self.note("landing; a second Ctrl-C would cut all motors, and the drones would fall");
        }
    }

    pub fn note(&mut self, text: impl Into<String>) {
        self.tell(Subject::Other.note(text));
    }

    pub fn tell(&mut self, note: Note) {
        (self.display)(Progress::Note(note));
    }

    /// Most calls are dropped, so it may be called at every turn.
    pub fn show(&mut self, progress: impl FnOnce() -> Progress) {
        if clock::now() >= self.next_show {
            self.next_show = clock::now() + SHOW_PERIOD;
            (self.display)(progress());
        }
    }
}
