//! Makes a plan quicker, whatever has found it: simulated annealing, whose moves give groups of agents new routes.

use super::router::{Manner, Means};
use super::swarm::{GRAPH_PATIENCE, Swarm};
use super::timetable::Route;
use super::{DISTURBANCE_S, Outset};
use crate::routes::mapf::NOBODY;
use crate::routes::reservations::ALWAYS;
use crate::world::geometry::Segment;

/// A way counts as straight if it is at most this many times as long as the lone one.
const STRAIGHT_STRETCH: f64 = 1.09;
const GROUP_MAX: usize = 6;
/// At first a change may make the cost worse by up to this share, over the number of agents.
const TEMPERATURE: f64 = 0.15;
/// Retiming costs as much as the whole plan is long, so a larger swarm makes several moves before each.
pub(super) const AGENTS_PER_MOVE: usize = 64;
/// A plan that is better by a smaller share of its cost may be no better in flight.
const GAIN_LEAST: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Move {
    /// One agent learns another good way.
    Stock,
    /// A few that hold each other up get new routes, by bends or on the graph.
    Bends,
    Graph,
    /// All that share a bottleneck do, after they have emptied the corridors.
    Convoy,
}

const MOVES: [Move; 4] = [Move::Convoy, Move::Stock, Move::Bends, Move::Graph];

