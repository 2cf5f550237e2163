//! Rules 3 and 4: what must hold between any two agents that come near each other.

use super::{Flaw, ROUNDING_M, Terms};
use crate::routes::action_graph::{ActionGraph, StepId};
use crate::routes::stops::passing_room;
use crate::world::geometry::{Aabb, Segment};
use crate::world::tiles::Tiles;

const TILES_MAX: usize = 250_000;

/// A place on a route with the step that leads there, in the space where agents are spheres.
struct Stay {
    agent: u32,
    /// How many steps lead there. A start has none, and its line is a point.
    steps: u32,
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

    fn is_after(&self, later: StepId, earlier: StepId) -> bool {
        let waits = &self.0[later.agent as usize];
        let end =
            waits.partition_point(|&[other, own, _]| (other, own) <= (earlier.agent, later.step));
        waits[..end]
            .last()
            .is_some_and(|&[other, _, done]| other == earlier.agent && done >= earlier.step)
    }
}

impl Stay {
    fn arrival(&self) -> Option<StepId> {
        let step = self.steps.checked_sub(1)?;
        Some(StepId {
            agent: self.agent,
            step,
        })
    }

    fn departure(&self) -> StepId {
        StepId {
            agent: self.agent,
            step: self.steps,
        }
    }
}

struct Judge<'a> {
    graph: &'a ActionGraph,
    waits: Waits,
}

impl Judge<'_> {
    /// On the lattice, a step may begin together with the one that frees its vertex.
    fn yields(&self, later: StepId, earlier: StepId) -> bool {
        self.waits.is_after(later, earlier)
            || self.graph[later.agent as usize][later.step as usize].follows == Some(earlier)
    }

    /// Rule 3.
    fn are_ordered(&self, first: &Stay, second: &Stay) -> bool {
        let steps = first.arrival().zip(second.arrival());
        steps.is_none_or(|(a, b)| self.yields(a, b) || self.yields(b, a))
    }

    /// Rule 4. A step that leads away from an agent is not blocked by it.
    fn gets_past(&self, mover: &Stay, rester: &Stay, passing_m: f64) -> bool {
        let (line, place) = (&mover.line, rester.line.to);
        let Some(step) = mover.arrival() else {
            return true;
        };
        line.distance_to_point(place) >= passing_m
            || (line.to - line.from).dot(&(place - line.from)) <= 0.0
            || rester
                .arrival()
                .is_some_and(|arrival| self.yields(arrival, step))
            || self.yields(step, rester.departure())
    }
}

pub(super) fn check(terms: &Terms, graph: &ActionGraph) -> Result<(), Flaw> {
    let mission = terms.mission;
    let rooms: Vec<_> = mission
        .vehicles()
        .map(|vehicle| passing_room(vehicle.radius, terms.params))
        .collect();
    let range_m = 2.0 * rooms.iter().copied().fold(0.0, f64::max);
    let tiles = Tiles::over(&mission.world.bounds(), TILES_MAX, range_m);
    let stay = |agent: usize, steps: usize| {
        let [from, to] = [steps.saturating_sub(1), steps]
            .map(|steps| mission.vehicle.squash(terms.place(graph, agent, steps)));
        Stay {
            agent: agent as u32,
            steps: steps as u32,
            line: Segment::new(from, to),
        }
    };
    let mut stays: Vec<Vec<Stay>> = std::iter::repeat_with(Vec::new)
        .take(tiles.count())
        .collect();
    let mut longest_m = 0.0f64;
    for (agent, route) in graph.iter().enumerate() {
        for stay in (0..=route.len()).map(|steps| stay(agent, steps)) {
            longest_m = longest_m.max(stay.line.length());
            stays[tiles.holding(stay.line.at(0.5))].push(stay);
        }
    }
    let judge = Judge {
        graph,
        waits: Waits::of(graph),
    };
    let changed_from = |stay: &Stay| terms.changed_from[stay.agent as usize].unwrap_or(usize::MAX);
    let is_new = |stay: &Stay| stay.steps as usize > changed_from(stay);
    // The place before the first new step counts too, since it is left at another time.
    for own in stays
        .iter()
        .flatten()
        .filter(|own| own.steps as usize >= changed_from(own))
    {
        let region: Aabb = own.line.bounds().grown(range_m);
        for theirs in tiles
            .rows_within(&region.grown(longest_m / 2.0))
            .flat_map(|row| stays[row].iter().flatten())
        {
            let (agent, other) = (own.agent as usize, theirs.agent as usize);
            let passing_m = rooms[agent] + rooms[other] - ROUNDING_M;
            let is_their_turn = is_new(theirs) && (other < agent || !is_new(own));
            if agent == other
                || is_their_turn
                || !region.overlaps(&theirs.line.bounds())
                || own.line.distance_to_segment(&theirs.line) >= passing_m
            {
                continue;
            }
            if is_new(own) && !judge.are_ordered(own, theirs) {
                return Err(Flaw::Unordered(agent, other));
            }
            if is_new(own) && !judge.gets_past(own, theirs, passing_m) {
                return Err(Flaw::Blocked(agent, other));
            }
            if !judge.gets_past(theirs, own, passing_m) {
                return Err(Flaw::Blocked(other, agent));
            }
        }
    }
    Ok(())
}
