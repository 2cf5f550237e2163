//! Makes a plan quicker, whatever has found it: simulated annealing, whose moves give groups of agents new routes.

use std::collections::BTreeSet;

use super::router::{Manner, Means};
use super::swarm::{GRAPH_PATIENCE, Swarm};
use super::timetable::Route;
use super::{DISTURBANCE_S, Outset};
use crate::basics::Ranking;
use crate::routes::reservations::ALWAYS;
use crate::world::geometry::lines;

/// A way counts as straight if it is at most this many times as long as the lone one.
const STRAIGHT_STRETCH: f64 = 1.09;
const GROUP_MAX: usize = 6;
/// At first a change may make the cost worse by up to this share, over the number of agents.
const TEMPERATURE: f64 = 0.15;
/// Retiming costs as much as the whole plan is long, so a larger swarm makes several moves before each.
const AGENTS_PER_MOVE: usize = 64;
/// A plan that is better by a smaller share of its cost may be no better in flight.
const GAIN_LEAST: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Move {
    /// All that share a bottleneck get new routes, after they have emptied the corridors.
    Convoy,
    /// One agent learns another good way.
    Stock,
    /// A few that hold each other up get new routes, by bends or on the graph.
    Bends,
    Graph,
}

const MOVES: [Move; 4] = [Move::Convoy, Move::Stock, Move::Bends, Move::Graph];

impl Swarm<'_, '_> {
    /// In a larger swarm, each look at the others takes long.
    pub fn is_small(&self) -> bool {
        self.trips.len() < AGENTS_PER_MOVE
    }

