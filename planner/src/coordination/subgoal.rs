//! Moves subgoals toward their waypoints (the paper's subgoal optimisation).

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cell::Slab;
use super::gates::Gates;
use super::neighbours::Neighbours;
use super::rules::{Reach, Rules};
use crate::params::GUARD_M;
use crate::routes::itinerary::Itinerary;
use crate::world::geometry::{Aabb, HalfSpace, Segment, Vec3};
use crate::world::vehicle::Vehicle;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Subgoal {
    pub point: Vec3,
    /// The agent whose claim stopped it in the last step.
    pub blocker: Option<usize>,
    /// Of its usual lead. That of a drone that crawls is small, or it would hold for long what routes take for free.
    pub lead_share: f64,
}

/// The space that an agent holds at the start of a step.
struct Holding {
    position: Vec3,
    radius: f64,
    /// From its position to its subgoal, squashed.
    claim: Segment,
    /// How far it must swing out from its claim to get round an obstacle.
    detour: f64,
    /// The claim's box, grown by twice that.
    bounds: Aabb,
}

pub(super) struct Subgoals {
    pub all: Vec<Subgoal>,
    pub gates: Vec<Gates>,
    vehicles: Arc<[Vehicle]>,
    /// What a subgoal keeps beyond the radius from the plane between two claims.
    margin_m: f64,
    largest_radius: f64,
    reaches: Vec<Reach>,
    holdings: Vec<Holding>,
    /// The furthest that a holding extends from its agent, along x or y.
    longest_holding: f64,
}

impl Subgoals {
    pub fn new(itinerary: &Itinerary, rules: &dyn Rules) -> Self {
        let starts = itinerary.starts();
        let resting = |&point| Subgoal {
            point,
            blocker: None,
            lead_share: 1.0,
        };
        Self {
            all: starts.iter().map(resting).collect(),
            gates: vec![Gates::default(); starts.len()],
            vehicles: itinerary.pace.vehicles.clone(),
            margin_m: itinerary.params.margin().max(2.0 * GUARD_M),
            largest_radius: itinerary.mission.largest_radius(),
            reaches: (0..starts.len()).map(|agent| rules.reach(agent)).collect(),
            holdings: Vec::with_capacity(starts.len()),
            longest_holding: 0.0,
        }
    }

    pub fn points(&self) -> Vec<Vec3> {
        self.all.iter().map(|subgoal| subgoal.point).collect()
    }

    /// Every subgoal stays on its side of the planes between the old claims, so all can move at once.
    pub fn advance(
        &mut self,
        rules: &mut dyn Rules,
        positions: &[Vec3],
        waypoints: &[Vec3],
        index: &Neighbours,
    ) {
        self.note_holdings(rules, positions);
        for (agent, &waypoint) in waypoints.iter().enumerate() {
            let edge = Segment::new(self.all[agent].point, waypoint);
            let position = self.holdings[agent].position;
            self.all[agent].blocker = None;
            self.gates[agent].pass(position, edge.from);
            let mut share = self.share_within_reach(agent, position, &edge);
            share = self.gates[agent].share(position, &edge, share);
            if share > 0.0 {
                share = self.share_within_cell(agent, &edge, share, index);
            }
            share = rules.share_clear_of_obstacles(agent, position, &edge, share);
            if edge.from != edge.to {
                self.all[agent].point = if share >= 1.0 - 1e-9 {
                    edge.to
                } else {
                    edge.at(share)
                };
            }
        }
    }

    fn note_holdings(&mut self, rules: &dyn Rules, positions: &[Vec3]) {
        self.holdings.clear();
        self.longest_holding = 0.0;
        for (agent, (&measured, subgoal)) in positions.iter().zip(&self.all).enumerate() {
            let vehicle = &self.vehicles[agent];
            let position = rules.claimed_position(measured, subgoal.point);
            let claim = Segment::new(vehicle.squash(position), vehicle.squash(subgoal.point));
            let detour = rules.detour(agent, &Segment::new(position, subgoal.point));
            let span = (measured - subgoal.point).xy().amax() + 2.0 * detour;
            self.longest_holding = self.longest_holding.max(span);
            self.holdings.push(Holding {
                position,
                radius: vehicle.radius,
                claim,
                detour,
                bounds: claim.bounds().grown(2.0 * detour),
            });
        }
    }

