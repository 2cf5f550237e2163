//! One agent's earliest route between the others: A* over safe intervals (Phillips and Likhachev, 2011).
//! It runs on a graph, or on a single way, which is a graph without a choice.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::timetable::{HoldUp, Timetable};
use crate::routes::action_graph::TimedStep;
use crate::routes::mapf::NOBODY;
use crate::routes::ways::Track;
use crate::world::geometry::{Segment, Vec3};

/// What a second's flight more costs, against a second's later arrival. Who flies less is less in the way.
const FLIGHT_WEIGHT: f64 = 0.2;
/// The steps of one move follow each other by this, so that nobody comes between them.
pub(super) const INSTANT_S: f64 = 1e-6;
/// A hurried search counts this share less of the time before an arrival that is soon enough.
const HURRIED_SLACK: f64 = 0.8;
/// Of routes that tie, those nearer to the end are looked at first.
const GREED: f64 = 1.3;
const ITEMS_PER_WORK: usize = 2;

pub(super) struct Exit<'a> {
    pub to: usize,
    pub bends: &'a [Vec3],
    pub duration_s: f64,
}

/// A graph whose nodes go from 0, where an agent starts, to `end`.
pub(super) trait Ways {
    fn end(&self) -> usize;
    fn place(&self, node: usize) -> Vec3;
    /// To the end, if nobody is in the way.
    fn left_s(&self, node: usize) -> f64;
    /// For an agent that has come from `before`.
    fn exits(&self, node: usize, before: Vec3) -> impl Iterator<Item = Exit<'_>>;
}

impl Ways for Track {
    fn end(&self) -> usize {
        self.steps()
    }

    fn place(&self, node: usize) -> Vec3 {
        self.points[node]
    }

    fn left_s(&self, node: usize) -> f64 {
        self.left_s[node]
    }