impl Swarm<'_, '_> {
    /// Led by the last arrival, yet it falls when an earlier one does. A drone that crawls counts as if it did not.
    fn cost<'r>(&self, routes: impl Iterator<Item = &'r Route>) -> f64 {
        let (mut powers, mut last_s, mut sum_s, mut disturbed) = (0.0, 0.0, 0.0, 0.0);
        for (agent, route) in routes.enumerate() {
            let arrival_s = route.arrival_s / self.travellers[agent].slowness;
            powers += (0..3).fold(arrival_s, |x, _| x * x);
            last_s = arrival_s.max(last_s);
            sum_s += arrival_s + self.toll(agent, route.track.length_m);
            disturbed += f64::from(route.track.steps() > 0 && self.trips[agent].is_over());
        }
        let agents = self.trips.len() as f64;
        (powers / agents).sqrt().sqrt().sqrt()
            + 0.5 * last_s
            + 0.2 * sum_s / agents
            + DISTURBANCE_S * disturbed
    }

    fn slowest_first(&self) -> Vec<usize> {
        let arrival_s =
            |agent: usize| self.table.route(agent).arrival_s / self.travellers[agent].slowness;
        let mut agents: Vec<_> = self
            .agents()
            .filter(|&agent| self.table.route(agent).track.steps() > 0)
            .collect();
        agents.sort_by(|&a, &b| arrival_s(b).total_cmp(&arrival_s(a)));
        agents
    }

    /// Routes each that is new once more. It may have waited at starts that were long left, or made way for nobody.
    pub fn tidy(&mut self, means: Means, work_max: u64) {
        let mut agents = self.slowest_first();
        agents.retain(|&agent| {
            !self.stocks[agent].is_empty()
                || self.had[agent].steps() > self.travellers[agent].steps.len()
        });
        for agent in agents.into_iter().rev() {
            if self.work() > work_max {
                break;
            }
            let cost = |swarm: &Self| {
                swarm.table.route(agent).arrival_s
                    + swarm.toll(agent, swarm.table.route(agent).track.length_m)
            };
            let (mark, before) = (self.table.mark(), cost(self));
            let manner = Manner {
                deadline_s: before,
                ..Manner::by(means, u64::MAX)
            };
            if self.route_group(&[agent], &manner).is_ok() && cost(self) > before {
                self.table.undo(mark);
            }
        }
        self.retime();
    }

    /// Returns the best routes, and whether they are better by enough to matter.
    pub fn refine(&mut self, budget: u64, outset: Outset) -> (Vec<Route>, bool) {
        if outset == Outset::Straight {
            self.stretch_max = STRAIGHT_STRETCH;
        }
        let (began, agents) = (self.work(), self.trips.len());
        let first_cost = self.cost(self.table.routes());
        let (mut cost, mut best) = (
            first_cost,
            (first_cost, self.table.routes().cloned().collect()),
        );
        let mut spent = MOVES.map(|_| 0);
        let is_perfect = |route: &Route| route.track.way.0.len() == 2 && route.hold_ups.is_empty();
        while self.work() - began < budget && !self.table.routes().all(is_perfect) {
            let cooling = 1.0 - (self.work() - began) as f64 / budget as f64;
            let to_beat = cost
                * (1.0 + TEMPERATURE / agents as f64 * cooling * self.random.between(0.0, 1.0));
            let (slowest, shares) = (self.slowest_first(), self.shares(outset, cooling));
            let due = |&index: &usize| (1 + spent[index]) as f64 / shares[index];
            let index = (0..MOVES.len())
                .min_by(|a, b| due(a).total_cmp(&due(b)))
                .expect("there are moves");
            let (mark, before) = (self.table.mark(), self.work());
            for _ in 0..=agents / AGENTS_PER_MOVE {
                self.make(MOVES[index], &slowest, to_beat, began + budget);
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
            self.intervals.work += 1 + agents as u64 / 2;
            spent[index] += self.work() - before;
        }
        (best.1, best.0 < (1.0 - GAIN_LEAST) * first_cost)
    }

    /// Of the work, for each kind of move. The longer agents wait, the more the graph is worth.
    fn shares(&self, outset: Outset, cooling: f64) -> [f64; 4] {
        let last_s = |time_s: &dyn Fn(usize) -> f64| self.agents().map(time_s).fold(0.0, f64::max);
        let excess = last_s(&|agent| self.table.route(agent).arrival_s)
            / last_s(&|agent| self.alone_s(agent))
            - 1.0;
        let traffic = if matches!(outset, Outset::Afresh | Outset::Graph) {
            (excess - 0.1).clamp(0.0, 0.5)
        } else {
            0.0
        };
        [3.0 * traffic * cooling, cooling, 1.0, 6.0 * traffic]
    }

    fn make(&mut self, kind: Move, slowest: &[usize], to_beat: f64, work_max: u64) {
        let rank = self
            .random
            .below(slowest.len())
            .min(self.random.below(slowest.len()));
        let agent = slowest[if self.random.chance(0.5) {
            self.random.below(rank + 1)
        } else {
            rank
        }];
        let means = if kind == Move::Bends {
            Means::Bends
        } else {
            Means::Graph
        };
        let mut manner = Manner {
            is_lazy: true,
            ..Manner::by(means, work_max)
        };
        let group = match kind {
            Move::Stock => return self.stock_up(agent),
            Move::Convoy => self.crowd_around(agent, &mut manner),
            _ => self.group_around(agent, &mut manner),
        };
        if !self.is_small() {
            // Several moves are judged together, so none may count on retiming.
            (manner.courtesy, manner.haste) = (1.0, 1.0);
        }
        let mark = self.table.mark();
        if self.route_group(&group, &manner).is_ok()
            && !self.is_small()
            && self.cost(self.table.routes()) > to_beat
        {
            self.table.undo(mark);
        }
        self.intervals.work += self.trips.len() as u64 / 4;
    }

    /// All that the agent meets as a convoy, or just the half that goes last.
    fn crowd_around(&mut self, agent: usize, manner: &mut Manner) -> Vec<usize> {
        let crowd = self.met_by(agent);
        let mut order = self.convoy(agent, crowd);
        (manner.empties_corridors, manner.patience) = (true, Some(GRAPH_PATIENCE));
        if self.random.chance(0.3) {
            manner.means = Means::Any;
            return order;
        }
        // With haste they get into a side passage before the others come. The last to go in is the first to leave.
        manner.haste = self.random.between(0.3, 1.0);
        manner.courtesy = manner.haste;
        if self.random.chance(0.5) {
            order.drain(order.len() / 2..).rev().collect()
        } else {
            order.split_off(order.len() / 2)
        }
    }

    /// The agent, and all whose routes meet its route or its lone way.
    fn met_by(&mut self, agent: usize) -> Vec<usize> {
        let mut met = vec![agent];
        for track in [self.lone(agent), self.table.route(agent).track.clone()] {
            for Segment { from, to } in (0..track.steps()).map(|step| track.line(step)) {
                let line = self.table.reservations.squashed(from, to);
                self.intervals.work +=
                    self.table
                        .reservations
                        .for_each_conflict(agent, &line, ALWAYS, |entry, _| met.push(entry.agent));
            }
        }
        met.sort_unstable();
        met.dedup();
        met
    }

    /// The agent and some of those that hold it up on its way or on its lone one.
    fn group_around(&mut self, agent: usize, manner: &mut Manner) -> Vec<usize> {
        // A route that is later than this cannot be worth the rest of the search.
        manner.deadline_s = 1.1
            * self
                .table
                .routes()
                .map(|route| route.arrival_s)
                .fold(0.0, f64::max)
            + 0.5;
        if self.random.chance(0.5) {
            manner.courtesy = self.random.between(0.01, 1.0);
        }
        let lone = self.lone_hold_ups(agent);
        let hold_ups = lone.iter().chain(&self.table.route(agent).hold_ups);
        let mut group: Vec<_> = hold_ups.map(|hold_up| hold_up.by).collect();
        if self.random.chance(0.3) {
            group = self.met_by(agent);
        }
        group.push(self.random.below(self.trips.len()));
        group.sort_unstable();
        group.dedup();
        group.retain(|&other| other != agent && other != NOBODY);
        self.random.shuffle(&mut group);
        group.truncate(self.random.below(GROUP_MAX));
        group.insert(0, agent);
        if self.random.chance(0.25) {
            self.random.shuffle(&mut group);
        }
        group
    }
}
