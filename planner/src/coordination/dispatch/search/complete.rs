//! The complete search in flight. All agents fly their working steps, and a plan on the roadmap
//! goes on from there. Whoever that plan does not need to move is not disturbed.

use super::Finding;
use super::aim::Aims;
use super::draft::{Draft, Proposal};
use super::forecast::Forecast;
use crate::coordination::dispatch::duty::{Errand, Obstruction};
use crate::routes::action_graph::TimedStep;
use crate::routes::free::LATE_S;
use crate::routes::grid::flight_bounds;
use crate::routes::itinerary::Itinerary;
use crate::routes::roadmap::{Attempt, Failure, Problem, Traveller};
use crate::routes::stops::places_around;
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

/// Of the places round a drone, these reach to about 0.35 m.
const PLACES_BESIDE: usize = 7 * 26;

pub(super) fn run(draft: &mut Draft) {
    // It is quickest if the subjects leave their old routes at once. But others may be waiting for
    // those steps, on routes that the roadmap cannot replace.
    for stops_early in [true, false] {
        let mut subjects = draft.subjects();
        subjects.retain(|&agent| matches!(draft.findings[agent], Finding::Failed(_)));
        if subjects.is_empty() || search(draft, &subjects, stops_early) {
            return;
        }
    }
}

/// Returns false if the validator rejects what it finds.
fn search(draft: &mut Draft, subjects: &[usize], stops_early: bool) -> bool {
    let (itinerary, snapshot) = (draft.itinerary, draft.snapshot);
    let forecast = draft.routes.forecast(itinerary, snapshot, |agent| {
        stops_early && subjects.contains(&agent)
    });
    let (starts, zones) = at_rest(draft);
    let mut findings = draft.findings.clone();
    let mut problem = Problem {
        mission: &itinerary.mission,
        params: &itinerary.params,
        pace: &itinerary.pace,
        zones: &zones,
        travellers: travellers(draft, &forecast, &starts, &zones, &mut findings),
    };
    let mut seekers = subjects.to_vec();
    seekers.retain(|&agent| matches!(findings[agent], Finding::Failed(_)));
    draft.work += snapshot.overhead;
    let plan = loop {
        let Attempt {
            result,
            is_final,
            work,
        } = problem.search(snapshot.round, snapshot.frame);
        draft.work += work;
        let (left_behind, obstruction) = match &result {
            Ok(plan) if zones.is_empty() => (&plan.cut_off, Obstruction::Jam),
            Ok(plan) => (&plan.cut_off, Obstruction::NoWay),
            Err(Failure::Unsolvable(group)) => (group, Obstruction::Jam),
            Err(Failure::BudgetSpent) => (&Vec::new(), Obstruction::BudgetSpent),
        };
        let finding = |obstruction| match is_final {
            true => Finding::Obstructed(obstruction),
            false => Finding::Failed(Some(obstruction)),
        };
        // Of a group that cannot all arrive, one at a time only makes way for the rest.
        if let Err(Failure::Unsolvable(group)) = &result
            && let Some(last) = seekers.iter().rposition(|agent| group.contains(agent))
        {
            let agent = seekers.remove(last);
            findings[agent] = finding(obstruction);
            let mut own = problem
                .travellers
                .iter_mut()
                .filter(|traveller| traveller.agent == agent);
            own.next().expect("each seeker travels").stops.clear();
            if !seekers.is_empty() {
                continue;
            }
        }
        // Nothing is shown of the others. They are routed only if the validator passes the plan.
        for agent in &seekers {
            let is_shown = left_behind.contains(agent);
            findings[*agent] = finding(if is_shown {
                obstruction
            } else {
                Obstruction::BudgetSpent
            });
        }
        seekers.retain(|agent| !left_behind.contains(agent));
        break result.ok();
    };
    let helps = !seekers.is_empty() || subjects.iter().any(|&agent| draft.is_adrift(agent));
    draft.findings = findings;
    let Some(plan) = plan.filter(|_| helps) else {
        return true;
    };
    let Forecast {
        mut steps, working, ..
    } = forecast;
    for ((steps, &kept), new) in steps.iter_mut().zip(&working).zip(plan.steps) {
        let later = |step: TimedStep| TimedStep {
            time_s: LATE_S + step.time_s,
            ..step
        };
        steps.splice(kept.., new.into_iter().map(later));
    }
    let is_adopted = draft.adopt(
        Proposal {
            starts,
            zones,
            steps,
            kept: working,
        },
        &seekers,
    );
    if !is_adopted && stops_early {
        for &agent in subjects {
            draft.findings[agent] = Finding::Failed(None);
        }
    }
    is_adopted
}

