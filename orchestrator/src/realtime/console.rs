//! The user's end of a run: what is shown, and Ctrl-C.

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
    /// How often the user has asked to stop.
    pub interrupts: u32,
}

impl<'a> Console<'a> {
    pub fn new(display: &'a mut dyn FnMut(Progress)) -> Result<Self> {
        Ok(Self {
            display,
            next_show: 0,
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
            interrupts: 0,
        })
    }

    /// Sleeps, unless the user asks to stop.
    pub async fn wait(&mut self, duration: Micros) {
        tokio::select! {
            () = transport::sleep_until(transport::now() + duration) => {}
            _ = self.interrupt.recv() => self.interrupts += 1,
            _ = self.terminate.recv() => self.interrupts += 1,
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
        (self.interrupts > 0).then(|| "interrupted".into())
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
