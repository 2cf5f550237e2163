//! The complete search: LaCAM on a roadmap that fits the world. It serves when the quicker searches
//! fail, before a flight and in it.
//!
//! It runs in rounds. Each has twice the budget of the last, which buys a wider window of the world,
//! a finer raster of it, and a longer search. `docs/guarantees.md` says which worlds it is complete for.

mod entry;
mod graph;
mod journey;
mod moves;
mod raster;
mod space;
#[cfg(test)]
mod tests;

use self::graph::{Roadmap, SPACING};
use self::journey::{Journey, Setback};
use self::moves::{Move, drop_excursions};
use self::raster::{FINEST_M, KEEP_M, Raster};
use self::space::{Budget, Space};
use super::action_graph::{TimedRoutes, TimedStep};
use super::free::step_length;
use super::grid::flight_bounds;
use super::pace::Pace;
use super::stops::passing_room;
use super::zone::Zone;
use crate::params::Params;
use crate::world::geometry::{Aabb, Segment, Vec3};
use crate::world::mission::Mission;
use crate::world::vehicle::Vehicle;

/// The last round searches all of the world.
pub(crate) const LAST_ROUND: u32 = 10;
/// In about microseconds.
const FIRST_BUDGET: u64 = 10_000;
/// The window reaches a metre past the travellers' stops at first, and this many times as far in each round.
const WINDOW_GROWTH: f64 = 1.5;
/// LaCAM's plans differ much by chance, so the shortest of this many is taken.
const DRAWS: u64 = 8;
const MOVES_PER_WORK: usize = 32;

pub(crate) struct Traveller {
    pub agent: usize,
    pub radius: f64,
    pub start: Vec3,
    /// Its via points and its goal. One that has none may end anywhere.
    pub stops: Vec<Vec3>,
}

pub(crate) struct Problem<'a> {
    pub mission: &'a Mission,
    pub params: &'a Params,
    pub pace: &'a Pace,
    pub zones: &'a [Zone],
    pub travellers: Vec<Traveller>,
}

pub(crate) struct Plan {
    /// Per agent. No two steps have the same time.
    pub steps: TimedRoutes,
    /// Those that it does not bring to their goals.
    pub cut_off: Vec<usize>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Failure {
    /// These agents cannot get past each other on the roadmap.
    Unsolvable(Vec<usize>),
    BudgetSpent,
}

pub(crate) struct Attempt {
    pub result: Result<Plan, Failure>,
    /// Whether a later round could do no better.
    pub is_final: bool,
    pub work: u64,
}

/// How one roadmap is laid.
struct Layout {
    window: Aabb,
    /// Of its raster.
    spacing_m: f64,
    prefers_middles: bool,
    /// It fits agents up to this size.
    radius: f64,
}

pub(crate) fn budget_of(round: u32) -> u64 {
    FIRST_BUDGET << round
}

impl Problem<'_> {
    /// Runs the rounds up to `last`, until all arrive or no later round could do better.
    pub fn solve(&self, last: u32, seed: u64) -> Result<Plan, Failure> {
        let mut round = 0;
        loop {
            let Attempt {
                result, is_final, ..
            } = self.search(round, seed + u64::from(round));
            if is_final || round == last || brings_all(&result) {
                return result;
            }
            round += 1;
        }
    }

