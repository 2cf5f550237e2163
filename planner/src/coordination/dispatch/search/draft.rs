//! Puts a snapshot to the search, and its plan to the validator.

use super::wishes::{Wishes, draw_back};
use super::{Finding, Outcome, Snapshot};
use crate::coordination::dispatch::duty::{Duty, Obstruction};
use crate::routes::action_graph::{self, ActionGraph, TimedRoutes, TimedStep, counts, fly};
use crate::routes::itinerary::Itinerary;
use crate::routes::reservations::ReservationTable;
use crate::routes::search::{self, Atlas, LAST_ROUND, Outset, Plan, Setback, Style, Traveller};
use crate::routes::validator::{Promise, Routes, Validator};
use crate::routes::zone::Owner;
use crate::world::geometry::Vec3;

/// What it is worth to refine new routes, per second by which they are late on average, times the effort.
const WORK_PER_DELAY_S: f64 = 1e6;
const REFINEMENT_MAX: f64 = 1e7;

struct Draft<'a> {
    itinerary: &'a Itinerary,
    snapshot: &'a Snapshot,
    validator: Validator<'a>,
    old: Routes,
    /// How many of the old steps each agent may begin.
    limits: Vec<usize>,
    findings: Vec<Finding>,
}

pub(super) fn search(itinerary: &Itinerary, snapshot: &Snapshot, graph: &ActionGraph) -> Outcome {
    let Itinerary {
        mission, params, ..
    } = itinerary;
    let promise = |duty: &Duty| Promise {
        stops: duty.stops().collect(),
        flies_on: duty.flies_on,
    };
    let validator = Validator {
        mission,
        params,
        promises: snapshot.duties.iter().map(promise).collect(),
    };
    let graph = action_graph::remainder(graph, &snapshot.done).into();
    let old = Routes {
        starts: snapshot.starts.clone(),
        zones: snapshot.zones.clone(),
        graph,
    };
    let finding = |(works, duty): (bool, &Duty)| {
        let is_due =
            snapshot.refinement == 0 && duty.round.is_some_and(|round| round <= snapshot.round);
        match works {
            true => Finding::Routed,
            false if is_due && !duty.is_paused() => Finding::Failed(None),
            false => Finding::Untried,
        }
    };
    let findings = validator
        .whose_work(&old)
        .into_iter()
        .zip(&snapshot.duties)
        .map(finding)
        .collect();
    let limits = snapshot
        .limits
        .iter()
        .zip(&snapshot.done)
        .map(|(limit, done)| (limit - done) as usize)
        .collect();
    Draft {
        itinerary,
        snapshot,
        validator,
        old,
        limits,
        findings,
    }
    .into_outcome()
}