    /// Led by the last arrival, yet it falls when an earlier one does. A drone that crawls counts as if it did not.
    fn cost<'r>(&self, routes: impl Iterator<Item = &'r Route>) -> f64 {
        let (mut powers, mut last_s, mut sum_s, mut disturbed) = (0.0, 0.0, 0.0, 0.0);
        for (agent, route) in routes.enumerate() {
            let arrival_s = route.arrival_s / self.asked[agent].slowness;
            powers += (0..3).fold(arrival_s, |x, _| x * x);
            last_s = arrival_s.max(last_s);
            sum_s += arrival_s + self.toll(agent, route.track.length_m);
            disturbed += f64::from(route.track.steps() > 0 && self.trips[agent].is_over());
        }
        let agents = self.trips.len() as f64;
        let late_s = (powers / agents).sqrt().sqrt().sqrt();
        late_s + 0.5 * last_s + 0.2 * sum_s / agents + DISTURBANCE_S * disturbed
    }

    fn slowest_first(&self) -> Vec<usize> {
        let flies = |&agent: &usize| self.table.route(agent).track.steps() > 0;
        let agents = self.agents().filter(flies);
        agents.ranked_by(|&agent| -self.table.route(agent).arrival_s / self.asked[agent].slowness)
    }

    /// Routes each that is new once more. It may have waited at starts that were long left, or made way for nobody.
    pub fn tidy(&mut self, means: Means, work_max: u64) {
        let (mut agents, mut manner) = (self.slowest_first(), Manner::by(means, u64::MAX));
        let has_more_steps = |agent: usize| self.had[agent].steps() > self.asked[agent].steps.len();
        agents.retain(|&agent| !self.stocks[agent].is_empty() || has_more_steps(agent));
        while let Some(agent) = agents.pop().filter(|_| self.work() <= work_max) {
            let cost = |swarm: &Self| {
                let route = swarm.table.route(agent);
                route.arrival_s + swarm.toll(agent, route.track.length_m)
            };
            let mark = self.table.mark();
            manner.deadline_s = cost(self);
            if self.route_group(&[agent], &manner).is_ok() && cost(self) > manner.deadline_s {
                self.table.undo(mark);
            }
        }
        self.table.retime();
    }

    /// Returns the best routes, and whether they are better by enough to matter.
    pub fn refine(&mut self, budget: u64) -> (Vec<Route>, bool) {
        if self.style.outset == Outset::Straight {
            self.stretch_max = STRAIGHT_STRETCH;
        }
        let (began, agents) = (self.work(), self.trips.len());
        let end = (began + budget).min(self.style.work_max.unwrap_or(u64::MAX));
        let first_cost = self.cost(self.table.routes());
        let mut best = (first_cost, self.table.routes().cloned().collect());
        let (mut cost, mut spent) = (first_cost, MOVES.map(|_| 0));
        let is_perfect = |route: &Route| route.track.way.0.len() == 2 && route.hold_ups.is_empty();
        while self.work() < end && !self.table.routes().all(is_perfect) {
            let cooling = 1.0 - (self.work() - began) as f64 / (end - began) as f64;
            let temperature = TEMPERATURE / agents as f64 * cooling;
            let to_beat = cost * (1.0 + temperature * self.random.between(0.0, 1.0));
            let (slowest, shares) = (self.slowest_first(), self.shares(cooling));
            let due = |&kind: &Move| (1 + spent[kind as usize]) as f64 / shares[kind as usize];
            let kind = MOVES.into_iter().least_by(due).expect("there are moves");
            let (mark, before) = (self.table.mark(), self.work());
            for _ in 0..=agents / AGENTS_PER_MOVE {
                self.make(kind, &slowest, to_beat, end);
            }
            if self.table.mark() > mark {
                let routes = self.table.retimed();
                let new_cost = self.cost(routes.iter());
                if new_cost < best.0 {
                    best = (new_cost, routes.clone());
                }
                if new_cost <= to_beat {
                    cost = new_cost;
                    self.table.settle(routes);
                } else {
                    self.table.undo(mark);
                }
            }
            self.spend(1 + agents / 2);
            spent[kind as usize] += self.work() - before;
        }
        (best.1, best.0 < (1.0 - GAIN_LEAST) * first_cost)
    }

    /// Of the work, for each kind of move. The longer agents wait, the more the graph is worth.
    fn shares(&self, cooling: f64) -> [f64; 4] {
        let alone_s = self.agents().map(|agent| self.alone_s(agent)).largest();
        let excess = self.table.last_arrival_s() / alone_s - 1.0;
        let may_use_graph = matches!(self.style.outset, Outset::Afresh | Outset::Graph);
        let traffic = f64::from(may_use_graph) * (excess - 0.03).clamp(0.0, 0.5);
        [3.0 * traffic * cooling, cooling, 1.0, 6.0 * traffic]
    }

    fn make(&mut self, kind: Move, slowest: &[usize], to_beat: f64, work_max: u64) {
        let [first, second] = [(); 2].map(|()| self.random.below(slowest.len()));
        let agent = match self.random.chance(0.5) {
            true => slowest[self.random.below(first.min(second) + 1)],
            false => slowest[first.min(second)],
        };
        let mut manner = Manner::by(Means::Graph, work_max);
        manner.is_lazy = true;
        if kind == Move::Bends {
            manner.means = Means::Bends;
        }
        let group = match kind {
            Move::Stock => return self.stock_up(agent),
            Move::Convoy => self.crowd_around(agent, &mut manner),
            Move::Bends | Move::Graph => self.group_around(agent, &mut manner),
        };
        if !self.is_small() {
            // Several moves are judged together, so none may count on retiming.
            (manner.courtesy, manner.haste) = (1.0, 1.0);
        }
        let mark = self.table.mark();
        let is_made = self.route_group(&group, &manner).is_ok();
        if is_made && !self.is_small() && self.cost(self.table.routes()) > to_beat {
            self.table.undo(mark);
        }
        self.spend(self.trips.len() / 4);
    }

    /// All that the agent meets as a convoy, or just the half that goes last.
    fn crowd_around(&mut self, agent: usize, manner: &mut Manner) -> Vec<usize> {
        let crowd = Vec::from_iter(self.met_by(agent));
        let mut order = self.convoy(agent, &crowd);
        (manner.empties_corridors, manner.patience) = (true, GRAPH_PATIENCE);
        if self.random.chance(0.3) {
            manner.means = Means::Any;
            return order;
        }
        // With haste they get into a side passage before the others come. The last to go in is the first to leave.
        manner.haste = self.random.between(0.3, 1.0);
        manner.courtesy = manner.haste;
        order.drain(..order.len() / 2);
        if self.random.chance(0.5) {
            order.reverse();
        }
        order
    }

    /// The agent, and all whose routes meet its route or its lone way.
    fn met_by(&mut self, agent: usize) -> BTreeSet<usize> {
        let mut all = vec![agent];
        for track in [self.lone(agent), self.table.route(agent).track.clone()] {
            for line in lines(&track.points) {
                let table = &self.table.reservations;
                self.intervals.work +=
                    table.for_each_contact(agent, line, ALWAYS, |met| all.push(met.agent));
            }
        }
        BTreeSet::from_iter(all)
    }

    /// The agent and some of those that hold it up on its way or on its lone one.
    fn group_around(&mut self, agent: usize, manner: &mut Manner) -> Vec<usize> {
        // A route that is later than this cannot be worth the rest of the search.
        manner.deadline_s = 1.1 * self.table.last_arrival_s() + 0.5;
        if self.random.chance(0.5) {
            manner.courtesy = self.random.between(0.01, 1.0);
        }
        let lone = self.lone_hold_ups(agent);
        let hold_ups = lone.iter().chain(&self.table.route(agent).hold_ups);
        let mut others: BTreeSet<_> = hold_ups.filter_map(|&(_, by)| by).collect();
        if self.random.chance(0.3) {
            others = self.met_by(agent);
        }
        others.insert(self.random.below(self.trips.len()));
        others.remove(&agent);
        let mut group = Vec::from_iter(others);
        self.random.shuffle(&mut group);
        group.truncate(self.random.below(GROUP_MAX));
        group.insert(0, agent);
        if self.random.chance(0.25) {
            self.random.shuffle(&mut group);
        }
        group
    }
}
