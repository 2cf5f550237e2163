//! Numbers frames, and keeps them and a checkpoint for agents that missed some or were restarted.

use std::collections::VecDeque;
use std::sync::Arc;

use planner::Event;
use planner::basics::Micros;
use proto::{BridgeReply, BridgeRequest, Checkpoint, Frame, Frames, Load, Shelf, Truth};
use scenario::{Fault, Scenario};

use crate::movers::Movers;
use crate::roll_call::RollCall;

/// A packet repeats this many frames, so that most losses need no fetch.
const FRAMES_PER_PACKET: usize = 4;
const POSITIONS_PER_FETCH: usize = 20_000;
/// A sighting, and an event, is about as long as this many positions.
const POSITIONS_PER_MOVER: usize = 2;
const POSITIONS_PER_EVENT: usize = 8;
/// 240 MB: eleven hours of ten drones, or 400 s of a thousand.
const POSITIONS_KEPT_MAX: usize = 20_000_000;
/// With a checkpoint, this many frames will do. An agent that is further behind takes that.
const FRAMES_KEPT_LEAST: usize = 1500;
/// A checkpoint is wanted every so many frames, and less often if it is large.
const CHECKPOINT_FRAMES: u64 = 100;
const CHECKPOINT_BYTES_PER_FRAME: u64 = 5000;

pub(crate) struct Framer {
    scenario: Arc<Scenario>,
    pub start: Option<Micros>,
    kept: VecDeque<Arc<Frame>>,
    roll_call: RollCall,
    pub(crate) movers: Movers,
    checkpoint: Option<Arc<Checkpoint>>,
}

impl Framer {
    pub fn new(load: &Load) -> Self {
        Self {
            movers: Movers::new(load),
            roll_call: RollCall::new(&load.scenario),
            checkpoint: None,
            scenario: load.scenario.clone(),
            start: None,
            kept: VecDeque::new(),
        }
    }

    /// Whether a frame is due at this tick.
    pub fn is_due(&self, tick: Micros) -> bool {
        self.start.is_some_and(|start| {
            tick >= start && (tick - start) % self.scenario.params.state_period == 0
        })
    }

    /// Adds the movers to the drones' positions.
    pub fn complete(&self, drones: Truth) -> Truth {
        let flight_time = self.start.map_or(0, |start| drones.time - start);
        Truth {
            movers: self.movers.true_positions(flight_time),
            ..drones
        }
    }

    /// What a simulated mocap system makes of the true positions, and the drones that it does not see beside the `unseen`.
    pub fn measure(&self, truth: &Truth, mut unseen: Vec<usize>) -> Option<(Truth, Vec<usize>)> {
        let flight_time = truth.time - self.start?;
        let faults = self.scenario.faults.active(Some(flight_time));
        let hidden = faults.filter_map(|fault| match fault {
            Fault::MocapLoss { agent } => Some(agent),
            _ => None,
        });
        unseen.extend(hidden);
        let mut measured = truth.clone();
        if !self.scenario.params.independent_sensing {
            let faults = &self.scenario.faults;
            faults.add_noise(self.made(), None, &mut measured.positions);
        }
        for &agent in &unseen {
            measured.positions[agent] = self.kept.back()?.positions[agent];
        }
        Some((measured, unseen))
    }

    /// Makes the next frame and returns its packet, unless time has not moved on. The positions of
    /// the `unseen` are their last.
    pub fn publish(
        &mut self,
        measured: Truth,
        unseen: &[usize],
        events: impl FnOnce() -> Vec<Event>,
    ) -> Option<Frames> {
        let number = match self.kept.back() {
            Some(last) if measured.time <= last.time => return None,
            last => last.map_or(0, |last| last.number + 1),
        };
        let mut frame = Frame {
            number,
            time: measured.time,
            positions: measured.positions,
            movers: self
                .movers
                .sightings(number, measured.time, measured.time - self.start?)?,
            events: events(),
        };
        self.roll_call.add_to(&mut frame.events, frame.time);
        frame
            .events
            .extend(unseen.iter().copied().map(Event::Unseen));
        if self.kept.len() * self.scenario.agents() >= POSITIONS_KEPT_MAX {
            self.kept.pop_front();
        }
        let covered = self
            .checkpoint
            .as_ref()
            .map_or(0, |checkpoint| checkpoint.steps);
        while self.kept.len() > FRAMES_KEPT_LEAST
            && self
                .kept
                .pop_front_if(|oldest| oldest.number < covered)
                .is_some()
        {}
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

    /// The number of frames so far.
    fn made(&self) -> u64 {
        self.kept.back().map_or(0, |frame| frame.number + 1)
    }

    fn shelf(&self) -> Shelf {
        let wanted_after = |checkpoint: &Arc<Checkpoint>| {
            checkpoint.steps
                + CHECKPOINT_FRAMES.max(checkpoint.state.len() as u64 / CHECKPOINT_BYTES_PER_FRAME)
        };
        Shelf {
            has_checkpoint: self.checkpoint.is_some(),
            wanted_at: self.checkpoint.as_ref().map_or(1, wanted_after),
            first_frame: self.kept.front().map_or(0, |frame| frame.number),
        }
    }

    pub fn answer(
        &mut self,
        received: Micros,
        agent: usize,
        request: BridgeRequest,
    ) -> Option<BridgeReply> {
        match request {
            BridgeRequest::Join => None,
            BridgeRequest::Withdraw => self.checkpoint.clone().map(BridgeReply::Checkpoint),
            BridgeRequest::Deposit(checkpoint) => {
                let known = self.checkpoint.as_ref().map_or(0, |known| known.steps);
                if (known + 1..=self.made()).contains(&checkpoint.steps) {
                    self.checkpoint = Some(checkpoint);
                }
                None
            }
            BridgeRequest::Ping { sent, steps } => {
                if let Some(steps) = steps {
                    self.roll_call
                        .hear_ping(received, agent, self.made().saturating_sub(steps));
                }
                Some(BridgeReply::Pong {
                    sent,
                    received,
                    has_started: !self.kept.is_empty(),
                    shelf: steps.map(|_| self.shelf()).unwrap_or_default(),
                })
            }
            BridgeRequest::Fetch { from } => {
                let first = usize::try_from(from.checked_sub(self.kept.front()?.number)?).ok()?;
                let mut size = 0;
                let fits = |frame: &&Arc<Frame>| {
                    let is_first = size == 0;
                    size += frame.positions.len()
                        + POSITIONS_PER_MOVER * frame.movers.len()
                        + POSITIONS_PER_EVENT * frame.events.len();
                    is_first || size <= POSITIONS_PER_FETCH
                };
                let wanted = self.kept.iter().skip(first).take(1000);
                let frames: Vec<_> = wanted.take_while(fits).cloned().collect();
                (!frames.is_empty()).then_some(BridgeReply::Frames(Frames {
                    start: self.start?,
                    frames,
                }))
            }
        }
    }
}
