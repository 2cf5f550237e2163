//! Hands out the waypoints of mode `ordered`, and changes the routes when it must.
//!
//! Every agent always has a route, and the routes' order lets all of them be flown. A new goal, a
//! paused agent or a parked mover only starts a search for better ones: `review` tries one agent and
//! those in its way, and `overhaul` all at once. Until one succeeds, the old routes stand.

mod aim;
mod duty;
mod events;
mod forecast;
mod overhaul;
mod parked;
mod review;
mod sequencer;
mod standstill;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::duty::{Duty, Errand};
use self::parked::Parked;
use self::sequencer::Sequencer;
use super::subgoal::Subgoals;
use super::tracks::Track;
use crate::params::Micros;
use crate::routes::grid::SNAP_M;
use crate::routes::itinerary::Itinerary;
use crate::routes::leg::{Leg, Routing, Step};
use crate::world::event::Verdict;
use crate::world::geometry::{Segment, Vec3};

/// A pause that is shorter is waited out, since the old routes are sure to work after it.
const PAUSE_PATIENCE: Micros = 5_000_000;

/// The rest of the coordination state. A change of routes can move subgoals back.
pub(super) struct Scene<'a> {
    pub itinerary: &'a Itinerary,
    pub time: Micros,
    pub positions: &'a [Vec3],
    pub subgoals: &'a mut Subgoals,
    /// Per agent, whether its subgoal is on its waypoint.
    pub reached: &'a mut [bool],
    pub tracks: &'a [Option<Track>],
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dispatcher {
    sequencer: Sequencer,
    pub waypoints: Vec<Vec3>,
    /// How many waypoints have been handed out.
    pub moves: u64,
    duties: Vec<Duty>,
    parked: Parked,
    /// Of the last few orders, the oldest first.
    pub verdicts: VecDeque<Verdict>,
    /// When an agent was last paused.
    paused_at: Micros,
    overhauls: duty::Search,
    /// Until then, no way round a paused agent is looked for.
    detours_rest_until: Micros,
    /// Counts the searches, and seeds the next.
    searches: u64,
}

impl Dispatcher {
    pub fn new(itinerary: &Itinerary, routing: &Routing) -> Self {
        let agents = itinerary.mission.tasks.len();
        let no_steps = || Arc::new(vec![Vec::new(); agents]);
        Self {
            sequencer: Sequencer::new(routing.legs.first().cloned().unwrap_or_else(no_steps)),
            waypoints: itinerary.starts(),
            moves: 0,
            duties: (0..agents)
                .map(|agent| Duty::first(itinerary, agent))
                .collect(),
            parked: Parked::default(),
            verdicts: VecDeque::new(),
            paused_at: 0,
            overhauls: duty::Search::default(),
            detours_rest_until: 0,
            searches: 0,
        }
    }

    pub fn is_well_formed(&self, agents: usize) -> bool {
        self.sequencer.is_well_formed(agents)
            && [self.waypoints.len(), self.duties.len()] == [agents; 2]
    }

    pub fn goal(&self, agent: usize) -> Vec3 {
        self.duties[agent].goal
    }

    pub fn has_landed(&self, agent: usize) -> bool {
        self.duties[agent].errand == Errand::Landed
    }

    /// Where its route ends.
    fn end(&self, agent: usize) -> Vec3 {
        let last = self.sequencer.ahead(agent).last();
        last.map_or(self.waypoints[agent], |step| step.to)
    }

    /// Whether its route leads through its via points to its goal.
    fn is_served(&self, agent: usize) -> bool {
        let via = &self.duties[agent].via;
        let points = self.sequencer.ahead(agent).iter().map(|step| step.to);
        let is_on_the_route =
            |via: &Vec3| *via == self.waypoints[agent] || points.clone().any(|point| point == *via);
        (self.end(agent) - self.goal(agent)).amax() <= SNAP_M
            && via.back().is_none_or(is_on_the_route)
    }

    fn has_no_way_left(&self, agent: usize) -> bool {
        self.sequencer.ahead(agent).is_empty() && self.is_served(agent)
    }

    /// Whether something is to follow once the drone is at its waypoint in person.
    pub fn is_visiting(&self, agent: usize) -> bool {
        let duty = &self.duties[agent];
        (duty.has_more || duty.errand == Errand::Landing) && self.has_no_way_left(agent)
    }