    /// One stride at most, and not too far ahead of the agent.
    fn share_within_reach(&self, agent: usize, position: Vec3, edge: &Segment) -> f64 {
        if edge.from == edge.to {
            return 0.0;
        }
        let vehicle = &self.vehicles[agent];
        let Reach { lead_s, stride_m } = self.reaches[agent];
        let stride = stride_m / vehicle.squash(edge.to - edge.from).norm();
        let lead = vehicle.max_vel * lead_s * self.all[agent].lead_share;
        stride.min(edge.share_within(&Aabb {
            min: position - lead,
            max: position + lead,
        }))
    }

    fn share_within_cell(
        &mut self,
        agent: usize,
        edge: &Segment,
        mut share: f64,
        index: &Neighbours,
    ) -> f64 {
        let own = &self.holdings[agent];
        let vehicle = &self.vehicles[agent];
        let edge = Segment::new(vehicle.squash(edge.from), vehicle.squash(edge.to));
        let keep_m = |radius: f64| (own.radius + radius) / 2.0 + self.margin_m;
        // A plane lies halfway to the other claim, so one further off than this cannot be reached.
        let region = own
            .bounds
            .grown(2.0 * (keep_m(self.largest_radius) + share * (edge.to - edge.from).norm()));
        index.for_each_near(&region.grown(self.longest_holding), |other| {
            let theirs = &self.holdings[other];
            if other == agent || !region.overlaps(&theirs.bounds) {
                return;
            }
            let allowed = match Slab::between(&own.claim, &theirs.claim) {
                Some(slab) => edge.share_before(&HalfSpace {
                    normal: slab.normal,
                    offset: slab.middle() - (keep_m(theirs.radius) + theirs.detour),
                }),
                None => 0.0,
            };
            if allowed < share {
                share = allowed;
                self.all[agent].blocker = Some(other);
            }
        });
        share
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coordination::leased::LeasedRules;
    use crate::params::Mode;
    use crate::testing::{at, itinerary};

    /// The subgoals after many steps in which the agents stay at their starts.
    fn settled(itinerary: Arc<Itinerary>, waypoints: &[Vec3]) -> Vec<Subgoal> {
        let positions = &itinerary.starts();
        let mut rules = LeasedRules::new(itinerary.clone());
        let mut subgoals = Subgoals::new(&itinerary, &rules);
        let mut index = Neighbours::new(&itinerary.mission.world.bounds(), positions.len());
        index.rebuild(positions.iter().copied());
        for _ in 0..50 {
            subgoals.advance(&mut rules, positions, waypoints, &index);
        }
        subgoals.all
    }

    #[test]
    fn a_subgoal_leads_its_agent_by_a_bounded_distance() {
        let alone = itinerary(Mode::Ordered, at(3.0, 0.0), &[], &[&[at(0.0, 0.0); 2]]);
        assert_eq!(
            settled(alone.clone(), &[at(0.5, 0.0)])[0].point,
            at(0.5, 0.0)
        );
        // 1.2 edges, and the 0.2 s of braking at 1 m/s.
        assert!((settled(alone, &[at(3.0, 0.0)])[0].point.x - 0.8).abs() < 1e-9);
    }

    #[test]
    fn a_subgoal_stops_short_of_another_agent_and_names_it() {
        let pair = itinerary(
            Mode::Ordered,
            at(3.0, 0.0),
            &[],
            &[&[at(0.0, 0.0); 2], &[at(1.0, 0.0); 2]],
        );
        let subgoals = settled(pair, &[at(1.0, 0.0); 2]);
        // Two radii and two margins.
        assert!((subgoals[0].point.x - 0.66).abs() < 1e-6);
        assert_eq!((subgoals[0].blocker, subgoals[1].blocker), (Some(1), None));
    }

    #[test]
    fn a_subgoal_stays_in_sight_of_its_agent() {
        let post = Aabb::centred(at(0.0, 0.5), Vec3::new(0.4, 0.4, 2.0));
        let itinerary = itinerary(Mode::Ordered, at(1.0, 1.0), &[post], &[&[at(0.0, 0.0); 2]]);
        let mut rules = LeasedRules::new(itinerary.clone());
        let edge = Segment::new(at(0.5, 0.0), at(0.5, 0.5));
        let share = rules.share_clear_of_obstacles(0, at(0.0, 0.0), &edge, 1.0);
        assert!((0.3..0.7).contains(&share), "{share}");
        assert!(
            itinerary
                .mission
                .world
                .is_clear_between(at(0.0, 0.0), edge.at(share), 0.15)
        );
    }
}
