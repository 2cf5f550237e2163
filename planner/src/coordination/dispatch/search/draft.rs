//! Puts a snapshot to the search, and its plan to the validator.

use super::wishes::{Wishes, draw_back};
use super::{Finding, Outcome, Snapshot};
use crate::coordination::dispatch::duty::{Duty, Obstruction};
use crate::routes::action_graph::{self, ActionGraph, TimedStep, counts, fly};
use crate::routes::itinerary::Itinerary;
use crate::routes::reservations::ReservationTable;
use crate::routes::search::{self, Atlas, LAST_ROUND, Outset, Plan, Setback, Style, Traveller};
use crate::routes::trip::Trip;
use crate::routes::validator::{Promise, Routes, Validator};
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::{Vec3, lines};

/// What it is worth to refine new routes, per second by which they are late on average, times the effort.
const WORK_PER_DELAY_S: f64 = 1e6;
const REFINEMENT_MAX: f64 = 1e7;
/// A drone leaves its place in about this time. The cost model takes that for an instant, so one that crawls must set out later.
const CLEARING_S: f64 = 1.0;

struct Draft<'a> {
    itinerary: &'a Itinerary,
    snapshot: &'a Snapshot,
    old: Routes,
    /// Those that a route is looked for.
    seekers: Vec<usize>,
}

pub(super) fn search(itinerary: &Itinerary, snapshot: &Snapshot, graph: &ActionGraph) -> Outcome {
    let (mission, params) = (&itinerary.mission, &itinerary.params);
    let promise = |duty: &Duty| Promise {
        stops: duty.stops().collect(),
        flies_on: duty.flies_on,
    };
    let validator = Validator {
        mission,
        params,
        promises: snapshot.duties.iter().map(promise).collect(),
    };
    let mut old = Routes::resting(snapshot.starts.clone(), snapshot.zones.clone());
    old.graph = action_graph::remainder(graph, &snapshot.done).into();
    let limits = snapshot.limits.iter().zip(&snapshot.done);
    let limits = Vec::from_iter(limits.map(|(limit, done)| (limit - done) as usize));
    let mut new = old.clone();
    draw_back(itinerary, snapshot, &mut new);
    let [mut steps, working] = split(itinerary, &old, &limits);
    let path = |agent: usize| TimedStep::path(new.starts[agent], &steps[agent]);
    let passed: Vec<_> = (0..steps.len()).map(path).collect();

    let mut draft = Draft {
        itinerary,
        snapshot,
        old,
        seekers: Vec::new(),
    };
    let traveller = |(agent, steps)| draft.traveller(agent, &passed[agent], steps);
    let mut travellers: Vec<_> = working.into_iter().enumerate().map(traveller).collect();
    let mut outcome = Outcome::default();
    let worked = validator.whose_work(&draft.old);
    outcome.findings = draft.first_findings(&worked);
    let wishes = Wishes {
        itinerary,
        snapshot,
        zones: &new.zones,
    };
    wishes.fill_in(&mut travellers, &passed, &mut outcome.findings);
    let seeks = |&agent: &usize| matches!(outcome.findings[agent], Finding::Failed(_));
    draft.seekers = (0..steps.len()).filter(seeks).collect();
    let only_refines = draft.seekers.is_empty();
    // The cost model knows neither how long a hold lasts, nor that a crawler's committed steps keep others waiting.
    let is_unforeseen =
        |duty: &Duty| duty.obstruction == Some(Obstruction::Held) || duty.slowness > 1.0;
    let may_refine = snapshot.refinement > 0 && !snapshot.duties.iter().any(is_unforeseen);
    if only_refines && !may_refine {
        return outcome.settled(&worked);
    }

    let plan = draft.ask(&travellers, &new.zones);
    for (committed, found) in steps.iter_mut().zip(&plan.steps) {
        committed.extend(found);
    }
    let table = ReservationTable::new(mission, params);
    new.graph = table.into_graph(&new.starts, &steps).into();
    let works = validator
        .check(&draft.old, &limits, &new)
        .unwrap_or_default();
    let is_served = |agent: &usize| works.get(*agent) == Some(&true);
    // A hold changes no route unless all that wait for it can go round.
    let keeps_waiting = !draft.seekers.iter().all(is_served) && draft.may_wait();
    let helps = draft.seekers.iter().any(is_served) || (only_refines && plan.is_refined);
    let is_adopted = helps && !works.is_empty() && !keeps_waiting;
    for &agent in &draft.seekers {
        outcome.findings[agent] = match keeps_waiting {
            true => Finding::Obstructed(Obstruction::Held),
            false => draft.failure(&plan, agent),
        };
    }
    outcome.routes = is_adopted.then_some(new);
    outcome.refinement = u64::from(is_adopted || only_refines) * draft.worth(&travellers, &plan);
    outcome.work = plan.work;
    outcome.settled(if is_adopted { &works } else { &worked })
}

/// Per agent, its committed steps, and its other steps that need no zone to clear. Their times only keep their order.
fn split(itinerary: &Itinerary, old: &Routes, limits: &[usize]) -> [Vec<Vec<TimedStep>>; 2] {
    let committed = fly(&old.graph, |agent, step| step < limits[agent]);
    let committed = counts(&committed, limits.len());
    let working = fly(&old.graph, |agent, step| {
        step < committed[agent] || old.is_open(&itinerary.mission, agent, step)
    });
    let mut parts = [(); 2].map(|()| vec![Vec::new(); limits.len()]);
    for (number, id) in working.iter().enumerate() {
        let (agent, step) = (id.agent as usize, id.step as usize);
        let to = old.graph[agent][step].to;
        let time_s = number as f64 - working.len() as f64;
        parts[usize::from(step >= committed[agent])][agent].push(TimedStep { to, time_s });
    }
    parts
}

