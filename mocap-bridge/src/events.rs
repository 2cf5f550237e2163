//! Gathers what is to travel with the next frame: orders, steering, and who has dropped out or come back.

use std::collections::BTreeMap;

use planner::basics::Micros;
use proto::orders::{Commands, Event, Relay, Steering, Turn};
use wire::Setup;

/// An agent is absent when it has not shown for this long that it keeps up. That is six pings.
const SILENCE_MAX: Micros = 1_300_000;
/// It keeps up while its state is at most a lease and this long old.
const LAG_ALLOWANCE: Micros = 500_000;

#[derive(Clone, Copy, Default)]
struct Attendance {
    /// `None` for an agent of a release that knows no events.
    kept_up_at: Option<Micros>,
    is_absent: bool,
    is_lost: bool,
    /// An older agent would take a drone's last position for its present one.
    knows_of_gaps: bool,
}

pub(crate) struct Events {
    roll: Vec<Attendance>,
    frames_behind_max: u64,
    next_order: u64,
    pending: Vec<Event>,
    /// By agent, the newest.
    steerings: BTreeMap<usize, Steering>,
    turns: BTreeMap<usize, Turn>,
}

impl Events {
    pub fn new(setup: &Setup) -> Self {
        Self {
            roll: vec![Attendance::default(); setup.agents],
            frames_behind_max: (setup.lease().saturating_add(LAG_ALLOWANCE)
                / setup.params.state_period) as u64,
            next_order: 0,
            pending: Vec::new(),
            steerings: BTreeMap::new(),
            turns: BTreeMap::new(),
        }
    }

    pub fn hear_revision(&mut self, agent: usize, revision: u32) {
        self.roll[agent].knows_of_gaps = revision >= 4;
    }

    /// Whether a frame may lack a drone.
    pub fn allow_gaps(&self) -> bool {
        self.roll.iter().all(|attendance| attendance.knows_of_gaps)
    }

    pub fn hear_ping(&mut self, received: Micros, agent: usize, frames_behind: u64) {
        if frames_behind <= self.frames_behind_max {
            self.roll[agent].kept_up_at = Some(received);
        }
    }

    /// Takes each order once and in turn, however often it is relayed.
    pub fn hear_order(&mut self, relay: Relay) {
        const PENDING_MAX: usize = 16;
        if relay.number == self.next_order && self.pending.len() < PENDING_MAX {
            self.next_order += 1;
            self.pending.push(Event::Order(relay.order));
        }
    }

    pub fn hear_commands(&mut self, commands: Commands) {
        let agents = self.roll.len();
        let steerings = commands.steerings.into_iter();
        self.steerings.extend(
            steerings
                .filter(|steering| steering.agent < agents)
                .map(|steering| (steering.agent, steering)),
        );
        let turns = commands.turns.into_iter();
        self.turns.extend(
            turns
                .filter(|turn| turn.agent < agents)
                .map(|turn| (turn.agent, turn)),
        );
    }

    /// The supervisor's.
    pub fn add(&mut self, events: Vec<Event>) {
        for event in &events {
            if let Event::Lost(agent) = *event {
                self.roll[agent].is_lost = true;
            }
        }
        self.pending.extend(events);
    }

    /// For the frame that is measured at this time.
    pub fn take(&mut self, time: Micros) -> Vec<Event> {
        for (agent, attendance) in self.roll.iter_mut().enumerate() {
            let is_absent = attendance
                .kept_up_at
                .is_some_and(|heard| time - heard > SILENCE_MAX);
            if is_absent != attendance.is_absent && !attendance.is_lost {
                attendance.is_absent = is_absent;
                self.pending.push(if is_absent {
                    Event::Absent(agent)
                } else {
                    Event::Back(agent)
                });
            }
        }
        // Steering comes first, so that an order in the same frame ends it.
        let steerings = std::mem::take(&mut self.steerings).into_values();
        let turns = std::mem::take(&mut self.turns).into_values();
        steerings
            .map(Event::Steer)
            .chain(turns.map(Event::Turn))
            .chain(self.pending.drain(..))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use proto::orders::{Action, Order};

    use super::*;

    fn events() -> Events {
        let lab = scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap();
        Events::new(&Setup::new(&lab, 0))
    }

    #[test]
    fn an_agent_that_is_silent_or_far_behind_is_absent_until_it_keeps_up() {
        let mut events = events();
        events.hear_ping(0, 2, 0);
        events.hear_ping(1_000_000, 2, 500);
        assert_eq!(events.take(1_300_000), []);
        assert_eq!(events.take(1_320_000), [Event::Absent(2)]);
        assert_eq!(events.take(9_000_000), []);
        events.hear_ping(9_010_000, 2, 3);
        assert_eq!(events.take(9_020_000), [Event::Back(2)]);
    }

    #[test]
    fn an_order_is_taken_once_and_in_turn() {
        let mut events = events();
        let order = |id| Order {
            id,
            action: Action::Hold,
            agents: None,
            goals: Vec::new(),
        };
        for number in [1, 0, 0, 1, 3, 1] {
            events.hear_order(Relay {
                number,
                order: order(number),
            });
        }
        assert_eq!(events.take(0), [0, 1].map(|id| Event::Order(order(id))));
    }
}
