//! Routes all agents: one by one, putting back those that leave another no way, and then by
//! large-neighbourhood search.

use std::collections::VecDeque;
use std::rc::Rc;

use super::lanes;
use super::router::{DISTURBANCE_S, Route, Router, Track};
use super::solo::SoloPaths;
use super::travel_time::{least_time, step_length};
use crate::basics::seconds;
use crate::refusal::Refusal;
use crate::routes::action_graph::{ActionGraph, Routing, TimedRoutes};
use crate::routes::pace::Pace;

/// A way counts as straight if it is at most this many times as long as the lone one.
const STRAIGHT_STRETCH: f64 = 1.09;
const GROUP_MAX: usize = 6;
/// At first a change may make the cost worse by up to this share, over the number of agents.
const TEMPERATURE: f64 = 0.15;
/// The share of the budget that goes into each agent's stock of ways.
const STOCK_SHARE: f64 = 0.12;
/// Starts this many steps along an agent's way are cleared before it goes.
const QUEUE_STEPS: usize = 3;

#[derive(Clone, Copy)]
pub(crate) enum Outset<'a> {
    /// Every agent keeps close to its lone way, and mostly waits.
    Straight,
    /// All bow to the right by this share of their ways, so that where they meet they circle.
    KeepRight(f64),
    /// Ways that cross pass above or beside each other, and stay as they are.
    Lanes,
    Afresh,
    /// From a plan on the lattice, by leg.
    Lattice(&'a [TimedRoutes]),
}

/// How to search. Budgets count about the time of timing one step.
#[derive(Clone, Copy)]
pub(crate) struct Style<'a> {
    pub outset: Outset<'a>,
    /// In leases.
    pub headway: f64,
    /// The search for a first plan ends when it has spent the first, and the second for each agent
    /// that it has routed.
    pub patience: [u64; 2],
    /// For making the plan better.
    pub budget: u64,
    pub seed: u64,
}

struct Swarm<'a, 'w> {
    router: Router<'a, 'w>,
    /// Those in the router's table.
    routes: Vec<Option<Route>>,
}

/// A refusal does not show that there are no routes.
pub(crate) fn route(lone: &mut SoloPaths, pace: &Pace, style: Style) -> Result<Routing, Refusal> {
    let mut routing = Routing {
        legs: Vec::new(),
        expected_s: 0.0,
    };
    let headway_s = style.headway * seconds(pace.lease);

    for leg in 0..lone.ways.len() {
        let ways = lone.ways[leg].clone();
        let mut swarm = Swarm {
            router: Router::new(lone, ways, pace, headway_s, [style.seed, leg as u64]),
            routes: vec![None; pace.vehicles.len()],
        };
        let (queue, tracks) = match style.outset {
            Outset::Lattice(legs) => swarm.pencil_in(&legs[leg]),
            Outset::Straight => (swarm.first_order(), swarm.fix_ways(0.0)),
            Outset::KeepRight(share) => (swarm.first_order(), swarm.fix_ways(share)),
            Outset::Lanes => (swarm.first_order(), swarm.fix_lanes(style.budget)),
            Outset::Afresh => (swarm.first_order(), Vec::new()),
        };
        swarm
            .route_all(queue, &tracks, style.patience)
            .map_err(|agent| Refusal::BudgetSpent {
                agents: vec![agent],
                stop: leg + 1,
            })?;
        if matches!(style.outset, Outset::Straight) {
            swarm.router.stretch_max = STRAIGHT_STRETCH;
        }
        if matches!(style.outset, Outset::Lanes) {
            // The cost model does not know what they save, and would undo them.
            swarm.improve(0);
        } else {
            swarm.router.may_bend = true;
            swarm.improve(style.budget);
        }
        routing.expected_s += swarm.arrivals().fold(0.0, f64::max);
        routing.legs.push(swarm.ordered().into());
    }
    Ok(routing)
}

impl Swarm<'_, '_> {
    fn arrivals(&self) -> impl Iterator<Item = f64> {
        self.routes
            .iter()
            .flatten()
            .map(|route| route.schedule.arrival_s)
    }