/// All that are not paused, from the ends of their working steps. Those that have a working route
/// or seek one are to arrive, and the others only make way.
fn travellers(
    draft: &Draft,
    forecast: &Forecast,
    starts: &[Vec3],
    zones: &[Zone],
    findings: &mut [Finding],
) -> Vec<Traveller> {
    let duties = &draft.snapshot.duties;
    let ends = draft.ends();
    let mut aims = Aims::new(draft.itinerary, duties, &ends);
    let mut agents: Vec<_> = draft
        .agents()
        .filter(|&agent| !duties[agent].is_paused())
        .collect();
    // Those that only visit their goals choose first.
    agents.sort_by_key(|&agent| !duties[agent].has_more);
    let traveller = |agent: usize| {
        let kept = forecast.working[agent];
        let trip = draft.trip_after(agent, kept);
        let mut stops = Vec::new();
        match findings[agent] {
            Finding::Routed if aims.take(agent, trip.to) => {
                stops.extend(trip.via.iter().chain([&trip.to]))
            }
            Finding::Failed(_) => match draft.obstruction_at_goal(agent, zones, &aims) {
                Some(obstruction) => findings[agent] = Finding::Obstructed(obstruction),
                None => {
                    aims.take(agent, trip.to);
                    stops.extend(trip.via.iter().chain([&trip.to]));
                }
            },
            _ => {}
        }
        Traveller {
            agent,
            radius: draft.itinerary.pace.vehicles[agent].radius,
            start: if kept == 0 { starts[agent] } else { trip.from },
            stops,
        }
    };
    agents.into_iter().map(traveller).collect()
}

/// The starts and the zones once each subgoal that its drone does not fly to is drawn back. A drone
/// that is adrift then needs no zone. A lost one keeps the column that it sinks through.
fn at_rest(draft: &Draft) -> (Vec<Vec3>, Vec<Zone>) {
    let mut starts = draft.routes.starts.clone();
    let mut zones = draft.routes.zones.clone();
    zones.retain_mut(|zone| {
        let Owner::Agent(agent) = zone.owner else {
            return true;
        };
        let duty = &draft.snapshot.duties[agent];
        if duty.errand != Errand::Lost {
            starts[agent] = drawn_back(
                draft.itinerary,
                agent,
                Segment::new(zone.core.from, starts[agent]),
            );
            zone.core.to = starts[agent];
        }
        duty.is_paused()
    });
    (starts, zones)
}

/// The nearest place to the drone that can be a subgoal.
fn drawn_back(itinerary: &Itinerary, agent: usize, claim: Segment) -> Vec3 {
    let Itinerary {
        mission,
        params,
        pace,
        ..
    } = itinerary;
    if claim.length() <= params.position_error {
        return claim.to;
    }
    let radius = pace.vehicles[agent].radius;
    let is_usable = |&place: &Vec3| {
        mission.world.point_is_clear(place, radius)
            && mission
                .world
                .is_clear_between(claim.from, place, radius / 2.0)
    };
    let mut places = places_around(claim.from, flight_bounds(mission, params)).take(PLACES_BESIDE);
    places.find(is_usable).unwrap_or(claim.to)
}
