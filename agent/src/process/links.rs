//! The links into an agent, with the injected faults.

use std::collections::BTreeMap;

use planner::basics::Micros;
use proto::BridgeReply;
use proto::codec::Reject;
use scenario::Sender;

use crate::impairment::Impairment;
use crate::io::Input;

/// The most messages that injected delay holds back.
const DELAYED_MAX: usize = 100_000;

pub(super) struct Links {
    pub impairment: Impairment,
    /// By time of arrival, then of sending.
    delayed: BTreeMap<(Micros, u64), Input>,
    sent: u64,
}

impl Links {
    pub fn new(impairment: Impairment) -> Self {
        Self {
            impairment,
            delayed: BTreeMap::new(),
            sent: 0,
        }
    }

    pub fn push(&mut self, now: Micros, mut input: Input) -> Result<(), Reject> {
        if let Input::Bridge(BridgeReply::Frames(frames)) = &mut input {
            self.impairment.set_flight_start(frames.start);
            self.impairment.sense(frames);
        }
        if self.delayed.len() >= DELAYED_MAX {
            return Err(Reject::Overflow);
        }
        let sender = match input {
            Input::Bridge(_) => Sender::Bridge,
            Input::Peer(from, _) => Sender::Agent(from),
        };
        for arrival in self.impairment.arrivals(now, sender).into_iter().flatten() {
            self.sent += 1;
            self.delayed.insert((arrival, self.sent), input.clone());
        }
        Ok(())
    }

    pub fn next_arrival(&self) -> Option<Micros> {
        self.delayed.keys().next().map(|&(arrival, _)| arrival)
    }

    /// The next input that has arrived.
    pub fn pop(&mut self, now: Micros) -> Option<Input> {
        while self.next_arrival()? <= now {
            let ((arrival, _), input) = self.delayed.pop_first()?;
            if !self.impairment.is_blacked_out(arrival) {
                return Some(input);
            }
        }
        None
    }
}
