//! What a search is asked for each agent: where it starts, what it must pass, and where it may end.

use super::{Finding, Snapshot};
use crate::coordination::dispatch::duty::{Errand, Obstruction};

use crate::coordination::dispatch::rejoining::place_beside;
use crate::routes::itinerary::Itinerary;
use crate::routes::search::Traveller;
use crate::routes::stops::passing_room;
use crate::routes::trip::Trip;
use crate::routes::validator::Routes;
use crate::routes::zone::{Owner, Zone};
use crate::world::geometry::{Segment, Vec3};

/// Whether two agents could not both stay at these places.
pub(in super::super) fn overlap(
    itinerary: &Itinerary,
    (agent, own): (usize, Vec3),
    (other, theirs): (usize, Vec3),
) -> bool {
    let room =
        |agent: usize| passing_room(itinerary.pace.vehicles[agent].radius, &itinerary.params);
    let apart = itinerary.mission.vehicle.squash(own - theirs).norm();
    agent != other && apart < room(agent) + room(other) - 1e-9
}

/// Draws back the subgoal of each absent drone that does not fly to it. A lost one keeps the column that it sinks through.
pub(super) fn draw_back(itinerary: &Itinerary, snapshot: &Snapshot, routes: &mut Routes) {
    for zone in &mut routes.zones {
        let drone = zone.core.from;
        if let Owner::Agent(agent) = zone.owner
            && snapshot.duties[agent].errand != Errand::Lost
            && drone != routes.starts[agent]
            && let Some(start) = place_beside(itinerary, agent, drone)
        {
            routes.starts[agent] = start;
            *zone = Zone::of_agent(
                &itinerary.pace,
                &itinerary.params,
                agent,
                Segment::point(start),
            );
        }
    }
}

pub(super) struct Wishes<'a> {
    pub itinerary: &'a Itinerary,
    pub snapshot: &'a Snapshot,
    pub zones: &'a [Zone],
}

impl Wishes<'_> {
    fn cover(&self, agent: usize, place: Vec3) -> Option<Owner> {
        let radius = self.itinerary.pace.vehicles[agent].radius;
        let mut zones = self.zones.iter();
        Some(zones.find(|zone| zone.distance_to(place) < radius)?.owner)
    }

    /// Gives its stops to each traveller that is routed or seeks a route, which is one whose finding is `Failed`.
    /// `passed` has each agent's points up to its traveller's start.
    pub fn fill_in(
        &self,
        travellers: &mut [Traveller],
        passed: &[Vec<Vec3>],
        findings: &mut [Finding],
    ) {
        let duties = &self.snapshot.duties;
        // No two routes may end at one place. Under `sync`, whoever only visits it has it first, from the earliest leg on.
        let mut agents = Vec::from_iter(0..duties.len());
        agents.retain(|&agent| findings[agent] != Finding::Untried);
        let leg = |agent: usize| match duties[agent].errand {
            Errand::Listed(index) if duties[agent].has_more && !duties[agent].flies_on => index,
            _ => usize::MAX,
        };
        agents.sort_by_key(|&agent| (leg(agent), findings[agent] != Finding::Routed));
        // Those of routes that work, and those of seekers. The first keep apart already.
        let mut ends = [Vec::new(), Vec::new()];
        for agent in agents {
            let seeks = findings[agent] != Finding::Routed;
            let traveller = &mut travellers[agent];
            let mut trip = self.trip(agent).after(&passed[agent]);
            let left = trip.after(traveller.steps.iter().map(|step| step.to));
            let mut takers = ends[usize::from(!seeks)..].iter().flatten();
            let takes_it =
                |theirs: &&(usize, Vec3)| overlap(self.itinerary, (agent, trip.to), **theirs);
            let mut stops = duties[agent].stops().filter(|_| seeks);
            if !seeks && duties[agent].flies_on {
                trip.via.truncate(trip.via.len() - left.via.len());
                trip.to = left.from;
            } else if let Some(owner) = stops.find_map(|stop| self.cover(agent, stop)) {
                findings[agent] = Finding::Obstructed(Obstruction::Covered(owner));
                continue;
            } else if let Some(&(other, _)) = takers.find(takes_it) {
                // If that one's search fails, this one need not wait.
                findings[agent] = match seeks && findings[other] == Finding::Routed {
                    true => Finding::Obstructed(Obstruction::Taken),
                    false => Finding::Untried,
                };
                continue;
            }
            ends[usize::from(seeks)].push((agent, trip.to));
            (traveller.trip, traveller.has_goal) = (trip, true);
        }
    }

    /// One that flies on passes its next few goals, as far as no zone covers them, and ends at its last or beside that.
    fn trip(&self, agent: usize) -> Trip {
        let (itinerary, duty) = (self.itinerary, &self.snapshot.duties[agent]);
        let mut trip = Trip::direct(duty.goal, duty.goal);
        trip.via.extend(&duty.via);
        if let (Errand::Listed(index), true) = (duty.errand, duty.flies_on) {
            let later = Trip::of_errands(&itinerary.mission, &itinerary.params, agent, index + 1);
            let is_free = |&place: &Vec3| self.cover(agent, place).is_none();
            trip.via.push(duty.goal);
            trip.via.extend(later.via.into_iter().take_while(is_free));
            let last = trip.via[trip.via.len() - 1];
            trip.to = if is_free(&later.to) { later.to } else { last };
        }
        trip
    }
}
