//! One agent's earliest route between the others: A* over safe intervals (Phillips and Likhachev, 2011).
//! It runs on a graph, or on a single way, which is a graph without a choice.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::timetable::{HoldUp, Timetable};
use crate::routes::action_graph::TimedStep;
use crate::routes::mapf::NOBODY;
use crate::routes::reservations::Contact;
use crate::routes::ways::Track;
use crate::world::geometry::{Vec3, lines};

/// What a second's flight more costs, against a second's later arrival. Who flies less is less in the way.
const FLIGHT_WEIGHT: f64 = 0.2;
/// A hurried search counts this share less of the time before an arrival that is soon enough.
const HURRIED_SLACK: f64 = 0.8;
/// Of routes that tie, those nearer to the end are looked at first.
const GREED: f64 = 1.3;
const ITEMS_PER_WORK: usize = 2;

/// The node that it leads to, its bends, and the seconds that it takes.
pub(super) type Exit<'a> = (usize, &'a [Vec3], f64);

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
        std::iter::once((node + 1, &[][..], self.left_s[node] - self.left_s[node + 1]))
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

#[derive(Default)]
pub(super) struct Schedule {
    pub steps: Vec<TimedStep>,
    /// `None` if it never gets past its hold-ups.
    pub arrival_s: Option<f64>,
    pub hold_ups: Vec<HoldUp>,
}

/// Another agent, and a time from which or until which it is in the way.
#[derive(Clone, Copy, Default)]
struct Meeting {
    time_s: f64,
    agent: Option<usize>,
}

const NEVER: Meeting = Meeting {
    time_s: f64::INFINITY,
    agent: None,
};

/// A safe interval at a node, from when the move there begins.
#[derive(Clone, Copy, Default)]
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
    sibling: Option<usize>,
    is_outdone: bool,
}

#[derive(Clone, Copy, Default)]
struct Node {
    newest_stay: Option<usize>,
    /// Where its exits' surveys begin, once it has been left.
    surveys: Option<usize>,
}

/// The closures and the passages of one move.
type Survey = [Range<usize>; 2];

/// It is kept between searches for its memory.
#[derive(Default)]
pub(super) struct Intervals {
    pub work: u64,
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

impl Schedule {
    pub fn blamed(&self) -> Vec<usize> {
        self.hold_ups.iter().filter_map(|&(_, by)| by).collect()
    }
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
            let is_there = stay.node == ways.end();
            if self.work > terms.work_max {
                return None;
            } else if stay.is_outdone || (is_there && stay.leave_by.time_s.is_finite()) {
                continue;
            } else if is_there {
                return Some(self.trace_back(ways, terms, index));
            } else if number != NOBODY {
                self.leave(table, ways, terms, [index, number]);
                continue;
            }
            let (first, mut count) = (self.surveys.len(), 0);
            let before = ways.place(self.stays[stay.parent].node);
            for (to, _, duration_s) in ways.exits(stay.node, before) {
                was_cut_short |= !self.push([index, count], duration_s + ways.left_s(to), terms);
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
        for stay in self.stays.drain(..) {
            self.nodes[stay.node] = Node::default();
        }
        let nodes = self.nodes.len().max(ways.end() + 1);
        self.nodes.resize(nodes, Node::default());
        self.open.clear();
        self.surveys.clear();
        self.closures.clear();
        self.passages.clear();
        let stays = [0, ways.end()].map(|node| [ways.place(node); 2]);
        let [[_, start], [_, end]] = stays.map(|stay| self.survey(table, terms, &stay, f64::MIN));
        self.opens_s = self.passages[end].last().map_or(0.0, |last| last.time_s);
        let stay = Stay {
            ready_s: table.ready_s(terms.agent),
            leave_by: *self.passages[start].first().unwrap_or(&NEVER),
            ..Stay::default()
        };
        self.add(stay, ways, terms);
    }

    /// Returns whether it could arrive in time, with so much left to fly.
    fn push(&mut self, [index, exit]: [usize; 2], left_s: f64, terms: &Terms) -> bool {
        let (stay, flight_s) = (&self.stays[index], terms.slowness * left_s);
        let arrival_s = (stay.ready_s + flight_s).max(self.opens_s);
        let rank = arrival_s
            + terms.hurry * HURRIED_SLACK * (terms.soon_enough_s - arrival_s).max(0.0)
            + FLIGHT_WEIGHT * (stay.flown_s + (GREED + 2.0 * terms.hurry) * flight_s);
        if arrival_s <= terms.deadline_s {
            // The bits of numbers that are not negative have their order.
            self.open.push(Reverse((rank.to_bits(), index, exit)));
        }
        arrival_s <= terms.deadline_s
    }

    /// Unless its interval has a better one.
    fn add(&mut self, mut stay: Stay, ways: &impl Ways, terms: &Terms) {
        let newest = &mut self.nodes[stay.node].newest_stay;
        let mut older = std::iter::successors(*newest, |&index| self.stays[index].sibling);
        let rival = older.find(|&index| self.stays[index].leave_by.time_s == stay.leave_by.time_s);
        match rival.map(|index| &mut self.stays[index]) {
            Some(rival) if rival.cost() <= stay.cost() + 1e-9 => return,
            Some(rival) => rival.is_outdone = true,
            None => {}
        }
        let index = self.stays.len();
        stay.sibling = newest.replace(index);
        self.stays.push(stay);
        if stay.ready_s < stay.leave_by.time_s {
            self.push([index, NOBODY], ways.left_s(stay.node), terms);
        }
    }

