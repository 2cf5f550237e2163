//! Tells from their pings which agents have dropped out, only crawl, or have come back.

use planner::{Event, Micros};
use scenario::Scenario;

/// An agent is absent when it has not shown for this long that it keeps up. That is six pings.
const SILENCE_MAX: Micros = 1_300_000;
/// It keeps up while its state is at most a lease and this long old.
const LAG_ALLOWANCE: Micros = 500_000;

/// A plan must stop within the lease of its frame, so a late frame leaves less time to fly. A drone crawls once the others
/// have the first of these times as long, and until they have under the second.
const CRAWLING: [f64; 2] = [2.5, 1.8];
const SLOWNESS_MAX: Micros = 20;

#[derive(Clone, Copy, Default)]
struct Attendance {
    /// `None` before its first ping, and in a flight that takes no events.
    kept_up_at: Option<Micros>,
    /// How old its state was at its last few pings, up to a lease.
    lags: [Micros; 3],
    crawls: bool,
    is_absent: bool,
    is_lost: bool,
}

pub(crate) struct RollCall {
    roll: Vec<Attendance>,
    lease: Micros,
    period: Micros,
}

impl RollCall {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            roll: vec![Attendance::default(); scenario.agents()],
            lease: scenario.lease(),
            period: scenario.params.state_period,
        }
    }

    pub fn hear_ping(&mut self, received: Micros, agent: usize, frames_behind: u64) {
        let (attendance, lag) = (
            &mut self.roll[agent],
            self.period.saturating_mul(frames_behind as Micros),
        );
        if lag <= self.lease.saturating_add(LAG_ALLOWANCE) {
            attendance.kept_up_at = Some(received);
        }
        // With no time left to fly it does not crawl. It stands, and is soon back or absent.
        if lag < self.lease {
            attendance.lags.rotate_right(1);
            attendance.lags[0] = lag.min(self.lease - self.lease / SLOWNESS_MAX);
        }
    }

    /// Adds to the events of the frame that is measured at this time.
    pub fn add_to(&mut self, events: &mut Vec<Event>, time: Micros) {
        for event in events.iter() {
            if let Event::Lost(agent) = *event {
                self.roll[agent].is_lost = true;
            }
        }
        let others = self.roll.len().saturating_sub(1).max(1) as Micros;
        let lag_of_all: Micros = self.roll.iter().map(|attendance| attendance.lags[0]).sum();
        for (agent, attendance) in self.roll.iter_mut().enumerate() {
            let usual = self.lease - (lag_of_all - attendance.lags[0]) / others;
            let slowness = attendance
                .lags
                .map(|lag| usual as f64 / (self.lease - lag) as f64);
            let is_slow = |slowness: &f64| *slowness > CRAWLING[usize::from(attendance.crawls)];
            if slowness
                .iter()
                .all(|slowness| is_slow(slowness) != attendance.crawls)
            {
                attendance.crawls = !attendance.crawls;
                events.push(Event::Slowed(
                    agent,
                    if attendance.crawls {
                        slowness[0].ceil() as u32
                    } else {
                        1
                    },
                ));
            }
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

    #[test]
    fn an_agent_crawls_while_its_frames_are_far_later_than_those_of_the_others() {
        let lab = scenario::load("lab".as_ref(), &Default::default(), Default::default()).unwrap();
        let events_after = |roll: &mut RollCall, behind: [u64; 2]| {
            for agent in (0..lab.agents()).cycle().take(3 * lab.agents()) {
                roll.hear_ping(0, agent, behind[agent.min(1)]);
            }
            let mut events = Vec::new();
            roll.add_to(&mut events, 0);
            events
        };
        let mut roll = RollCall::new(&lab);
        assert_eq!(events_after(&mut roll, [14, 14]), []);
        assert_eq!(events_after(&mut roll, [14, 0]), [Event::Slowed(0, 5)]);
        assert_eq!(events_after(&mut roll, [9, 0]), []);
        assert_eq!(events_after(&mut roll, [2, 0]), [Event::Slowed(0, 1)]);
        assert_eq!(
            events_after(&mut roll, [30, 0]),
            [],
            "a blackout is no crawl"
        );
    }
}
