//! Tells from their pings which agents have dropped out or come back.

use planner::{Event, Micros};
use scenario::Scenario;

/// An agent is absent when it has not shown for this long that it keeps up. That is six pings.
const SILENCE_MAX: Micros = 1_300_000;
/// It keeps up while its state is at most a lease and this long old.
const LAG_ALLOWANCE: Micros = 500_000;

#[derive(Clone, Copy, Default)]
struct Attendance {
    /// `None` before its first ping, and in a flight that takes no events.
    kept_up_at: Option<Micros>,
    is_absent: bool,
    is_lost: bool,
}

pub(crate) struct RollCall {
    roll: Vec<Attendance>,
    frames_behind_max: u64,
}

impl RollCall {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            roll: vec![Attendance::default(); scenario.agents()],
            frames_behind_max: (scenario.lease().saturating_add(LAG_ALLOWANCE)
                / scenario.params.state_period) as u64,
        }
    }

    pub fn hear_ping(&mut self, received: Micros, agent: usize, frames_behind: u64) {
        if frames_behind <= self.frames_behind_max {
            self.roll[agent].kept_up_at = Some(received);
        }
    }

    /// Adds to the events of the frame that is measured at this time.
    pub fn add_to(&mut self, events: &mut Vec<Event>, time: Micros) {
        for event in events.iter() {
            if let Event::Lost(agent) = *event {
                self.roll[agent].is_lost = true;
            }
        }
        for (agent, attendance) in self.roll.iter_mut().enumerate() {
            let is_absent = attendance
                .kept_up_at
                .is_some_and(|heard| time - heard > SILENCE_MAX);
            if is_absent != attendance.is_absent && !attendance.is_lost {
                attendance.is_absent = is_absent;
                events.push(if is_absent {
                    Event::Absent(agent)
                } else {
                    Event::Back(agent)
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_agent_that_is_silent_or_far_behind_is_absent_until_it_keeps_up() {
        let lab = scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap();
        let mut roll = RollCall::new(&lab);
        let events_at = |roll: &mut RollCall, time| {
            let mut events = Vec::new();
            roll.add_to(&mut events, time);
            events
        };
        roll.hear_ping(0, 2, 0);
        roll.hear_ping(1_000_000, 2, 500);
        assert_eq!(events_at(&mut roll, 1_300_000), []);
        assert_eq!(events_at(&mut roll, 1_320_000), [Event::Absent(2)]);
        assert_eq!(events_at(&mut roll, 9_000_000), []);
        roll.hear_ping(9_010_000, 2, 3);
        assert_eq!(events_at(&mut roll, 9_020_000), [Event::Back(2)]);
    }
}
