//! Rules 3 and 4: what must hold between any two agents that come near each other.

use super::{Flaw, ROUNDING_M, Routes, Validator};
use crate::basics::Ranking;
use crate::routes::action_graph::{ActionGraph, StepId};
use crate::world::geometry::Segment;
use crate::world::tiles::Tiles;

const TILES_MAX: usize = 250_000;

/// A place on a route with the step that leads there, in the space where agents are spheres.
#[derive(Clone)]
struct Stay {
    agent: usize,
    /// How many steps lead there. A start has none, and its line is a point.
    steps: usize,
    line: Segment,
}

/// Per agent and in order: another agent, a step of its own, and the other's last step that is done by then.
struct Waits(Vec<Vec<[u32; 3]>>);

impl Waits {
    fn of(graph: &ActionGraph) -> Self {
        let mut all = Vec::new();
        for route in graph {
            let mut waits = Vec::new();
            for (own, step) in (0..).zip(route) {
                waits.extend(step.after.iter().map(|id| [id.agent, own, id.step]));
            }
            waits.sort_unstable();
            waits.dedup_by(|later, earlier| later[0] == earlier[0] && later[2] <= earlier[2]);
            all.push(waits);
        }
        Self(all)
    }

    /// How many steps of another agent are done before this step begins.
    fn done_before(&self, later: StepId, other: u32) -> u32 {
        let waits = &self.0[later.agent as usize];
        let end = waits.partition_point(|wait| (wait[0], wait[1]) <= (other, later.step));
        let last = waits[..end].last().filter(|wait| wait[0] == other);
        last.map_or(0, |wait| wait[2] + 1)
    }

    fn is_after(&self, later: StepId, earlier: StepId) -> bool {
        self.done_before(later, earlier.agent) > earlier.step
    }

    /// Of one agent's stays, in order, those that are neither over before this one begins nor begin after it is over.
    fn beside<'s>(&self, own: &Stay, theirs: &'s [Stay]) -> &'s [Stay] {
        let done = |stay: &Stay, other: &Stay| {
            stay.arrival().map_or(0, |step| {
                self.done_before(step, other.agent as u32) as usize
            })
        };
        let over = done(own, &theirs[0]);
        let left = &theirs[theirs.partition_point(|stay| stay.steps < over)..];
        &left[..left.partition_point(|stay| done(stay, own) <= own.steps)]
    }
}

impl Stay {
    fn arrival(&self) -> Option<StepId> {
        Some(StepId::new(self.agent, self.steps.checked_sub(1)?))
    }
}

impl Waits {
    /// Rule 3.
    fn are_ordered(&self, first: &Stay, second: &Stay) -> bool {
        let steps = first.arrival().zip(second.arrival());
        steps.is_none_or(|(a, b)| self.is_after(a, b) || self.is_after(b, a))
    }

    /// Rule 4. A step that leads away from an agent is not blocked by it.
    fn gets_past(&self, mover: &Stay, rester: &Stay, passing_m: f64) -> bool {
        let (line, place) = (&mover.line, rester.line.to);
        let Some(step) = mover.arrival() else {
            return true;
        };
        let comes_first = |arrival| self.is_after(arrival, step);
        line.distance_to_point(place) >= passing_m
            || line.along().dot(&(place - line.from)) <= 0.0
            || rester.arrival().is_some_and(comes_first)
            || self.is_after(step, StepId::new(rester.agent, rester.steps))
    }
}

pub(super) fn check(validator: &Validator, routes: &Routes) -> Result<(), Flaw> {
    let (mission, graph) = (validator.mission, &*routes.graph);
    let rooms = Vec::from_iter((0..graph.len()).map(|agent| validator.room(agent)));
    let range_m = 2.0 * rooms.iter().largest();
    let tiles = Tiles::over(&mission.world.bounds(), TILES_MAX, range_m);
    let mut stays = vec![Vec::new(); tiles.count()];
    let mut longest_m = 0.0f64;
    for (agent, route) in graph.iter().enumerate() {
        for steps in 0..=route.len() {
            let from = routes.place(agent, steps.saturating_sub(1));
            let line = Segment::new(from, routes.place(agent, steps));
            let line = mission.vehicle.squash_line(line);
            longest_m = longest_m.max(line.length());
            stays[tiles.holding(line.at(0.5))].push(Stay { agent, steps, line });
        }
    }
    let waits = Waits::of(graph);
    for own in stays.iter().flatten() {
        let region = own.line.bounds().grown(range_m);
        let near = region.grown(longest_m / 2.0);
        let near = tiles.rows_within(&near).flat_map(|row| &stays[row]);
        let by_agent = near.flat_map(|tile| tile.chunk_by(|a, b| a.agent == b.agent));
        let is_near = |theirs: &Stay| region.overlaps(&theirs.line.bounds());
        let later = by_agent.filter(|all| all[0].agent > own.agent && all.iter().any(is_near));
        for theirs in later.flat_map(|theirs| waits.beside(own, theirs)) {
            let (agent, other) = (own.agent, theirs.agent);
            let passing_m = rooms[agent] + rooms[other] - ROUNDING_M;
            if !is_near(theirs) || own.line.distance_to_segment(&theirs.line) >= passing_m {
                continue;
            }
            if !waits.are_ordered(own, theirs) {
                return Err(Flaw::Unordered(agent, other));
            }
            if !waits.gets_past(own, theirs, passing_m) {
                return Err(Flaw::Blocked(agent, other));
            }
            if !waits.gets_past(theirs, own, passing_m) {
                return Err(Flaw::Blocked(other, agent));
            }
        }
    }
    Ok(())
}
