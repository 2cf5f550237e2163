//! Numbers frames, and keeps them for agents that missed some or were restarted.

use std::collections::VecDeque;
use std::sync::Arc;

use basics::Micros;
use edge::Setup;
use proto::{BridgeReply, BridgeRequest, Frame, Frames, Truth};
use scenario::Fault;

/// A packet repeats this many frames, so that most losses need no fetch.
const FRAMES_PER_PACKET: usize = 4;
const POSITIONS_PER_FETCH: usize = 20_000;
/// 240 MB: eleven hours of ten drones, or 400 s of a thousand.
const POSITIONS_KEPT_MAX: usize = 20_000_000;

pub struct Framer {
    setup: Arc<Setup>,
    pub start: Option<Micros>,
    kept: VecDeque<Arc<Frame>>,
}

impl Framer {
    pub fn new(setup: Arc<Setup>) -> Self {
        Self {
            setup,
            start: None,
            kept: VecDeque::new(),
        }
    }

    /// Whether a frame is due at this tick.
    pub fn is_due(&self, tick: Micros) -> bool {
        self.start.is_some_and(|start| {
            tick >= start && (tick - start) % self.setup.params.state_period == 0
        })
    }

    /// What a simulated mocap system makes of the true positions.
    pub fn observe(&mut self, truth: &Truth) -> Option<Frames> {
        let flight_time = truth.time - self.start?;
        let is_hidden = self
            .setup
            .faults
            .active(Some(flight_time))
            .any(|fault| matches!(fault, Fault::MocapLoss { .. }));
        if is_hidden || !self.is_due(truth.time) {
            return None;
        }
        self.publish(truth)
    }

    /// Makes the next frame and returns its packet, unless time has not moved on.
    pub fn publish(&mut self, measured: &Truth) -> Option<Frames> {
        let number = match self.kept.back() {
            Some(last) if measured.time <= last.time => return None,
            last => last.map_or(0, |last| last.number + 1),
        };
        let mut frame = Frame {
            number,
            time: measured.time,
            positions: measured.positions.clone(),
        };
        if !self.setup.params.independent_sensing {
            self.setup
                .faults
                .add_noise(number, None, &mut frame.positions);
        }
        if self.kept.len() * self.setup.agents >= POSITIONS_KEPT_MAX {
            self.kept.pop_front();
        }
        self.kept.push_back(Arc::new(frame));
        let frames = self
            .kept
            .range(self.kept.len().saturating_sub(FRAMES_PER_PACKET)..)
            .cloned()
            .collect();
        Some(Frames {
            start: self.start?,
            frames,
        })
    }

    /// Answers a ping or a fetch.
    pub fn answer(&self, received: Micros, request: BridgeRequest) -> Option<BridgeReply> {
        match request {
            BridgeRequest::Join => None,
            BridgeRequest::Ping { sent } => Some(BridgeReply::Pong {
                sent,
                received,
                has_started: !self.kept.is_empty(),
            }),
            BridgeRequest::Fetch { from } => {
                let first = usize::try_from(from.checked_sub(self.kept.front()?.number)?).ok()?;
                let count = (POSITIONS_PER_FETCH / self.setup.agents).min(1000);
                let frames: Vec<_> = self.kept.iter().skip(first).take(count).cloned().collect();
                (!frames.is_empty()).then_some(BridgeReply::Frames(Frames {
                    start: self.start?,
                    frames,
                }))
            }
        }
    }
}