    /// Of a move along a path, which counts as made in an instant. What is over by `since_s` is left out.
    fn survey(&mut self, table: &Timetable, terms: &Terms, path: &[Vec3], since_s: f64) -> Survey {
        let first = [self.closures.len(), self.passages.len()];
        for (number, line) in lines(path).enumerate() {
            let (moves, is_last) = (line.from != line.to, number + 2 == path.len());
            if moves && table.is_barred(terms.agent, &line) {
                self.closures.push((f64::NEG_INFINITY, NEVER));
            }
            let note = |met: Contact| {
                let agent = Some(met.agent);
                let meeting = |time_s| Meeting { time_s, agent };
                if is_last && met.step.is_some() && met.passes_the_end {
                    self.passages.push(meeting(met.span_s[0]));
                }
                let from_s = met.span_s[0] - terms.headway_s;
                let until_s =
                    terms.headway_s + met.span_s[usize::from(moves && met.rests_in_the_way)];
                // One agent's steps mostly come in order, and close the line for one span.
                match self.closures[first[0]..].last_mut() {
                    Some((since_s, end)) if (*since_s..end.time_s).contains(&from_s) => {
                        if end.time_s < until_s {
                            *end = meeting(until_s);
                        }
                    }
                    _ => self.closures.push((from_s, meeting(until_s))),
                }
            };
            let (reservations, during_s) = (&table.reservations, since_s..f64::INFINITY);
            let work = reservations.for_each_contact(terms.agent, line, during_s, note);
            self.work += work + table.zone_work();
        }
        self.closures[first[0]..].sort_by(|a, b| a.0.total_cmp(&b.0));
        self.passages[first[1]..].sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        [first[0]..self.closures.len(), first[1]..self.passages.len()]
    }

    /// Adds the earliest stay in each safe interval that an exit leads to.
    fn leave(
        &mut self,
        table: &Timetable,
        ways: &impl Ways,
        terms: &Terms,
        [parent, exit]: [usize; 2],
    ) {
        let stay = self.stays[parent];
        let mut exits = ways.exits(stay.node, ways.place(self.stays[stay.parent].node));
        let (node, bends, duration_s) = exits.nth(exit).expect("it was listed");
        let slot = self.nodes[stay.node].surveys.expect("it was listed") + exit;
        let [mut closures, mut passages] = self.surveys[slot].clone().unwrap_or_else(|| {
            // No route is here sooner than the start plus this, but for rounding.
            let least_s = terms.slowness * (ways.left_s(0) - ways.left_s(stay.node));
            let since_s = self.stays[0].ready_s + least_s - terms.headway_s - 0.01;
            let ends = [stay.node, node].map(|node| ways.place(node));
            let bent = (!bends.is_empty()).then(|| [&ends[..1], bends, &ends[1..]].concat());
            let survey = self.survey(table, terms, bent.as_deref().unwrap_or(&ends), since_s);
            self.surveys[slot].insert(survey).clone()
        });
        let (mut begin, duration_s) = (NEVER, terms.slowness * duration_s);
        begin.time_s = stay.ready_s;
        self.work += 1;
        loop {
            while !closures.is_empty() && self.closures[closures.start].0 < begin.time_s {
                let (_, end) = self.closures[closures.start];
                if begin.time_s < end.time_s {
                    begin = end;
                }
                closures.start += 1;
            }
            if begin.time_s >= stay.leave_by.time_s {
                return;
            }
            let mut later = passages.by_ref().map(|index| self.passages[index]);
            let leave_by = later.find(|passage| passage.time_s > begin.time_s);
            let closure = self.closures[closures.clone()].first();
            let waited_s = f64::from(parent > 0) * (begin.time_s - stay.ready_s);
            let next = Stay {
                node,
                begin,
                latest_s: closure.map_or(f64::INFINITY, |closure| closure.0),
                ready_s: begin.time_s + duration_s + table.restart_s(terms.agent, waited_s),
                flown_s: stay.flown_s + duration_s,
                leave_by: leave_by.unwrap_or(NEVER),
                parent,
                exit,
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
        let surveyed = |first: usize| {
            ways.exits(stay.node, Vec3::zeros())
                .zip(&self.surveys[first..])
        };
        let exits = self.nodes[stay.node].surveys.into_iter().flat_map(surveyed);
        let onward = exits.filter(|(exit, _)| ways.left_s(exit.0) < ways.left_s(stay.node));
        let closures = onward.flat_map(|(_, survey)| survey.clone().unwrap_or_default()[0].clone());
        let ends = closures.map(|index| self.closures[index].1);
        let blamed = ends
            .filter(|end| end.time_s.is_infinite())
            .chain([stay.leave_by]);
        Schedule {
            hold_ups: blamed.map(|met| (stay.node, met.agent)).collect(),
            ..Schedule::default()
        }
    }

    fn trace_back(&self, ways: &impl Ways, terms: &Terms, mut index: usize) -> Schedule {
        let mut time_s = self.stays[index].ready_s;
        let mut schedule = Schedule {
            arrival_s: Some(time_s),
            ..Schedule::default()
        };
        while index != 0 {
            let stay = &self.stays[index];
            let (from, earliest_s) = (self.stays[stay.parent].node, stay.begin.time_s);
            time_s = match terms.is_lazy {
                true => earliest_s.max(stay.latest_s.min(time_s - stay.ready_s + earliest_s)),
                false => earliest_s,
            };
            let exit = ways.exits(from, Vec3::zeros()).nth(stay.exit);
            let bends = exit.iter().flat_map(|exit| exit.1).copied();
            for to in bends.chain([ways.place(stay.node)]).rev() {
                schedule.steps.push(TimedStep { to, time_s });
            }
            if stay.begin.agent.is_some() {
                schedule.hold_ups.push((from, stay.begin.agent));
            }
            index = stay.parent;
        }
        schedule.steps.reverse();
        schedule
    }
}
