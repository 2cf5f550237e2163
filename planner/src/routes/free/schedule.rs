//! The earliest times at which one agent can take given steps between the others: a search over
//! safe intervals (Phillips and Likhachev, 2011) along one line.

use std::ops::Range;

use super::travel_time::Stride;
use crate::routes::action_graph::TimedStep;
use crate::routes::reservations::{ReservationTable, blocks};
use crate::world::geometry::{Segment, Vec3};

/// Looking at this many entries takes about as long as the rest of a step.
const ENTRIES_PER_WORK: usize = 16;

/// Where on its way an agent is held up, and by whom.
#[derive(Clone, Copy, Debug)]
pub(super) struct HoldUp {
    pub place: f64,
    pub by: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Schedule {
    /// `None` if it never gets past the last hold-up.
    pub steps: Option<Vec<TimedStep>>,
    pub arrival_s: f64,
    pub hold_ups: Vec<HoldUp>,
}

/// One stay at the end of a step.
#[derive(Clone, Copy)]
struct Stay {
    from_s: f64,
    ready_s: f64,
    /// When somebody next comes by.
    leave_by: Passage,
    /// Whom the step waited for.
    waited_for: Option<usize>,
    parent: usize,
}

#[derive(Clone, Copy)]
struct Passage {
    time_s: f64,
    agent: usize,
}

const NEVER: Passage = Passage {
    time_s: f64::INFINITY,
    agent: usize::MAX,
};

/// A time in which a step may not be taken.
struct Closure {
    from_s: f64,
    until_s: f64,
    agent: usize,
}

#[derive(Default)]
pub(super) struct Scheduler {
    /// The time between two steps that are within reach of each other.
    headway_s: f64,
    pub work: u64,
    /// The step in hand must begin before this.
    horizon_s: f64,
    stays: Vec<Stay>,
    /// Of the step in hand, in order of time.
    closures: Vec<Closure>,
    passages: Vec<Passage>,
}

impl Scheduler {
    pub fn new(headway_s: f64) -> Self {
        Self {
            headway_s,
            ..Self::default()
        }
    }

    /// `None` if the agent cannot arrive by the deadline. Its steps begin within `window_s`.
    pub fn schedule(
        &mut self,
        table: &ReservationTable,
        agent: usize,
        start: Vec3,
        strides: &[Stride],
        window_s: Range<f64>,
        deadline_s: f64,
    ) -> Option<Schedule> {
        self.horizon_s = window_s.end;
        let mut left_s: f64 = strides.iter().map(|stride| stride.duration_s).sum();
        self.survey(table, agent, &table.squashed(start, start));
        self.stays.clear();
        self.stays.push(Stay {
            from_s: 0.0,
            ready_s: window_s.start,
            leave_by: self.next_passage(f64::NEG_INFINITY),
            waited_for: None,
            parent: 0,
        });
        let mut layer = 0..1;
        let mut from = start;
        for stride in strides {
            if self.stays[layer.start].ready_s + left_s > deadline_s {
                return None;
            }
            self.survey(table, agent, &table.squashed(from, stride.to));
            for parent in layer.clone() {
                self.leave(parent, layer.end, stride.duration_s);
            }
            if self.stays.len() == layer.end {
                return Some(self.stuck(stride.place));
            }
            layer = layer.end..self.stays.len();
            left_s -= stride.duration_s;
            from = stride.to;
        }
        if self.stays[layer.end - 1].leave_by.time_s.is_finite() {
            self.closures.clear();
            return Some(self.stuck(strides.last().map_or(0.0, |stride| stride.place)));
        }
        Some(self.trace_back(strides))
    }

    fn survey(&mut self, table: &ReservationTable, agent: usize, line: &Segment) {
        self.closures.clear();
        self.passages.clear();
        let seen = table.for_each_conflict(agent, line, |entry, passing_m| {
            let agent = entry.id.agent as usize;
            let is_in_the_way = line.from != line.to && blocks(entry.line.to, line, passing_m);
            let until_s = if is_in_the_way {
                entry.until_s
            } else {
                entry.time_s
            };
            self.closures.push(Closure {
                from_s: entry.time_s - self.headway_s,
                until_s: until_s + self.headway_s,
                agent,
            });
            if entry.time_s.is_finite() && blocks(line.to, &entry.line, passing_m) {
                self.passages.push(Passage {
                    time_s: entry.time_s,
                    agent,
                });
            }
        });
        self.closures.sort_by(|a, b| a.from_s.total_cmp(&b.from_s));
        self.passages.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        self.work += (1 + seen / ENTRIES_PER_WORK + self.closures.len() / 4) as u64;
    }

    fn next_passage(&self, after_s: f64) -> Passage {
        *self
            .passages
            .iter()
            .find(|passage| passage.time_s > after_s)
            .unwrap_or(&NEVER)
    }

    /// Adds the earliest stay in each safe interval that the step leads to from this one.
    fn leave(&mut self, parent: usize, layer_start: usize, duration_s: f64) {
        let stay = self.stays[parent];
        let mut time_s = stay.ready_s;
        let mut waited_for = None;
        loop {
            for closure in &self.closures {
                if closure.from_s < time_s && time_s < closure.until_s {
                    time_s = closure.until_s;
                    waited_for = Some(closure.agent);
                }
            }
            if time_s >= stay.leave_by.time_s.min(self.horizon_s) {
                return;
            }
            let leave_by = self.next_passage(time_s);
            let mut known = self.stays[layer_start..].iter();
            if known.all(|known| known.leave_by.time_s < leave_by.time_s) {
                self.stays.push(Stay {
                    from_s: time_s,
                    ready_s: time_s + duration_s,
                    leave_by,
                    waited_for,
                    parent,
                });
            }
            time_s = leave_by.time_s;
        }
    }

    /// Blames whoever drives the agent from its last stay, or else whoever never leaves its way.
    fn stuck(&self, place: f64) -> Schedule {
        let parked = self
            .closures
            .iter()
            .filter(|closure| closure.until_s >= self.horizon_s);
        let chaser = self.stays[self.stays.len() - 1].leave_by;
        let chasers = chaser.time_s.is_finite().then_some(chaser.agent);
        let hold_ups = parked.map(|closure| closure.agent).chain(chasers);
        Schedule {
            steps: None,
            arrival_s: f64::INFINITY,
            hold_ups: hold_ups.map(|by| HoldUp { place, by }).collect(),
        }
    }

    fn trace_back(&self, strides: &[Stride]) -> Schedule {
        let mut stay = self.stays[self.stays.len() - 1];
        let arrival_s = stay.ready_s;
        let mut steps = Vec::with_capacity(strides.len());
        let mut hold_ups = Vec::new();
        for stride in strides.iter().rev() {
            steps.push(TimedStep {
                to: stride.to,

                time_s: stay.from_s,
            });
            hold_ups.extend(stay.waited_for.map(|by| HoldUp {
                place: stride.place,
                by,
            }));
            stay = self.stays[stay.parent];
        }
        steps.reverse();
        Schedule {
            steps: Some(steps),
            arrival_s,
            hold_ups,
        }
    }
}