    fn set(&mut self, agent: usize, route: Option<Route>) -> Option<Route> {
        let start = self.router.lone_way(agent).start();
        let table = &mut self.router.table;
        table.remove(agent);
        match route
            .as_ref()
            .and_then(|route| route.schedule.steps.as_ref())
        {
            Some(steps) => table.add(agent, start, steps),
            None => self.router.keep_start(agent),
        }
        std::mem::replace(&mut self.routes[agent], route)
    }

    /// Those that stay where they are, then the farthest first, but each after those that stand
    /// right in front of it.
    fn first_order(&mut self) -> VecDeque<usize> {
        let agents = self.routes.len();
        for agent in 0..agents {
            self.set(agent, None);
        }
        let router = &self.router;
        let time_s =
            |agent: usize| least_time(&router.pace.vehicles[agent], router.lone_way(agent));
        let rank = |agent| {
            if router.stays(agent) {
                f64::MAX
            } else {
                time_s(agent)
            }
        };
        let mut pending: Vec<_> = (0..agents).map(|agent| (agent, false)).collect();
        pending.sort_by(|a, b| rank(a.0).total_cmp(&rank(b.0)));
        let mut is_seen = vec![false; agents];
        let mut order = VecDeque::new();
        while let Some((agent, is_due)) = pending.pop() {
            if is_due {
                order.push_back(agent);
            } else if !std::mem::replace(&mut is_seen[agent], true) {
                pending.push((agent, true));
                let way = router.lone_way(agent);
                let ahead = QUEUE_STEPS as f64 * step_length(&router.pace.vehicles[agent]);
                let line = router.table.squashed(way.start(), way.at(ahead));
                router.table.for_each_conflict(agent, &line, |entry, _| {
                    pending.push((entry.id.agent as usize, false))
                });
            }
        }
        order
    }

    fn fix_ways(&mut self, bow: f64) -> Vec<Rc<Track>> {
        self.router.may_bend = false;
        (0..self.routes.len())
            .map(|agent| self.router.bowed(agent, bow))
            .collect()
    }

    fn fix_lanes(&mut self, budget: u64) -> Vec<Rc<Track>> {
        self.router.may_bend = false;
        let ways = lanes::draw(&mut self.router, budget)
            .into_iter()
            .enumerate();
        ways.map(|(agent, way)| self.router.track(agent, way))
            .collect()
    }

    /// Enters a plan that need not hold. Once each agent has been routed against the rest, what is
    /// in the table does.
    fn pencil_in(&mut self, leg: &TimedRoutes) -> (VecDeque<usize>, Vec<Rc<Track>>) {
        let mut tracks = Vec::new();
        for (agent, steps) in leg.iter().enumerate() {
            let (track, steps) = self.router.smoothed(agent, steps);
            self.router.table.add(agent, track.way.start(), &steps);
            self.router.keep(agent, track.clone());
            tracks.push(track);
        }
        let last_s = |agent: usize| leg[agent].last().map_or(0.0, |step| step.time_s);
        let mut order: Vec<_> = (0..leg.len()).collect();
        order.sort_by(|&a, &b| last_s(b).total_cmp(&last_s(a)));
        (order.into(), tracks)
    }

    /// The error is the agent that was left without a route.
    fn route_all(
        &mut self,
        mut queue: VecDeque<usize>,
        tracks: &[Rc<Track>],
        [base, per_agent]: [u64; 2],
    ) -> Result<(), usize> {
        let mut most_routed = 0;
        while let Some(&agent) = queue.front() {
            most_routed = most_routed.max(self.routes.len() - queue.len());
            if self.router.scheduler.work > base + per_agent * most_routed as u64 {
                return Err(agent);
            }
            let route = self.router.best_route(agent, tracks.get(agent));
            if !route.is_stuck() {
                self.set(agent, Some(route));
                queue.pop_front();
                continue;
            }
            for hold_up in route.schedule.hold_ups {
                if self.set(hold_up.by, None).is_some() {
                    queue.insert(1 + self.router.random.below(queue.len().min(4)), hold_up.by);
                }
            }
        }
        Ok(())
    }

