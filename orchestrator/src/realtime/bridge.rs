//! What the orchestrator tells the bridge, over and over until the beacon shows that it has heard.

use std::sync::Arc;

use planner::basics::Micros;
use proto::codec::NO_RUN;
use proto::hardware::Order;
use proto::orders::Relay;
use proto::{Beacon, Control, Setup, Task, keys};
use transport::Bus;

use super::sequence::Sequence;

const REPEAT: Micros = 300_000;
const RELAY_REPEAT: Micros = 100_000;
pub(super) const SILENCE_MAX: Micros = 10_000_000;
const RESTARTED: &str = "the bridge was restarted";

pub(super) struct BridgeLink {
    pub bus: Bus,
    pub run: u64,
    pub setup: Arc<Setup>,
    tasks: Vec<Task>,
    pub order: Order,
    /// When the frames are to begin, on our clock.
    pub start: Option<Micros>,
    next_repeat: Micros,
    /// How many orders have gone out, and when they are to again.
    relayed: u64,
    next_relay: Micros,
    /// The newest of our run.
    pub beacon: Option<Beacon>,
    /// On the awake clock, so that our own pause is not taken for its silence.
    heard_at: Micros,
    pub telemetry: Sequence,
    /// Why the bridge is taken to be gone.
    pub loss: Option<String>,
}

impl BridgeLink {
    pub fn new(bus: Bus, setup: Setup, awake: Micros) -> Self {
        Self {
            bus,
            run: setup.epoch as u64,
            setup: Arc::new(setup),
            tasks: Vec::new(),
            order: Order::Check,
            start: None,
            next_repeat: 0,
            relayed: 0,
            next_relay: 0,
            beacon: None,
            heard_at: awake,
            telemetry: Sequence::default(),
            loss: None,
        }
    }

    pub fn load(&mut self, tasks: Vec<Task>) {
        self.tasks = tasks;
        self.next_repeat = 0;
    }

    pub fn give(&mut self, order: Order) {
        tracing::debug!(?order, "ordered");
        self.order = order;
        self.next_repeat = 0;
    }

    pub fn begin(&mut self, delay: Micros) {
        tracing::debug!(delay, "starting the frames");
        self.start = Some(transport::now() + delay);
        self.next_repeat = 0;
    }

    pub fn send(&self, control: &Control) {
        self.bus.put(keys::CONTROL, self.run, control);
    }

    /// New ones go out at once, and the others a few times a second.
    pub fn relay(&mut self, now: Micros, relays: impl Iterator<Item = Relay>) {
        let is_due = now >= self.next_relay;
        for relay in relays {
            if is_due || relay.number >= self.relayed {
                self.bus.put(keys::RELAY, self.run, &relay);
                self.relayed = self.relayed.max(relay.number + 1);
                self.next_relay = now + RELAY_REPEAT;
            }
        }
    }

    pub fn repeat(&mut self, now: Micros) {
        if now < self.next_repeat {
            return;
        }
        self.next_repeat = now + REPEAT;
        if self.loss.is_some() {
            // It may still hear us.
            return self.send(&Control::Order(Order::Land));
        }
        match &self.beacon {
            Some(beacon) if beacon.has_tasks != self.tasks.is_empty() => {
                if let Some(start) = self.start
                    && beacon.start.is_none()
                {
                    self.send(&Control::Start { after: start - now });
                }
            }
            _ => {
                let load = Control::Load {
                    setup: self.setup.clone(),
                    tasks: self.tasks.clone(),
                };
                self.bus.put_bulk(keys::CONTROL, self.run, &load);
            }
        }
        if let Some(beacon) = &self.beacon
            && let Some(from) = self.telemetry.missing(&beacon.telemetry)
        {
            self.send(&Control::Resend { from });
        }
        // This also tells the bridge that we are alive.
        self.send(&Control::Order(self.order));
    }

    /// Returns why drones that are in the air must come down, if the beacon shows a reason.
    pub fn hear(&mut self, awake: Micros, run: u64, beacon: Beacon) -> Option<&'static str> {
        if run == NO_RUN && self.beacon.is_some() {
            return self.start_over();
        }
        if run == self.run {
            self.beacon = Some(beacon);
            self.heard_at = awake;
        } else if self.beacon.is_none() {
            self.heard_at = awake;
        }
        None
    }

    /// A new bridge knows nothing of the run, and is told again. The frames cannot go on, but with
    /// poses the drones need not land blind.
    fn start_over(&mut self) -> Option<&'static str> {
        self.beacon = None;
        self.telemetry = Sequence::default();
        self.next_repeat = 0;
        if self.order > Order::Check {
            self.start = None;
            self.order = Order::Land;
            return Some(RESTARTED);
        }
        if self.start.is_some() {
            self.loss = Some(RESTARTED.into());
        }
        None
    }

    pub fn check_silence(&mut self, awake: Micros) {
        if awake - self.heard_at > SILENCE_MAX && self.loss.is_none() {
            self.loss = Some("the bridge has gone silent".into());
        }
    }

    /// Whether it has ended the run.
    pub fn is_over(&self) -> bool {
        self.beacon.as_ref().is_some_and(|beacon| beacon.is_over)
    }

    pub fn has_sent_all(&self) -> bool {
        self.beacon
            .as_ref()
            .is_some_and(|beacon| self.telemetry.has_all_of(&beacon.telemetry))
    }

    /// What is wrong with the pose source, or why the bridge ordered the landing.
    pub fn trouble(&self) -> Option<String> {
        self.beacon.as_ref()?.trouble.clone()
    }
}
