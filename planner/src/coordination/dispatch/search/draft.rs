//! The routes as a search has them so far. Only the validator lets a change in.

use std::sync::Arc;

use super::aim::{Aims, overlap};
use super::forecast::Forecast;
use super::{Finding, Outcome, Snapshot};
use crate::coordination::dispatch::duty::Obstruction;
use crate::routes::action_graph::{ActionGraph, StepId, TimedRoutes};
use crate::routes::free::Trip;
use crate::routes::itinerary::Itinerary;
use crate::routes::reservations::ReservationTable;
use crate::routes::validator::Terms;
use crate::routes::zone::{self, Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

pub(in super::super) struct Routes {
    pub starts: Vec<Vec3>,
    pub zones: Vec<Zone>,
    pub graph: Arc<ActionGraph>,
}

/// Routes that a search proposes. Each begins with `kept` of its old steps, at their forecast times.
pub(super) struct Proposal {
    pub starts: Vec<Vec3>,
    pub zones: Vec<Zone>,
    pub steps: TimedRoutes,
    pub kept: Vec<usize>,
}

pub(super) struct Draft<'a> {
    pub itinerary: &'a Itinerary,
    pub snapshot: &'a Snapshot,
    pub routes: Routes,
    pub forecast: Forecast,
    pub findings: Vec<Finding>,
    pub work: u64,
    has_changed: bool,
}

impl Routes {
    /// An agent's start, and the ends of this many steps.
    fn points(&self, agent: usize, steps: usize) -> impl Iterator<Item = Vec3> + Clone {
        let ends = self.graph[agent][..steps].iter().map(|step| step.to);
        [self.starts[agent]].into_iter().chain(ends)
    }

    /// The agents that `stops_early` names are taken to have no working step past their committed ones.
    pub(super) fn forecast(
        &self,
        itinerary: &Itinerary,
        snapshot: &Snapshot,
        stops_early: impl Fn(usize) -> bool,
    ) -> Forecast {
        let vehicles = &itinerary.pace.vehicles;
        let (mut limits, mut open) = (Vec::new(), Vec::new());
        for (agent, route) in self.graph.iter().enumerate() {
            let points = self.points(agent, route.len());
            let lines = points
                .clone()
                .zip(points.skip(1))
                .map(|(from, to)| Segment::new(from, to));
            let unbarred = lines
                .take_while(|line| !zone::bar(&self.zones, agent, vehicles[agent].radius, line))
                .count();
            let [under_way, limit] = [snapshot.begun[agent], snapshot.limit(agent)]
                .map(|steps| (steps - snapshot.done[agent]) as usize);
            limits.push(unbarred.clamp(under_way, limit));
            open.push(if stops_early(agent) { 0 } else { unbarred });
        }
        Forecast::new(self.graph.clone(), &self.starts, vehicles, &limits, &open)
    }
}

impl<'a> Draft<'a> {
    pub fn new(itinerary: &'a Itinerary, snapshot: &'a Snapshot, routes: Routes) -> Self {
        let mut draft = Self {
            itinerary,
            snapshot,
            forecast: routes.forecast(itinerary, snapshot, |_| false),
            findings: vec![Finding::Untried; routes.starts.len()],
            routes,
            work: snapshot.overhead,
            has_changed: false,
        };
        draft.note_who_is_routed();
        draft
    }

    pub fn agents(&self) -> std::ops::Range<usize> {
        0..self.findings.len()
    }

    pub fn is_adrift(&self, agent: usize) -> bool {
        !self.snapshot.duties[agent].is_paused() && self.has_a_zone(agent)
    }

    pub fn has_a_zone(&self, agent: usize) -> bool {
        self.routes
            .zones
            .iter()
            .any(|zone| zone.owner == Owner::Agent(agent))
    }

    /// Those whose turn it is in this round, the ones that have failed least first.
    pub fn subjects(&self) -> Vec<usize> {
        let duties = &self.snapshot.duties;
        let is_due = |&agent: &usize| {
            !duties[agent].is_paused()
                && duties[agent]
                    .round
                    .is_some_and(|round| round <= self.snapshot.round)
                && self.findings[agent] != Finding::Routed
        };
        let mut subjects: Vec<_> = self.agents().filter(is_due).collect();
        subjects.sort_by_key(|&agent| duties[agent].round);
        subjects
    }

    /// What is left for an agent to fly after this many of its steps.
    pub fn trip_after(&self, agent: usize, steps: usize) -> Trip {
        self.snapshot.duties[agent].trip_after(self.routes.points(agent, steps))
    }