impl Draft<'_> {
    fn seekers(&self) -> Vec<usize> {
        let agents = 0..self.findings.len();
        agents
            .filter(|&agent| matches!(self.findings[agent], Finding::Failed(_)))
            .collect()
    }

    /// Per agent, its committed steps, and its other steps that need no zone to clear. Their times only keep their order.
    fn split(&self) -> [TimedRoutes; 2] {
        let (graph, agents) = (&self.old.graph, self.limits.len());
        let committed = counts(&fly(graph, |agent, step| step < self.limits[agent]), agents);
        let working = fly(graph, |agent, step| {
            step < committed[agent] || self.old.is_open(&self.itinerary.mission, agent, step)
        });
        let mut parts = [(); 2].map(|()| vec![Vec::new(); agents]);
        for (number, id) in working.iter().enumerate() {
            let (agent, step) = (id.agent as usize, id.step as usize);
            let time_s = number as f64 - working.len() as f64;
            parts[usize::from(step >= committed[agent])][agent].push(TimedStep {
                to: graph[agent][step].to,
                time_s,
            });
        }
        parts
    }

    /// Whether the agent has a route that only waits, for as long as the others wait for it.
    fn may_wait(&self, agent: usize) -> bool {
        let points = (0..=self.old.graph[agent].len()).map(|steps| self.old.place(agent, steps));
        let duty = &self.snapshot.duties[agent];
        !duty.is_cut_off() && duty.is_served_by(points)
    }

    fn into_outcome(mut self) -> Outcome {
        let (
            Itinerary {
                mission,
                params,
                pace,
                ..
            },
            snapshot,
        ) = (self.itinerary, self.snapshot);
        let mut new = self.old.clone();
        draw_back(self.itinerary, snapshot, &mut new);
        let [committed, working] = self.split();
        let points = |agent: usize| {
            [new.starts[agent]]
                .into_iter()
                .chain(committed[agent].iter().map(|step| step.to))
                .collect()
        };
        let passed: Vec<Vec<Vec3>> = (0..committed.len()).map(points).collect();
        let traveller = |(agent, steps): (usize, Vec<TimedStep>)| {
            let (points, slowness) = (&passed[agent], snapshot.duties[agent].slowness);
            let flight_s: f64 = points
                .windows(2)
                .map(|ends| pace.vehicles[agent].travel_time(ends[1] - ends[0]))
                .sum();
            let lag_s = if new.starts[agent] == self.old.starts[agent] {
                snapshot.lags_s[agent]
            } else {
                0.0
            };
            let ready_s = (slowness * (lag_s + flight_s) - snapshot.duration_s()).max(0.0);
            Traveller {
                steps,
                ready_s,
                slowness,
                ..Traveller::new(points[points.len() - 1], Vec::new(), None)
            }
        };
        let mut travellers: Vec<_> = working.into_iter().enumerate().map(traveller).collect();
        let worked: Vec<_> = self
            .findings
            .iter()
            .map(|&finding| finding == Finding::Routed)
            .collect();
        let wishes = Wishes {
            itinerary: self.itinerary,
            snapshot,
            zones: &new.zones,
        };
        wishes.fill_in(&mut travellers, &passed, &mut self.findings);
        let seekers = self.seekers();
        let is_held = |owner| matches!(owner, Owner::Agent(agent) if snapshot.duties[agent].is_held && !snapshot.duties[agent].is_absent);
        let is_on_hold = self.old.zones.iter().any(|zone| is_held(zone.owner));
        let some_wait = snapshot
            .duties
            .iter()
            .any(|duty| duty.obstruction == Some(Obstruction::Held));
        let frees_somebody = new.zones.len() < self.old.zones.len();
        if seekers.is_empty() && !frees_somebody && (snapshot.refinement == 0 || some_wait) {
            return Outcome {
                routes: None,
                findings: self.keep(&worked),
                refinement: 0,
                work: 0,
            };
        }

        let params_in_flight = params.in_flight();
        let mut atlas = Atlas::new(mission, &params_in_flight, &new.zones);
        let is_concerned = |agent: &usize| {
            seekers.contains(agent) || (seekers.is_empty() && !travellers[*agent].steps.is_empty())
        };
        let concerned = (0..travellers.len())
            .filter(is_concerned)
            .map(|agent| &travellers[agent]);
        atlas.focus(
            snapshot.round,
            concerned.flat_map(|one| one.via.iter().copied().chain(one.goal).chain([one.start])),
        );
        let refinement = if seekers.is_empty() {
            snapshot.refinement
        } else {
            (search::patience(snapshot.round) as f64 * params.effort.min(1.0)) as u64
        };
        let style = Style {
            outset: Outset::Afresh,
            refinement,
            work_max: snapshot.budget,
            seed: snapshot.frame,
        };
        let plan = search::search(&mut atlas, pace, &travellers, style);
        let steps = committed
            .into_iter()
            .zip(&plan.steps)
            .map(|(committed, new)| [&committed[..], new].concat());
        new.graph =
            ReservationTable::graph_of(mission, params, &new.starts, &steps.collect()).into();
        let works = self
            .validator
            .check(&self.old, &self.limits, &new)
            .unwrap_or_default();
        let is_served = |agent: &usize| works.get(*agent) == Some(&true);
        // A hold changes no route unless all that wait for it can go round.
        let keeps_waiting = is_on_hold
            && !frees_somebody
            && !seekers.iter().all(is_served)
            && seekers.iter().all(|&agent| self.may_wait(agent));
        let helps = seekers.iter().any(is_served)
            || frees_somebody
            || (seekers.is_empty() && plan.is_refined);
        let is_adopted = helps && !works.is_empty() && !keeps_waiting;
        for &agent in &seekers {
            self.findings[agent] = if keeps_waiting {
                Finding::Obstructed(Obstruction::Held)
            } else {
                self.failure(&plan, agent)
            };
        }
        let under_way = travellers
            .iter()
            .zip(&plan.steps)
            .filter(|(_, steps)| !steps.is_empty())
            .count();
        let share = if seekers.is_empty() {
            1.0
        } else {
            seekers.len() as f64 / under_way.max(seekers.len()) as f64
        };
        let worth = (WORK_PER_DELAY_S * plan.delay_s * share).min(REFINEMENT_MAX) * params.effort;
        Outcome {
            findings: self.keep(if is_adopted { &works } else { &worked }),
            routes: is_adopted.then_some(new),
            // Less would hardly pay for setting the search up.
            refinement: Some(worth as u64)
                .filter(|&worth| worth > search::patience(0) && (is_adopted || seekers.is_empty()))
                .unwrap_or(0),
            work: plan.work,
        }
    }

    fn failure(&self, plan: &Plan, agent: usize) -> Finding {
        let (obstruction, is_final) = match plan.setbacks[agent] {
            Some(Setback::NoWay) if !self.old.zones.is_empty() => {
                (Obstruction::NoWay, plan.is_final)
            }
            Some(Setback::NoWay | Setback::Jam) => (Obstruction::Jam, plan.is_final),
            _ => (Obstruction::BudgetSpent, false),
        };
        match is_final || self.snapshot.round >= LAST_ROUND {
            true => Finding::Obstructed(obstruction),
            false => Finding::Failed(Some(obstruction)),
        }
    }

    /// The findings, given whose routes work in the end.
    fn keep(&mut self, works: &[bool]) -> Vec<Finding> {
        let settled = |(&finding, &works): (&Finding, &bool)| match finding {
            _ if works => Finding::Routed,
            Finding::Routed => Finding::Untried,
            finding => finding,
        };
        self.findings.iter().zip(works).map(settled).collect()
    }
}
