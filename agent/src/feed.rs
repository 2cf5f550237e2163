//! Puts frames in order, and fetches those that are missing.

use std::collections::VecDeque;
use std::sync::Arc;

use planner::basics::Micros;
use proto::codec::Reject;
use proto::{BridgeRequest, Frame, Frames};

/// Frames further ahead than this many positions are not kept; they are fetched when their turn comes.
const BUFFERED_POSITIONS_MAX: usize = 200_000;
const FETCH_AGAIN: Micros = 40_000;

pub(crate) struct Feed {
    agents: usize,
    movers: usize,
    /// The number of the frame that `slots` begins with.
    pub next: u64,
    slots: VecDeque<Option<Arc<Frame>>>,
    pub newest: Option<u64>,
    fetched: Option<(u64, Micros)>,
}

impl Feed {
    pub fn new(agents: usize, movers: usize) -> Self {
        Self {
            agents,
            movers,
            next: 0,
            slots: VecDeque::new(),
            newest: None,
            fetched: None,
        }
    }

    pub fn hear(&mut self, packet: &Frames) -> Result<(), Reject> {
        let is_sound = |frame: &Arc<Frame>| {
            let mut stamps = frame
                .movers
                .iter()
                .map(|seen| seen.stamp_us)
                .chain([frame.time]);
            frame.positions.len() == self.agents
                && frame.movers.len() == self.movers
                && stamps.all(|stamp| (0..1 << 60).contains(&stamp))
        };
        if packet.frames.is_empty() || !packet.frames.iter().all(is_sound) {
            return Err(Reject::Malformed);
        }
        let room = (BUFFERED_POSITIONS_MAX / self.agents) as u64;
        let mut is_news = false;
        for frame in &packet.frames {
            is_news |= Some(frame.number) > self.newest;
            self.newest = self.newest.max(Some(frame.number));
            if let Some(index) = frame
                .number
                .checked_sub(self.next)
                .filter(|&index| index < room)
            {
                self.slots
                    .resize(self.slots.len().max(index as usize + 1), None);
                is_news |= self.slots[index as usize].is_none();
                self.slots[index as usize].get_or_insert_with(|| frame.clone());
            }
        }
        if is_news {
            Ok(())
        } else {
            Err(Reject::Replayed)
        }
    }

    /// Forgets the frames before this one.
    pub fn skip_to(&mut self, number: u64) {
        let skipped = number.saturating_sub(self.next);
        self.slots.drain(..self.slots.len().min(skipped as usize));
        self.next += skipped;
    }

    pub fn has_next(&self) -> bool {
        self.slots.front().is_some_and(Option::is_some)
    }

    pub fn pop(&mut self) -> Option<Arc<Frame>> {
        let frame = self.slots.pop_front_if(|slot| slot.is_some())?;
        self.next += 1;
        frame
    }

    /// The first frame that is known to exist but is not here, if there is room for it.
    fn gap(&self) -> Option<u64> {
        let held = self.slots.iter().take_while(|slot| slot.is_some()).count();
        let gap = self.next + held as u64;
        let has_room = held < BUFFERED_POSITIONS_MAX / self.agents / 2;
        (gap <= self.newest? && has_room).then_some(gap)
    }

    pub fn deadline(&self) -> Option<Micros> {
        let gap = self.gap()?;
        match self.fetched {
            Some((from, sent)) if from == gap => Some(sent + FETCH_AGAIN),
            _ => Some(Micros::MIN),
        }
    }

    pub fn poll(&mut self, now: Micros) -> Option<BridgeRequest> {
        if now < self.deadline()? {
            return None;
        }
        let from = self.gap()?;
        self.fetched = Some((from, now));
        Some(BridgeRequest::Fetch { from })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packet(numbers: &[u64]) -> Frames {
        let frame = |&number| {
            Arc::new(Frame {
                number,
                time: 0,
                positions: vec![[0; 3]],
                events: Vec::new(),
                movers: Vec::new(),
            })
        };
        Frames {
            start: 0,
            frames: numbers.iter().map(frame).collect(),
        }
    }

    #[test]
    fn frames_come_out_in_order_and_gaps_are_fetched() {
        let mut feed = Feed::new(1, 0);
        feed.hear(&packet(&[2, 3])).unwrap();
        assert_eq!(
            (feed.pop(), feed.poll(0), feed.poll(1)),
            (None, Some(BridgeRequest::Fetch { from: 0 }), None)
        );
        feed.hear(&packet(&[0, 1])).unwrap();
        assert_eq!(
            std::iter::from_fn(|| feed.pop())
                .map(|frame| frame.number)
                .collect::<Vec<_>>(),
            [0, 1, 2, 3]
        );
        assert_eq!(
            (feed.hear(&packet(&[3])), feed.deadline()),
            (Err(Reject::Replayed), None)
        );
        feed.hear(&packet(&[u64::MAX])).unwrap();
        assert!(feed.slots.is_empty());
        for mut other in [Feed::new(2, 0), Feed::new(1, 1)] {
            assert_eq!(other.hear(&packet(&[0])), Err(Reject::Malformed));
        }
    }
}