    /// Where each route ends.
    pub fn ends(&self) -> Vec<Vec3> {
        let routes = self.routes.graph.iter().zip(&self.routes.starts);
        routes
            .map(|(route, &start)| route.last().map_or(start, |step| step.to))
            .collect()
    }

    /// Why no route at all could end at an agent's goal.
    pub fn obstruction_at_goal(
        &self,
        agent: usize,
        zones: &[Zone],
        aims: &Aims,
    ) -> Option<Obstruction> {
        let duty = &self.snapshot.duties[agent];
        let radius = self.itinerary.pace.vehicles[agent].radius;
        let covers = |zone: &&Zone| {
            zone.owner != Owner::Agent(agent)
                && duty.stops().any(|stop| zone.distance_to(stop) < radius)
        };
        let covered = zones
            .iter()
            .find(covers)
            .map(|zone| Obstruction::Covered(zone.owner));
        covered.or((!aims.is_free(agent, duty.goal)).then_some(Obstruction::Taken))
    }

    fn note_who_is_routed(&mut self) {
        for agent in self.agents() {
            let steps = self.routes.graph[agent].len();
            let works = self.forecast.working[agent] == steps
                && self.snapshot.duties[agent].is_served_by(self.routes.points(agent, steps))
                && !self.has_a_zone(agent);
            if works {
                self.findings[agent] = Finding::Routed;
            } else if self.findings[agent] == Finding::Routed {
                self.findings[agent] = Finding::Untried;
            }
        }
    }

    /// Takes the proposal if it is valid, and gives `promised` working routes. Whoever has one keeps it,
    /// unless another now ends at its goal, to visit that.
    pub fn adopt(&mut self, proposal: Proposal, promised: &[usize]) -> bool {
        let Itinerary {
            mission, params, ..
        } = self.itinerary;
        let graph = self.splice(&proposal);
        let Proposal {
            starts,
            zones,
            kept,
            ..
        } = proposal;
        let end = |agent: usize| graph[agent].last().map_or(starts[agent], |step| step.to);
        let mut terms = Terms::new(mission, params, &starts);
        terms.zones = &zones;
        for (agent, duty) in self.snapshot.duties.iter().enumerate() {
            let is_same = [graph[agent].len(), self.routes.graph[agent].len()] == [kept[agent]; 2]
                && starts[agent] == self.routes.starts[agent];
            let gives_way = || {
                self.agents()
                    .any(|other| overlap(self.itinerary, (agent, duty.goal), (other, end(other))))
            };
            terms.committed[agent].extend(
                self.routes
                    .points(agent, self.forecast.committed[agent])
                    .skip(1),
            );
            terms.changed_from[agent] = (!is_same).then_some(kept[agent]);
            if promised.contains(&agent)
                || (self.findings[agent] == Finding::Routed && (is_same || !gives_way()))
            {
                terms.stops[agent].extend(duty.stops());
            }
        }
        if terms.check(&graph).is_err() {
            return false;
        }
        self.routes = Routes {
            starts,
            zones,
            graph: graph.into(),
        };
        self.forecast = self
            .routes
            .forecast(self.itinerary, self.snapshot, |_| false);
        self.has_changed = true;
        self.note_who_is_routed();
        true
    }

    /// Kept steps keep their order. A new step is ordered by its time.
    fn splice(&self, proposal: &Proposal) -> ActionGraph {
        let Itinerary {
            mission, params, ..
        } = self.itinerary;
        let kept = |id: &StepId| proposal.kept[id.agent as usize] as u32;
        let is_kept = |id: &StepId| id.step < kept(id);
        let mut graph = ReservationTable::graph_of(
            mission,
            params,
            &proposal.starts,
            &proposal.steps,
            |a, b| is_kept(&a) && is_kept(&b),
        );
        // To wait for a step was to wait for all before it, and some of those may be kept.
        let last_kept = |id: &StepId| {
            Some(StepId {
                step: id.step.min(kept(id).checked_sub(1)?),
                ..*id
            })
        };
        for ((route, old), &count) in graph
            .iter_mut()
            .zip(self.routes.graph.iter())
            .zip(&proposal.kept)
        {
            for (step, old) in route.iter_mut().zip(&old[..count]) {
                step.after.extend(old.after.iter().filter_map(last_kept));
                step.follows = old.follows.filter(is_kept);
            }
        }
        graph
    }

    pub fn into_outcome(self) -> Outcome {
        Outcome {
            routes: self.has_changed.then_some(self.routes),
            findings: self.findings,
            work: self.work,
        }
    }
}
