//! Shortens a plan's predicted flight time by large-neighbourhood search: take a few agents out,
//! route them again one by one, and keep the result unless it is much worse.

use std::cmp::Reverse;

use super::problem::Problem;
use super::search::{Reservations, Search};
use super::timing::{FIRST_MOVE, Retimer, Timing};
use super::visits::{Routes, Visit};
use crate::basics::Random;
use crate::params::Params;

/// Each attempt puts first the agent that found no route in the one before.
const FRESH_ATTEMPTS: usize = 30;
/// The budget, in search nodes and retimed visits. A small swarm gets most per agent: there it pays.
const WORK_PER_FIRST_TEN: f64 = 2e5;
const WORK_PER_AGENT: f64 = 7.5e3;
const GROUP_MAX: usize = 7;
/// At first a change may make the cost worse by up to this share, over the number of agents.
const TEMPERATURE: f64 = 0.3;
const MAKESPAN_WEIGHT: f64 = 0.5;
/// Of two plans that take as long, the one with fewer moves leaves more room.
const MOVE_WEIGHT_MS: f64 = 30.0;

struct Refiner<'a> {
    problem: &'a Problem<'a>,
    timing: &'a Timing<'a>,
    search: Search<'a>,
    taken: Reservations,
    random: Random,
}

#[derive(Clone)]
struct Candidate {
    routes: Routes,
    arrivals: Vec<u32>,
    cost: f64,
}

impl Candidate {
    fn new(mut routes: Routes, retimer: &mut Retimer) -> Self {
        let arrivals = retimer.retime(&mut routes);
        // The 8-norm is led by the last arrival, yet falls when an earlier one does.
        let eighth_power = |time: &u32| (0..3).fold(f64::from(*time), |x, _| x * x);
        let norm = (arrivals.iter().map(eighth_power).sum::<f64>() / arrivals.len() as f64)
            .sqrt()
            .sqrt()
            .sqrt();
        let makespan = f64::from(arrivals.iter().copied().max().unwrap_or(0));
        let moves = routes.iter().map(Vec::len).sum::<usize>() as f64 / routes.len() as f64;
        Self {
            routes,
            arrivals,
            cost: norm + MAKESPAN_WEIGHT * makespan + MOVE_WEIGHT_MS * moves,
        }
    }
}

pub(crate) fn budget(agents: usize, params: &Params) -> u64 {
    let work = WORK_PER_FIRST_TEN * agents.min(10) as f64 + WORK_PER_AGENT * agents as f64;
    (params.effort * work) as u64
}

pub(crate) fn refine(
    problem: &Problem,
    timing: &Timing,
    routes: Routes,
    params: &Params,
    seed: u64,
) -> Routes {
    let agents = routes.len();
    let budget = budget(agents, params);
    let mut retimer = Retimer::new(timing);
    let mut current = Candidate::new(routes, &mut retimer);
    let mut refiner = Refiner {
        problem,
        timing,
        search: Search::new(problem, timing),
        taken: Reservations::new(problem.grid.len()),
        random: Random::keyed(&[params.seed, 1 + seed]),
    };
    let fresh = refiner
        .farthest_first(budget)
        .map(|routes| Candidate::new(routes, &mut retimer));
    current = fresh
        .filter(|fresh| fresh.cost < current.cost)
        .unwrap_or(current);
    let mut best = current.clone();
    while refiner.search.work < budget {
        let cooling = 1.0 - refiner.search.work as f64 / budget as f64;
        let candidate = Candidate::new(refiner.vary(&current), &mut retimer);
        refiner.search.work += candidate
            .routes
            .iter()
            .map(|route| route.len() as u64)
            .sum::<u64>();
        let allowance = TEMPERATURE / agents as f64 * cooling * refiner.random.between(0.0, 1.0);
        if candidate.cost <= current.cost * (1.0 + allowance) {
            current = candidate;
            if current.cost < best.cost {
                best = current.clone();
            }
        }
    }
    best.routes
}

