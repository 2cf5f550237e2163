//! The local repair: a new route for one agent at a time, and for the few that leave it no way.

use std::borrow::Cow;
use std::sync::Arc;

use super::Finding;
use super::aim::Aims;
use super::draft::{Draft, Proposal};
use crate::coordination::dispatch::duty::Obstruction;
use crate::routes::action_graph::TimedStep;
use crate::routes::free::{Repair, SoloPaths};
use crate::routes::grid::SNAP_M;
use crate::routes::zone::{Owner, Zone};
use crate::world::mission::Mission;
use crate::world::obstacles::World;

/// Goals can form a long chain, each where the next agent stands. Past this many members of a group,
/// one that has no route to its goal only steps aside, and gets one when its own turn comes.
const CHAIN_MAX: usize = 4;

pub(super) fn run(draft: &mut Draft) {
    let subjects = draft.subjects();
    if subjects.is_empty() {
        return;
    }
    let (itinerary, snapshot) = (draft.itinerary, draft.snapshot);
    let zones = draft.routes.zones.clone();
    let committed = &draft.forecast.committed;
    let trips: Vec<_> = draft
        .agents()
        .map(|agent| draft.trip_after(agent, committed[agent]))
        .collect();
    let uncommitted = draft
        .forecast
        .steps
        .iter()
        .zip(committed)
        .map(|(steps, &count)| steps[count..].to_vec());
    let mission = among_movers(&itinerary.mission, &zones);
    let params = itinerary.params.in_flight();
    let mut lone = SoloPaths::new(&mission, &params);
    let starts = trips.iter().map(|trip| trip.from).collect();
    let mut repair = Repair::new(
        &mut lone,
        &itinerary.pace,
        starts,
        uncommitted.collect(),
        &zones,
        snapshot.frame,
    );
    // An agent's zone shrinks if the complete search draws its subgoal back.
    let lasts = |zone: &&Zone| zone.core.from == zone.core.to;
    let lasting: Vec<_> = zones.iter().filter(lasts).copied().collect();
    let mut promised = Vec::new();
    for subject in subjects {
        if repair.work() > snapshot.repair_budget() {
            break;
        }
        let ends = repair.ends();
        let mut aims = Aims::new(itinerary, &snapshot.duties, &ends);
        draft.findings[subject] = Finding::Failed(None);
        if draft.is_adrift(subject) {
            continue;
        }
        let mut members = 0;
        let obstruction = draft.obstruction_at_goal(subject, &lasting, &aims);
        let aim = |agent: usize| {
            members += 1;
            if members > CHAIN_MAX && (ends[agent] - trips[agent].to).amax() > SNAP_M {
                aims.trip_aside(agent, trips[agent].from)
            } else {
                aims.trip(agent, &trips[agent])
            }
        };
        match obstruction {
            // The drone that is adrift there will get a route of its own.
            Some(Obstruction::Covered(Owner::Agent(other))) if draft.is_adrift(other) => {}
            Some(obstruction) => draft.findings[subject] = Finding::Obstructed(obstruction),
            None if repair.has_new_route_to(subject, trips[subject].to)
                || repair.reroute(subject, snapshot.repair_budget(), aim) =>
            {
                promised.push(subject)
            }
            None => {}
        }
    }
    draft.work += repair.work();
    // A later subject may have taken the goal of an earlier one, or have made it late.
    promised.retain(|&agent| repair.has_new_route_to(agent, trips[agent].to));
    if !promised.is_empty() {
        let proposal = proposal(draft, repair.into_new_routes());
        draft.adopt(proposal, &promised);
    }
}

fn proposal(draft: &Draft, new_routes: Vec<Option<Vec<TimedStep>>>) -> Proposal {
    let mut steps = draft.forecast.steps.clone();
    let mut kept: Vec<_> = steps.iter().map(Vec::len).collect();
    for (agent, new) in new_routes.into_iter().enumerate() {
        if let Some(new) = new {
            kept[agent] = draft.forecast.committed[agent];
            steps[agent].splice(kept[agent].., new);
        }
    }
    Proposal {
        starts: draft.routes.starts.clone(),
        zones: draft.routes.zones.clone(),
        steps,
        kept,
    }
}

/// The mission with the movers' zones among its obstacles, so that lone ways lead round them.
fn among_movers<'a>(mission: &'a Mission, zones: &[Zone]) -> Cow<'a, Mission> {
    let bounds = mission.world.bounds();
    let of_movers = zones
        .iter()
        .filter(|zone| matches!(zone.owner, Owner::Mover(_)));
    let mut obstacles: Vec<_> = of_movers
        .flat_map(|zone| zone.boxes(&bounds, mission.largest_radius()))
        .collect();
    if obstacles.is_empty() {
        return Cow::Borrowed(mission);
    }
    obstacles.extend(mission.world.obstacles());
    Cow::Owned(Mission {
        world: Arc::new(World::new(bounds, obstacles)),
        ..mission.clone()
    })
}