    pub fn search(&self, round: u32, seed: u64) -> Attempt {
        let bounds = flight_bounds(self.mission, self.params);
        let Some(window) = self.window(&bounds, round) else {
            let plan = Plan {
                steps: self.steps_of(&[]),
                cut_off: Vec::new(),
            };
            return Attempt {
                result: Ok(plan),
                is_final: true,
                work: 0,
            };
        };
        let nodes_max = budget_of(round) as usize;
        let mut spacings = (1..).map(|multiple| FINEST_M * f64::from(multiple));
        let spacing_m = spacings
            .find(|&spacing_m| Raster::nodes_at(&window, spacing_m) <= nodes_max)
            .expect("a raster can have as few as eight nodes");
        let mut results = Vec::new();
        let mut work = 0;
        // Vertices in the middles suit narrow ways. Packed ones find the second lane of a wider way.
        for prefers_middles in [true, false] {
            let mut budget = Budget(budget_of(round) / 2);
            let mut next_radius = Some(f64::MAX);
            while let Some(radius) = next_radius.filter(|_| !results.iter().any(brings_all)) {
                let layout = Layout {
                    window,
                    spacing_m,
                    prefers_middles,
                    radius,
                };
                let result = self.search_on(&layout, seed, &mut budget);
                next_radius = result
                    .as_ref()
                    .ok()
                    .and_then(|plan| self.next_radius(plan, radius));
                results.push(result);
            }
            work += budget_of(round) / 2 - budget.0;
        }
        let is_thorough = window == bounds && spacing_m == FINEST_M;
        let mut attempt = best_of(results, work);
        attempt.is_final = (attempt.is_final && is_thorough) || round >= LAST_ROUND;
        attempt
    }

    /// Of those that a plan leaves behind, the largest that a roadmap for a smaller radius might help.
    fn next_radius(&self, plan: &Plan, tried: f64) -> Option<f64> {
        let radii = self.travellers.iter().map(|traveller| traveller.radius);
        let tried = tried.min(radii.fold(0.0, f64::max));
        let left_behind = plan
            .cut_off
            .iter()
            .map(|&agent| self.pace.vehicles[agent].radius);
        left_behind
            .filter(|&radius| radius < tried)
            .reduce(f64::max)
    }

    /// `None` if all are where they should be.
    fn window(&self, bounds: &Aabb, round: u32) -> Option<Aabb> {
        let underway = self
            .travellers
            .iter()
            .filter(|traveller| traveller.stops.iter().any(|&stop| stop != traveller.start));
        let mut points =
            underway.flat_map(|traveller| traveller.stops.iter().chain([&traveller.start]));
        let first = *points.next()?;
        if round >= LAST_ROUND {
            return Some(*bounds);
        }
        let span = points.fold(Aabb::spanning(first, first), |span, &point| {
            span.including(point)
        });
        let Aabb { min, max } =
            span.grown((0..round).fold(1.0, |margin_m, _| margin_m * WINDOW_GROWTH));
        Some(Aabb::spanning(bounds.nearest(min), bounds.nearest(max)))
    }

    /// Travellers outside the window, and those that are boxed in, stay where they are.
    fn search_on(&self, layout: &Layout, seed: u64, budget: &mut Budget) -> Result<Plan, Failure> {
        let window = layout.window;
        let is_inside =
            |traveller: &&Traveller| window.distance_to_point(traveller.start) < FINEST_M;
        let (mut moving, mut staying): (Vec<_>, Vec<_>) =
            self.travellers.iter().partition(is_inside);
        loop {
            let space = self.space(layout, &moving, &staying);
            let room_max = if layout.prefers_middles {
                SPACING * space.passing_m / 2.0
            } else {
                FINEST_M - KEEP_M
            };
            let raster = Raster::new(&space, layout.spacing_m, room_max);
            let roadmap =
                Roadmap::new(&space, &raster, budget).map_err(|_| Failure::BudgetSpent)?;
            match shortest_journey(&roadmap, &moving, seed, budget) {
                Ok(Journey {
                    moves, mut cut_off, ..
                }) => {
                    staying.retain(|traveller| {
                        traveller.stops.iter().any(|&stop| stop != traveller.start)
                    });
                    cut_off.extend(staying.iter().map(|traveller| traveller.agent));
                    let steps = self.steps_of(&moves);
                    return Ok(Plan { steps, cut_off });
                }
                Err(Setback::BoxedIn(agent)) => {
                    staying.extend(moving.extract_if(.., |traveller| traveller.agent == agent))
                }
                Err(Setback::Failed(failure)) => return Err(failure),
            }
        }
    }