impl Refiner<'_> {
    /// Routes all agents anew, one by one. With room to spare, that beats any plan of LaCAM's.
    fn farthest_first(&mut self, budget: u64) -> Option<Routes> {
        let problem = self.problem;
        let headway = self.timing.headway;
        let mut order: Vec<_> = (0..problem.starts.len()).collect();
        order.sort_by_key(|&agent| {
            Reverse(problem.rough_time(self.timing, agent, problem.starts[agent]))
        });
        for _ in 0..FRESH_ATTEMPTS {
            let mut routes: Routes = problem
                .starts
                .iter()
                .map(|&vertex| vec![Visit { vertex, time: 0 }])
                .collect();
            // Those who come later get time to leave their starts.
            for (agent, route) in routes.iter().enumerate() {
                self.taken
                    .add_stay(agent, route[0], 2 * self.timing.last_move());
            }
            let mut stuck = None;
            for (place, &agent) in order.iter().enumerate() {
                self.taken.remove(agent, &routes[agent]);
                if self.search.work < budget
                    && let Some(route) = self.search.route(agent, &self.taken, headway, u32::MAX)
                {
                    self.taken.add(agent, &route);
                    routes[agent] = route;
                } else {
                    stuck = Some(place);
                    break;
                }
            }
            for (agent, route) in routes.iter().enumerate() {
                self.taken.remove(agent, route);
            }
            match stuck {
                None => return Some(routes),
                Some(place) => order[..=place].rotate_right(1),
            }
        }
        None
    }

    fn vary(&mut self, current: &Candidate) -> Routes {
        let mut routes = current.routes.clone();
        let agents = routes.len();
        for (agent, route) in routes.iter().enumerate() {
            self.taken.add(agent, route);
        }
        let mut slowest_first: Vec<_> = (0..agents).collect();
        slowest_first.sort_by_key(|&agent| Reverse(current.arrivals[agent]));
        let makespan = current.arrivals[slowest_first[0]];
        // Retiming costs as much as the whole plan is long, so a large swarm changes more at once.
        let groups = 1 + agents / 40;
        for _ in 0..groups {
            let rank = self.random.below(agents).min(self.random.below(agents));
            let rank = if self.random.chance(0.5) {
                self.random.below(rank + 1)
            } else {
                rank
            };
            let group = self.group_around(slowest_first[rank], &routes);
            let deadline = if groups == 1 {
                makespan + makespan / 8
            } else {
                makespan
            };
            self.reroute(&group, &mut routes, deadline);
        }
        for (agent, route) in routes.iter().enumerate() {
            self.taken.remove(agent, route);
        }
        routes
    }

    /// The agent and some of those on its route or on a shortest one, in the order to route them.
    fn group_around(&mut self, agent: usize, routes: &Routes) -> Vec<usize> {
        let mut met: Vec<_> = routes[agent]
            .iter()
            .flat_map(|visit| self.taken.visitors(visit.vertex))
            .collect();
        let distances = &self.problem.distances[agent];
        let mut here = self.problem.starts[agent];
        while distances.from(self.problem.grid, here) > 0 {
            let neighbours = self.problem.grid.neighbours(here);
            here = neighbours
                .min_by_key(|&next| (distances.from(self.problem.grid, next), self.random.bits()))
                .unwrap_or(here);
            met.extend(self.taken.visitors(here));
        }
        met.push(self.random.below(routes.len()));
        met.sort_unstable();
        met.dedup();
        met.retain(|&other| other != agent);
        self.random.shuffle(&mut met);
        met.truncate(self.random.below(GROUP_MAX));
        met.insert(0, agent);
        if self.random.chance(0.5) {
            self.random.shuffle(&mut met);
        }
        met
    }

    /// Gives the whole group new routes, or leaves all of it as it was.
    fn reroute(&mut self, group: &[usize], routes: &mut Routes, deadline: u32) {
        // A short headway lets an agent cut in; retiming then makes room for it.
        let share = if self.random.chance(0.5) {
            self.random.between(0.0, 1.0)
        } else {
            1.0
        };
        let headway = 1 + (f64::from(self.timing.headway - 1) * share) as u32;
        for &agent in group {
            self.taken.remove(agent, &routes[agent]);
            self.taken.add_stay(agent, routes[agent][0], FIRST_MOVE);
        }
        let mut found = Vec::new();
        for &agent in group {
            self.taken.remove(agent, &routes[agent][..1]);
            let Some(route) = self.search.route(agent, &self.taken, headway, deadline) else {
                break;
            };
            self.taken.add(agent, &route);
            found.push(route);
        }
        if found.len() == group.len() {
            for (&agent, route) in group.iter().zip(found) {
                routes[agent] = route;
            }
            return;
        }
        for (index, &agent) in group.iter().enumerate() {
            self.taken.remove(
                agent,
                found.get(index).map_or(&routes[agent][..1], Vec::as_slice),
            );
        }
        for &agent in group.iter() {
            self.taken.add(agent, &routes[agent]);
        }
    }
}