    fn exits(&self, node: usize, _: Vec3) -> impl Iterator<Item = Exit<'_>> {
        let duration_s = self.left_s[node] - self.left_s[node + 1];
        std::iter::once(Exit {
            to: node + 1,
            bends: &[],
            duration_s,
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub agent: usize,
    pub headway_s: f64,
    /// Its moves take this many times as long as the ways say.
    pub slowness: f64,
    /// Whether it takes each move as late as it can. That leaves the way free for those that are routed after it.
    pub is_lazy: bool,
    /// It need not look for an arrival before the first of these, and has none after the second.
    pub soon_enough_s: f64,
    pub deadline_s: f64,
    /// From 0 to 1: how much it makes straight for the end, and does not look for the best route.
    pub hurry: f64,
    pub work_max: u64,
}

pub(super) struct Schedule {
    /// `None` if it never gets past its hold-ups.
    pub steps: Option<Vec<TimedStep>>,
    pub arrival_s: f64,
    pub hold_ups: Vec<HoldUp>,
}

/// Another agent, and a time from which or until which it is in the way.
#[derive(Clone, Copy)]
struct Meeting {
    time_s: f64,
    agent: usize,
}

const NEVER: Meeting = Meeting {
    time_s: f64::INFINITY,
    agent: NOBODY,
};

/// A safe interval at a node, from when the move there begins.
#[derive(Clone, Copy)]
struct Stay {
    node: usize,
    begin: Meeting,
    /// The move could begin as late as this, in the same order with the others.
    latest_s: f64,
    ready_s: f64,
    flown_s: f64,
    /// When somebody next comes by.
    leave_by: Meeting,
    /// The stay before, and the exit that was taken from there.
    parent: usize,
    exit: usize,
    /// An older stay at the same node.
    sibling: usize,
    is_outdone: bool,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The number of the search that the rest is of.
    search: u32,
    newest_stay: usize,
    /// Where its exits' surveys begin, once it has been left.
    surveys: Option<usize>,
}

#[derive(Clone)]
struct Survey {
    closures: Range<usize>,
    passages: Range<usize>,
}

/// It is kept between searches for its memory.
#[derive(Default)]
pub(super) struct Intervals {
    pub work: u64,
    searches: u32,
    nodes: Vec<Node>,
    stays: Vec<Stay>,
    /// By rank: a stay, and one of its exits. `NOBODY` stands for listing them.
    open: BinaryHeap<Reverse<(u64, usize, usize)>>,
    surveys: Vec<Option<Survey>>,
    /// In which a move may not begin, and at which others pass its end. Each survey's are in order.
    closures: Vec<(f64, Meeting)>,
    passages: Vec<Meeting>,
    /// The end cannot be kept for good before this.
    opens_s: f64,
}

impl Stay {
    fn cost(&self) -> f64 {
        self.ready_s + FLIGHT_WEIGHT * self.flown_s
    }
}

impl Intervals {
    /// `None` if it cannot arrive by the deadline, or the work is spent.
    pub fn search(
        &mut self,
        table: &Timetable,
        ways: &impl Ways,
        terms: &Terms,
    ) -> Option<Schedule> {
        self.begin(table, ways, terms);
        let mut was_cut_short = false;
        while let Some(Reverse((_, index, number))) = self.open.pop() {
            let stay = self.stays[index];
            if self.work > terms.work_max {
                return None;
            } else if stay.is_outdone
                || (stay.node == ways.end() && stay.leave_by.time_s.is_finite())
            {
                continue;
            } else if stay.node == ways.end() {
                return Some(self.trace_back(ways, terms, index));
            }
            let mut exits = ways.exits(stay.node, ways.place(self.stays[stay.parent].node));
            if number != NOBODY {
                let exit = exits.nth(number).expect("it was listed");
                self.leave(table, ways, terms, (index, number), &exit);
                continue;
            }
            let (first, mut count) = (self.surveys.len(), 0);
            for exit in exits {
                let flight_s = terms.slowness * (exit.duration_s + ways.left_s(exit.to));
                was_cut_short |= !self.push(&stay, flight_s, (index, count), terms);
                count += 1;
            }
            if *self.nodes[stay.node].surveys.get_or_insert(first) == first {
                self.surveys.resize(first + count, None);
            }
            self.work += (1 + count / ITEMS_PER_WORK) as u64;
        }
        (!was_cut_short && terms.deadline_s > 1e6).then(|| self.stuck(ways))
    }

    fn begin(&mut self, table: &Timetable, ways: &impl Ways, terms: &Terms) {
        self.searches += 1;
        self.nodes
            .resize(self.nodes.len().max(ways.end() + 1), Node::default());
        self.stays.clear();
        self.open.clear();
        self.surveys.clear();
        self.closures.clear();
        self.passages.clear();
        let [start, end] = [0, ways.end()].map(|node| {
            self.survey(table, terms, &[ways.place(node); 2], f64::NEG_INFINITY)
                .passages
        });
        self.opens_s = self.passages[end].last().map_or(0.0, |last| last.time_s);
        let stay = Stay {
            node: 0,
            begin: Meeting {
                time_s: 0.0,
                ..NEVER
            },
            latest_s: 0.0,
            ready_s: table.ready_s(terms.agent),
            flown_s: 0.0,
            leave_by: *self.passages[start].first().unwrap_or(&NEVER),
            parent: 0,
            exit: 0,
            sibling: NOBODY,
            is_outdone: false,
        };
        self.add(stay, ways, terms);
    }

    /// Returns whether it could arrive in time, with so much left to fly.
    fn push(
        &mut self,
        stay: &Stay,
        flight_s: f64,
        (index, exit): (usize, usize),
        terms: &Terms,
    ) -> bool {
        let arrival_s = (stay.ready_s + flight_s).max(self.opens_s);
        let rank = arrival_s
            + terms.hurry * HURRIED_SLACK * (terms.soon_enough_s - arrival_s).max(0.0)
            + FLIGHT_WEIGHT * (stay.flown_s + (GREED + terms.hurry) * flight_s);
        let is_in_time = arrival_s <= terms.deadline_s;
        // The bits of numbers that are not negative have their order.
        self.open
            .extend(is_in_time.then_some(Reverse((rank.to_bits(), index, exit))));
        is_in_time
    }

    /// Unless its interval has a better one.
    fn add(&mut self, mut stay: Stay, ways: &impl Ways, terms: &Terms) {
        let node = &mut self.nodes[stay.node];
        if node.search != self.searches {
            *node = Node {
                search: self.searches,
                newest_stay: NOBODY,
                surveys: None,
            };
        }
        let mut older = node.newest_stay;
        while let Some(rival) = self.stays.get_mut(older) {
            if rival.leave_by.time_s == stay.leave_by.time_s {
                if rival.cost() <= stay.cost() + 1e-9 {
                    return;
                }
                rival.is_outdone = true;
                break;
            }
            older = rival.sibling;
        }
        stay.sibling = std::mem::replace(&mut node.newest_stay, self.stays.len());
        if stay.ready_s < stay.leave_by.time_s {
            self.push(
                &stay,
                terms.slowness * ways.left_s(stay.node),
                (self.stays.len(), NOBODY),
                terms,
            );
        }
        self.stays.push(stay);
    }

    /// Of a move along a path, which counts as made in an instant. What is over by `since_s` is left out.
    fn survey(&mut self, table: &Timetable, terms: &Terms, path: &[Vec3], since_s: f64) -> Survey {
        let (reservations, first) = (
            &table.reservations,
            (self.closures.len(), self.passages.len()),
        );
        for (number, ends) in path.windows(2).enumerate() {
            let moves = ends[0] != ends[1];
            if moves && table.is_barred(terms.agent, &Segment::new(ends[0], ends[1])) {
                self.closures.push((f64::NEG_INFINITY, NEVER));
            }
            let line = reservations.squashed(ends[0], ends[1]);
            self.work += table.zone_work()
                + reservations.for_each_conflict(
                    terms.agent,
                    &line,
                    since_s..f64::INFINITY,
                    |entry, contact| {
                        let ([from_s, until_s], agent) = (entry.span_s, entry.agent);
                        let time_s = terms.headway_s
                            + if moves && contact.rests_in_the_way {
                                until_s
                            } else {
                                from_s
                            };
                        if number + 2 == path.len() && entry.steps > 0 && contact.passes_the_end {
                            self.passages.push(Meeting {
                                time_s: from_s,
                                agent,
                            });
                        }
                        // One agent's steps mostly come in order, and close the line for one span.
                        match self.closures[first.0..].last_mut() {
                            Some((since_s, end))
                                if (*since_s..end.time_s).contains(&(from_s - terms.headway_s)) =>
                            {
                                *end = if end.time_s < time_s {
                                    Meeting { time_s, agent }
                                } else {
                                    *end
                                }
                            }
                            _ => self
                                .closures
                                .push((from_s - terms.headway_s, Meeting { time_s, agent })),
                        }
                    },
                );
        }
        self.closures[first.0..].sort_by(|a, b| a.0.total_cmp(&b.0));
        self.passages[first.1..].sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        Survey {
            closures: first.0..self.closures.len(),
            passages: first.1..self.passages.len(),
        }
    }

    /// Adds the earliest stay in each safe interval that the exit leads to.
    fn leave(
        &mut self,
        table: &Timetable,
        ways: &impl Ways,
        terms: &Terms,
        (parent, number): (usize, usize),
        exit: &Exit,
    ) {
        let stay = self.stays[parent];
        let slot = self.nodes[stay.node].surveys.expect("its exits are listed") + number;
        if self.surveys[slot].is_none() {
            let ends = [ways.place(stay.node), ways.place(exit.to)];
            // No route is here sooner than the start plus this, but for rounding.
            let since_s = self.stays[0].ready_s
                + terms.slowness * (ways.left_s(0) - ways.left_s(stay.node))
                - terms.headway_s
                - 0.01;
            self.surveys[slot] = Some(match exit.bends {
                [] => self.survey(table, terms, &ends, since_s),
                bends => self.survey(
                    table,
                    terms,
                    &[&ends[..1], bends, &ends[1..]].concat(),
                    since_s,
                ),
            });
        }
        let Some(Survey {
            mut closures,
            mut passages,
        }) = self.surveys[slot].clone()
        else {
            return;
        };
        let (mut begin, duration_s) = (
            Meeting {
                time_s: stay.ready_s,
                ..NEVER
            },
            terms.slowness * exit.duration_s,
        );
        self.work += 1;
        loop {
            while !closures.is_empty() && self.closures[closures.start].0 < begin.time_s {
                let (_, end) = self.closures[closures.start];
                begin = if begin.time_s < end.time_s {
                    end
                } else {
                    begin
                };
                closures.start += 1;
            }
            if begin.time_s >= stay.leave_by.time_s {
                return;
            }
            let later = passages
                .by_ref()
                .map(|index| self.passages[index])
                .find(|passage| passage.time_s > begin.time_s);
            let waited_s = if parent == 0 {
                0.0
            } else {
                begin.time_s - stay.ready_s
            };
            let next = Stay {
                node: exit.to,
                begin,
                latest_s: self.closures[closures.clone()]
                    .first()
                    .map_or(f64::INFINITY, |closure| closure.0),
                ready_s: begin.time_s + duration_s + table.restart_s(terms.agent, waited_s),
                flown_s: stay.flown_s + duration_s,
                leave_by: later.unwrap_or(NEVER),
                parent,
                exit: number,
                ..stay
            };
            self.add(next, ways, terms);
            begin = next.leave_by;
        }
    }

    /// Blames whoever drives the agent from its furthest stay, and whoever never leaves its way on from there.
    fn stuck(&self, ways: &impl Ways) -> Schedule {
        let further = |a: &&Stay, b: &&Stay| {
            (ways.left_s(b.node).total_cmp(&ways.left_s(a.node)))
                .then(a.leave_by.time_s.total_cmp(&b.leave_by.time_s))
        };
        let stay = self.stays.iter().max_by(further).expect("it has its start");
        let survey = self.nodes[stay.node]
            .surveys
            .and_then(|first| self.surveys.get(first)?.clone());
        let closures = survey.map_or(&[][..], |survey| &self.closures[survey.closures]);
        let parked = closures
            .iter()
            .map(|closure| closure.1)
            .filter(|end| end.time_s.is_infinite());
        let hold_ups = parked.chain([stay.leave_by]).map(|meeting| HoldUp {
            step: stay.node,
            by: meeting.agent,
        });
        Schedule {
            steps: None,
            arrival_s: f64::INFINITY,
            hold_ups: hold_ups.collect(),
        }
    }

    fn trace_back(&self, ways: &impl Ways, terms: &Terms, mut index: usize) -> Schedule {
        let arrival_s = self.stays[index].ready_s;
        let (mut steps, mut hold_ups) = (Vec::new(), Vec::new());
        let mut time_s = arrival_s;
        while index != 0 {
            let Stay {
                node,
                begin,
                latest_s,
                ready_s,
                parent,
                exit,
                ..
            } = self.stays[index];
            time_s = if terms.is_lazy {
                latest_s
                    .min(time_s - ready_s + begin.time_s)
                    .max(begin.time_s)
            } else {
                begin.time_s
            };
            let from = self.stays[parent].node;
            let exit = ways.exits(from, Vec3::zeros()).nth(exit);
            let bends = exit.iter().flat_map(|exit| exit.bends).copied();
            let points = bends.chain([ways.place(node)]).rev();
            steps.extend(points.map(|to| TimedStep { to, time_s }));
            hold_ups.extend((begin.agent != NOBODY).then_some(HoldUp {
                step: from,
                by: begin.agent,
            }));
            index = parent;
        }
        steps.reverse();
        Schedule {
            steps: Some(steps),
            arrival_s,
            hold_ups,
        }
    }
}
