//! What the orchestrator tells the bridge, over and over, and whether that is still there.

use std::sync::Arc;

use planner::Micros;
use proto::codec::{Dropped, NO_RUN};
use proto::{Beacon, Control, Load, Wishes, keys};
use transport::Bus;

use super::sequence::Sequence;

const REPEAT: Micros = 300_000;
const SILENCE_MAX: Micros = 10_000_000;
/// For a bridge to take the run, which it does only when its last is over.
const LOAD_PATIENCE: Micros = 40_000_000;

pub(super) struct BridgeLink {
    pub bus: Bus,
    pub run: u64,
    pub telemetry: Sequence,
    load: Arc<Load>,
    /// As they were last sent.
    wishes: Wishes,
    next_repeat: Micros,
    /// The newest of our run.
    beacon: Option<Beacon>,
    /// On the awake clock, so that our own pause is not taken for its silence.
    heard_at: Micros,
}

impl BridgeLink {
    pub fn new(bus: Bus, load: Arc<Load>) -> Self {
        Self {
            bus,
            run: load.epoch as u64,
            telemetry: Sequence::default(),
            load,
            wishes: Wishes::default(),
            next_repeat: 0,
            beacon: None,
            heard_at: 0,
        }
    }

    pub fn load(&mut self, load: Arc<Load>) {
        self.load = load;
        self.next_repeat = 0;
    }

    pub fn send(&self, control: &Control) {
        match control {
            Control::Load(_) | Control::Order(_) => {
                self.bus.put_bulk(keys::CONTROL, self.run, control)
            }
            _ => self.bus.put(keys::CONTROL, self.run, control),
        }
    }

    pub fn repeat(&mut self, now: Micros, wishes: &Wishes) {
        if now < self.next_repeat && *wishes == self.wishes {
            return;
        }
        self.next_repeat = now + REPEAT;
        self.wishes.clone_from(wishes);
        if self
            .beacon
            .as_ref()
            .is_none_or(|beacon| beacon.has_tasks != self.load.has_tasks())
        {
            self.send(&Control::Load(self.load.clone()));
        }
        if let Some(beacon) = &self.beacon
            && let Some(from) = self.telemetry.missing(&beacon.telemetry)
        {
            self.send(&Control::Resend(from));
        }
        self.send(&Control::Attend(wishes.clone()));
    }

    /// Returns whether it is that of a new bridge, which knows nothing of the run.
    pub fn hear(&mut self, awake: Micros, run: u64, beacon: Beacon) -> bool {
        if run == self.run {
            (self.beacon, self.heard_at) = (Some(beacon), awake);
        }
        let is_new = run == NO_RUN && self.beacon.take().is_some();
        if is_new {
            (self.telemetry, self.next_repeat) = (Sequence::default(), 0);
        }
        is_new
    }

    /// Why no more of the flight will be heard.
    pub fn loss(&self, awake: Micros) -> Option<&'static str> {
        let silence = awake - self.heard_at;
        match &self.beacon {
            None => (silence > LOAD_PATIENCE)
                .then_some("the bridge does not take the run; it may be busy with another"),
            Some(beacon) if beacon.is_over && self.telemetry.has_all_of(&beacon.telemetry) => {
                Some("the bridge ended the run while it could not hear the orchestrator")
            }
            Some(_) => (silence > SILENCE_MAX).then_some("the bridge has gone silent"),
        }
    }

    pub fn is_on(&self) -> bool {
        self.beacon.as_ref().is_some_and(|beacon| !beacon.is_over)
    }

    pub fn starts_in(&self) -> Option<Micros> {
        self.beacon.as_ref()?.starts_in
    }

    pub fn dropped(&self) -> Dropped {
        self.beacon
            .as_ref()
            .map(|beacon| beacon.dropped)
            .unwrap_or_default()
    }
}