    fn space(&self, layout: &Layout, moving: &[&Traveller], staying: &[&Traveller]) -> Space<'_> {
        let window = layout.window;
        let mut radii: Vec<_> = moving.iter().map(|traveller| traveller.radius).collect();
        radii.sort_by(f64::total_cmp);
        radii.dedup();
        let radius = radii.last().copied().unwrap_or(0.0);
        radii.retain(|&radius| radius > layout.radius);
        let standing = staying.iter().map(|&&Traveller { agent, start, .. }| {
            Zone::of_agent(self.pace, self.params, agent, Segment::new(start, start))
        });
        let is_near = |zone: &Zone| {
            let ends = [zone.core.from, zone.core.to];
            ends.iter().any(|&end| {
                zone.distance_to(window.nearest(end)) < 2.0 * radius + zone.core.length()
            })
        };
        Space {
            world: &self.mission.world,
            zones: self
                .zones
                .iter()
                .copied()
                .chain(standing)
                .filter(is_near)
                .collect(),
            window,
            vehicle: Vehicle {
                radius: radius.min(layout.radius),
                ..self.mission.vehicle
            },
            larger: radii,
            passing_m: 2.0 * passing_room(radius, self.params),
        }
    }

    fn steps_of(&self, moves: &[Move]) -> TimedRoutes {
        let mut steps = vec![Vec::new(); self.pace.vehicles.len()];
        let mut time_s = 0.0;
        for Move { agent, path, .. } in moves {
            for line in path.windows(2).map(|pair| Segment::new(pair[0], pair[1])) {
                let count =
                    (line.length() / step_length(&self.pace.vehicles[*agent])).ceil() as u32;
                for step in 1..=count {
                    let to = if step < count {
                        line.at(f64::from(step) / f64::from(count))
                    } else {
                        line.to
                    };
                    steps[*agent].push(TimedStep { to, time_s });
                    time_s += 1.0;
                }
            }
        }
        steps
    }
}

fn brings_all(result: &Result<Plan, Failure>) -> bool {
    result.as_ref().is_ok_and(|plan| plan.cut_off.is_empty())
}

/// The first that leaves the fewest behind. It is not final if another might bring one of those.
fn best_of(mut results: Vec<Result<Plan, Failure>>, work: u64) -> Attempt {
    results.sort_by_key(|result| {
        result
            .as_ref()
            .map_or(usize::MAX, |plan| plan.cut_off.len())
    });
    let best = results.remove(0);
    let adds_nothing = |other: &Result<Plan, Failure>| match (&best, other) {
        (Ok(best), Ok(other)) => best
            .cut_off
            .iter()
            .all(|agent| other.cut_off.contains(agent)),
        _ => !matches!(other, Err(Failure::BudgetSpent)),
    };
    Attempt {
        is_final: adds_nothing(&best) && results.iter().all(adds_nothing),
        result: best,
        work,
    }
}

fn shortest_journey<'a>(
    roadmap: &'a Roadmap,
    travellers: &[&Traveller],
    seed: u64,
    budget: &mut Budget,
) -> Result<Journey<'a>, Setback> {
    let mut best: Result<Journey, _> = Err(Setback::Failed(Failure::BudgetSpent));
    for draw in 0..DRAWS {
        // A search that has gone astray seldom recovers, so none gets more than half of what is left.
        let mut share = Budget(budget.0 / 2);
        budget.0 -= share.0;
        let drawn = Journey::plan(roadmap, travellers, seed * DRAWS + draw, &mut share);
        budget.0 += share.0;
        match drawn {
            Ok(mut journey) => {
                let work = drop_excursions(roadmap.space, &mut journey.moves) / MOVES_PER_WORK;
                budget.0 = budget.0.saturating_sub(work as u64);
                if best
                    .as_ref()
                    .ok()
                    .is_none_or(|best| journey.moves.len() < best.moves.len())
                {
                    best = Ok(journey);
                }
            }
            Err(Setback::Failed(Failure::BudgetSpent)) => {}
            proved => return proved,
        }
    }
    best
}