impl Outcome {
    /// With its findings put right, given whose routes work in the end.
    fn settled(mut self, works: &[bool]) -> Self {
        for (finding, &works) in self.findings.iter_mut().zip(works) {
            *finding = match *finding {
                _ if works => Finding::Routed,
                Finding::Routed => Finding::Untried,
                finding => finding,
            };
        }
        self
    }
}

impl Draft<'_> {
    fn first_findings(&self, worked: &[bool]) -> Vec<Finding> {
        let is_due = |round| self.snapshot.refinement == 0 && round <= self.snapshot.round;
        let finding = |(&works, duty): (&bool, &Duty)| match works {
            true => Finding::Routed,
            false if duty.round.is_some_and(is_due) && !duty.is_paused() => Finding::Failed(None),
            false => Finding::Untried,
        };
        Vec::from_iter(worked.iter().zip(&self.snapshot.duties).map(finding))
    }

    /// It sets out from the last of the points that it is committed to, and has no goal yet.
    fn traveller(&self, agent: usize, passed: &[Vec3], steps: Vec<TimedStep>) -> Traveller {
        let (vehicle, slowness) = (
            &self.itinerary.pace.vehicles[agent],
            self.snapshot.duties[agent].slowness,
        );
        let times_s = lines(passed).map(|line| vehicle.travel_time(line.along()));
        let lag_s = f64::from(passed[0] == self.old.starts[agent]) * self.snapshot.lags_s[agent];
        let flight_s = slowness * (lag_s + times_s.sum::<f64>()) + (slowness - 1.0) * CLEARING_S;
        Traveller {
            trip: Trip::direct(passed[passed.len() - 1], passed[passed.len() - 1]),
            has_goal: false,
            steps,
            ready_s: (flight_s - self.snapshot.duration_s()).max(0.0),
            slowness,
        }
    }

    fn ask(&self, travellers: &[Traveller], zones: &[Zone]) -> Plan {
        let (snapshot, params) = (self.snapshot, self.itinerary.params.in_flight());
        let mut concerned = Vec::from_iter(self.seekers.iter().map(|&agent| &travellers[agent]));
        let mut refinement =
            (search::patience(snapshot.round) as f64 * params.effort.min(1.0)) as u64;
        if self.seekers.is_empty() {
            concerned.extend(travellers.iter().filter(|one| !one.steps.is_empty()));
            refinement = snapshot.refinement;
        }
        let mut atlas = Atlas::new(&self.itinerary.mission, &params, zones);
        let points = concerned.iter().flat_map(|one| one.trip.points());
        atlas.focus(snapshot.round, points);
        let style = Style {
            outset: Outset::Afresh,
            refinement,
            work_max: Some(snapshot.budget),
            seed: snapshot.frame,
        };
        search::search(&mut atlas, &self.itinerary.pace, travellers, style)
    }

    /// Whether somebody is held, and each seeker has a route that only waits, for as long as the others wait for it.
    fn may_wait(&self) -> bool {
        let (duties, old) = (&self.snapshot.duties, &self.old);
        let is_held = |zone: &Zone| match zone.owner {
            Owner::Agent(agent) => duties[agent].is_held && !duties[agent].is_absent,
            Owner::Mover(_) => false,
        };
        let may_wait = |&agent: &usize| {
            let points = (0..=old.graph[agent].len()).map(|steps| old.place(agent, steps));
            !duties[agent].is_cut_off() && duties[agent].is_served_by(points)
        };
        old.zones.iter().any(is_held) && self.seekers.iter().all(may_wait)
    }

    /// The work that should go into refining the plan while it is flown.
    fn worth(&self, asked: &[Traveller], plan: &Plan) -> u64 {
        let delays_s = plan.arrivals_s.iter().zip(&plan.alone_s);
        let delay_s: f64 = delays_s.map(|(own, alone)| (own - alone).max(0.0)).sum();
        // The routes that were there before have had their turn.
        let is_old =
            |agent: &usize| !asked[*agent].steps.is_empty() && !self.seekers.contains(agent);
        let under_way = (0..asked.len()).filter(|&agent| !plan.steps[agent].is_empty());
        let old = under_way.clone().filter(is_old).count() * self.seekers.len().min(1);
        let share = 1.0 - old as f64 / under_way.count().max(1) as f64;
        let worth = WORK_PER_DELAY_S * delay_s / plan.steps.len() as f64 * share;
        let worth = (worth.min(REFINEMENT_MAX) * self.itinerary.params.effort) as u64;
        // Less would hardly pay for setting the search up.
        worth * u64::from(worth > search::patience(0))
    }

    fn failure(&self, plan: &Plan, agent: usize) -> Finding {
        let obstruction = match plan.setbacks[agent] {
            Some(Setback::NoWay) if !self.old.zones.is_empty() => Obstruction::NoWay,
            Some(Setback::NoWay | Setback::Jam) => Obstruction::Jam,
            _ => Obstruction::BudgetSpent,
        };
        let is_final = plan.is_final && obstruction != Obstruction::BudgetSpent;
        match is_final || self.snapshot.round >= LAST_ROUND {
            true => Finding::Obstructed(obstruction),
            false => Finding::Failed(Some(obstruction)),
        }
    }
}