    pub fn is_done(&self, reached: &[bool]) -> bool {
        self.duties
            .iter()
            .enumerate()
            .all(|(agent, duty)| match duty.errand {
                Errand::Landed | Errand::Lost => true,
                Errand::Landing => false,
                _ => !duty.has_more && reached[agent] && self.has_no_way_left(agent),
            })
    }

    /// The agent that keeps this one from taking its next step.
    pub fn waits_for(&self, agent: usize, reached: &[bool]) -> Option<usize> {
        self.sequencer.waits_for(agent, reached)
    }

    /// `visited` says which of the visiting agents have been at their waypoints.
    pub fn advance(&mut self, scene: &mut Scene, routing: &Routing, visited: &[bool]) {
        if self.parked.update(scene.itinerary, scene.tracks) {
            self.note_end_of_pause(scene.time);
        }
        self.note_visits(scene, routing, visited);
        if scene.itinerary.params.takes_events(self.duties.len()) {
            self.review(scene);
        }
        let Self {
            duties,
            parked,
            waypoints,
            moves,
            ..
        } = self;
        let is_allowed = |agent: usize, step: &Step| {
            let line = Segment::new(scene.subgoals.all[agent].point, step.to);
            !duties[agent].is_paused()
                && !parked.bars(scene.itinerary.pace.vehicles[agent].radius, &line)
        };
        self.sequencer
            .advance(scene.reached, is_allowed, |agent, step| {
                waypoints[agent] = step.to;
                *moves += 1;
            });
        for (agent, duty) in duties.iter_mut().enumerate() {
            let subgoal = scene.subgoals.all[agent].point;
            let is_left = |via: &mut Vec3| *via == subgoal && *via != waypoints[agent];
            while let Some(via) = duty.via.pop_front_if(is_left) {
                scene.subgoals.gates[agent].add(via);
            }
        }
    }

    fn note_visits(&mut self, scene: &mut Scene, routing: &Routing, visited: &[bool]) {
        let itinerary = scene.itinerary;
        let agents = 0..self.duties.len();
        let has_visited = |this: &Self, agent: usize| {
            visited[agent] && scene.reached[agent] && this.is_visiting(agent)
        };
        let is_pause_long = scene.time - self.paused_at >= PAUSE_PATIENCE;
        for (duty, &has_visited) in self.duties.iter_mut().zip(visited) {
            if duty.is_absent {
                duty.is_cut_off |= is_pause_long;
            } else {
                duty.is_cut_off &= !has_visited;
            }
        }
        let leg = self.duties.iter().filter_map(Duty::leg).min();
        let is_in_leg = |this: &Self, agent: usize| this.duties[agent].leg() == leg;
        let leg_is_over = agents
            .clone()
            .all(|agent| !is_in_leg(self, agent) || has_visited(self, agent));
        let mut moved_on = 0;
        for agent in agents {
            let may_go_on = !itinerary.params.sync || (leg_is_over && is_in_leg(self, agent));
            match self.duties[agent].errand {
                _ if !has_visited(self, agent) => {}
                Errand::Listed(index) if may_go_on => {
                    self.duties[agent].take_listed(itinerary, agent, index + 1);
                    moved_on += 1;
                }
                Errand::Landing => self.duties[agent].errand = Errand::Landed,
                _ => {}
            }
        }
        if moved_on == self.duties.len()
            && let Some(planned) = leg.and_then(|leg| routing.legs.get(leg + 1))
        {
            self.sequencer = Sequencer::new(planned.clone());
            if self.duties.iter().any(Duty::is_paused) {
                self.look_again(scene.time);
            }
        }
    }

    /// Takes routes that begin at the subgoals.
    fn begin(&mut self, scene: &mut Scene, leg: Arc<Leg>) {
        self.sequencer = Sequencer::new(leg);
        self.waypoints = scene.subgoals.points();
        scene.reached.fill(true);
    }

    /// Gives every search a fresh start by `latest`, since who is paused has changed.
    fn look_again(&mut self, latest: Micros) {
        self.overhauls = duty::Search::default();
        let is_any_paused = self.duties.iter().any(Duty::is_paused);
        for duty in &mut self.duties {
            duty.may_be_late = is_any_paused;
            duty.overhauls = 0;
            duty.search = duty::Search {
                retry_at: duty.search.retry_at.min(latest),
                ..Default::default()
            };
        }
    }
}