    /// Led by the last arrival, yet it falls when an earlier one does.
    fn cost(&self) -> f64 {
        let agents = self.routes.len() as f64;
        let eighth_power = |time_s: f64| (0..3).fold(time_s, |x, _| x * x);
        let norm = (self.arrivals().map(eighth_power).sum::<f64>() / agents)
            .sqrt()
            .sqrt()
            .sqrt();
        let mean = self
            .routes
            .iter()
            .flatten()
            .map(|route| route.cost)
            .sum::<f64>()
            / agents;
        let is_disturbed =
            |&(agent, arrival_s): &(usize, f64)| arrival_s > 0.0 && self.router.stays(agent);
        let disturbed = self.arrivals().enumerate().filter(is_disturbed).count();
        norm + 0.5 * self.arrivals().fold(0.0, f64::max)
            + 0.2 * mean
            + DISTURBANCE_S * disturbed as f64
    }

    fn improve(&mut self, budget: u64) {
        let agents = self.routes.len();
        let mut cost = self.cost();
        // Those that were routed early have waited at starts that were long left.
        for agent in self.slowest_first().into_iter().rev() {
            cost = self.reroute(&[agent], cost).unwrap_or(cost);
        }
        let mut best = (cost, self.routes.clone());
        self.router.scheduler.work = 0;
        while self.router.scheduler.work < budget
            && !self.routes.iter().flatten().all(Route::is_perfect)
        {
            let spent = self.router.scheduler.work as f64 / budget as f64;
            let random = &mut self.router.random;
            if spent < STOCK_SHARE {
                let agent = random.below(agents);
                self.router.stock_up(agent);
                continue;
            }
            let rank = random.below(agents).min(random.below(agents));
            let rank = if random.chance(0.5) {
                random.below(rank + 1)
            } else {
                rank
            };
            let allowance = TEMPERATURE / agents as f64 * (1.0 - spent) * random.between(0.0, 1.0);
            let group = self.group_around(self.slowest_first()[rank]);
            self.router.scheduler.work += 1 + agents as u64 / 4;
            cost = self
                .reroute(&group, cost * (1.0 + allowance))
                .unwrap_or(cost);
            if cost < best.0 {
                best = (cost, self.routes.clone());
            }
        }
        for (agent, route) in best.1.into_iter().enumerate() {
            self.set(agent, route);
        }
    }

    fn slowest_first(&self) -> Vec<usize> {
        let arrivals: Vec<_> = self.arrivals().collect();
        let mut agents: Vec<_> = (0..arrivals.len()).collect();
        agents.sort_by(|&a, &b| arrivals[b].total_cmp(&arrivals[a]));
        agents
    }

    /// The agent and some of those that hold it up on its way or on its lone one.
    fn group_around(&mut self, agent: usize) -> Vec<usize> {
        let lone = self.router.lone_route(agent);
        let routes = self.routes[agent].iter().chain([&lone]);
        let hold_ups = routes.flat_map(|route| &route.schedule.hold_ups);
        let mut group: Vec<_> = hold_ups.map(|hold_up| hold_up.by).collect();
        let random = &mut self.router.random;
        group.push(random.below(self.routes.len()));
        group.sort_unstable();
        group.dedup();
        group.retain(|&other| other != agent);
        random.shuffle(&mut group);
        group.truncate(random.below(GROUP_MAX));
        group.insert(0, agent);
        group
    }

    /// Gives the whole group new routes and returns the cost, or leaves all of it as it was.
    fn reroute(&mut self, group: &[usize], to_beat: f64) -> Option<f64> {
        // A route that is later than this cannot be worth the rest of the search.
        let latest_s = 1.1 * self.arrivals().fold(0.0, f64::max) + DISTURBANCE_S / 8.0;
        let old: Vec<_> = group.iter().map(|&agent| self.set(agent, None)).collect();
        let all_routed = group.iter().zip(&old).all(|(&agent, old)| {
            let route = self
                .router
                .best_route(agent, old.as_ref().map(|route| &route.track));
            let is_in_time = route.schedule.arrival_s <= latest_s;
            self.set(agent, is_in_time.then_some(route));
            is_in_time
        });
        let cost = all_routed
            .then(|| self.cost())
            .filter(|&cost| cost <= to_beat);
        if cost.is_none() {
            for (&agent, route) in group.iter().zip(old) {
                self.set(agent, route);
            }
        }
        cost
    }

    fn ordered(&self) -> ActionGraph {
        let timed = self.routes.iter().flatten().map(|route| {
            (
                route.track.way.start(),
                route.schedule.steps.as_deref().unwrap_or_default(),
            )
        });
        self.router.table.order(timed, |_, _| false)
    }
}
