//! Hands out the waypoints of mode `ordered`, and has the routes changed when it must.
//!
//! The routes in force have passed the validator, so `execution` can fly them all. A new goal or a
//! change of the `zones` only starts a `search`. Until one succeeds, the old routes stand.

mod duty;
mod events;
mod execution;
mod landing;
mod rejoining;
mod rerouting;
pub(crate) mod search;
mod steering;
#[cfg(test)]
mod tests;
mod zones;

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::duty::{Duty, Errand};
use self::execution::Execution;

use self::search::Job;
use self::steering::Helm;
use super::coordinator::{Frames, velocity_in};
use super::ground::Ground;
use super::neighbours::Neighbours;
use super::subgoal::Subgoals;
use super::tracks::Track;
use crate::params::Micros;
use crate::routes::action_graph::Routing;
use crate::routes::itinerary::Itinerary;
use crate::routes::zone::{self, Zone};
use crate::world::event::Verdict;
use crate::world::geometry::{Segment, Vec3};

/// The rest of the coordination state. A change of routes can move subgoals back.
pub(super) struct Scene<'a> {
    pub itinerary: &'a Itinerary,
    /// How many have been applied, this one included.
    pub frame: u64,
    pub time: Micros,
    /// A drone in its column counts as at its gate.
    pub positions: &'a [Vec3],
    pub frames: &'a Frames,
    pub ground: &'a Ground,
    pub neighbours: &'a Neighbours,
    pub subgoals: &'a mut Subgoals,
    /// Per agent, whether its subgoal is on its waypoint.
    pub reached: &'a mut [bool],
    pub tracks: &'a [Option<Track>],
}

impl Scene<'_> {
    fn claim(&self, agent: usize) -> Segment {
        Segment::new(self.positions[agent], self.subgoals.point(agent))
    }

    fn velocity(&self, agent: usize) -> Vec3 {
        velocity_in(self.frames, self.frame, agent)
    }

    /// Leaves the agent only this point of holding.
    fn reset(&mut self, agent: usize, point: Vec3) {
        self.subgoals
            .reset(agent, self.positions[agent], point, self.neighbours);
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dispatcher {
    execution: Execution,
    pub waypoints: Vec<Vec3>,
    /// How many waypoints have been handed out.
    pub moves: u64,
    duties: Vec<Duty>,

    helms: Vec<Option<Helm>>,
    zones: Vec<Zone>,
    /// Of the last few orders, the oldest first.
    pub verdicts: VecDeque<Verdict>,
    /// The search that has begun, and has yet to take effect.
    job: Option<Arc<Job>>,
    /// The work that is still to go into refining the routes.
    refinement: u64,
    /// Whether a goal or a route has changed since the last search began.
    has_news: bool,
    /// Whether an event of this frame has changed who is paused.
    is_stale: bool,
}

impl Dispatcher {
    pub fn new(itinerary: &Itinerary, routing: &Routing) -> Self {
        let agents = itinerary.mission.tasks.len();
        Self {
            execution: Execution::new(routing.legs[0].clone()),
            waypoints: itinerary.starts(),
            moves: 0,
            duties: Vec::from_iter((0..agents).map(|agent| Duty::first(itinerary, agent))),

            helms: vec![None; agents],
            zones: Vec::new(),
            verdicts: VecDeque::new(),
            job: None,
            refinement: 0,
            has_news: false,
            is_stale: false,
        }
    }

    pub fn is_well_formed(&self, agents: usize) -> bool {
        let graph = self.execution.graph();
        self.execution.is_well_formed(agents)
            && [self.waypoints.len(), self.duties.len(), self.helms.len()] == [agents; 3]
            && search::are_well_formed(&self.duties, &self.zones)
            && self.job.iter().all(|job| job.is_well_formed(graph))
    }

    pub fn goal(&self, agent: usize) -> Vec3 {
        self.duties[agent].goal
    }

    pub fn has_landed(&self, agent: usize) -> bool {
        self.duties[agent].errand == Errand::Landed
    }

    pub fn falling(&self) -> impl Iterator<Item = usize> {
        self.zones.iter().filter_map(zones::faller_in)
    }

    /// Whether its route leads through its via points to its goal.
    fn is_served(&self, agent: usize) -> bool {
        let ahead = self.execution.ahead(agent).iter().map(|step| step.to);
        self.duties[agent].is_served_by([self.waypoints[agent]].into_iter().chain(ahead))
    }

    fn has_no_way_left(&self, agent: usize) -> bool {
        self.execution.ahead(agent).is_empty() && self.is_served(agent)
    }

    /// Whether something is to follow once the drone is at its waypoint in person.
    pub fn is_visiting(&self, agent: usize) -> bool {
        let duty = &self.duties[agent];
        match duty.flies_on {
            true => duty.is_served_by([self.waypoints[agent]].into_iter()),
            false => (duty.has_more || duty.is_landing()) && self.has_no_way_left(agent),
        }
    }

    pub fn is_done(&self, reached: &[bool]) -> bool {
        let mut duties = self.duties.iter().enumerate();
        duties.all(|(agent, duty)| match duty.errand {
            Errand::Landed | Errand::Lost => true,
            _ if duty.is_landing() || duty.has_a_helm() => false,
            _ => !duty.has_more && reached[agent] && self.has_no_way_left(agent),
        })
    }

    /// The agent that keeps this one from taking its next step.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        self.execution.waits_for(agent)
    }

    /// `visited` says which of the visiting agents have been at their waypoints.
    pub fn advance(&mut self, scene: &mut Scene, routing: &Routing, visited: &[bool]) {
        let takes_events = scene.itinerary.params.takes_events(self.duties.len());
        self.note_visits(scene, routing, visited);
        if takes_events {
            self.tend_helms(scene);
            self.tend_strays(scene);
            self.count_frame(scene);
            self.is_stale |= zones::update(&mut self.zones, scene, &self.duties);
            if std::mem::take(&mut self.is_stale) {
                self.start_over(scene);
            }
            self.finish_search(scene);
        }
        self.hand_out(scene);
        if takes_events {
            self.begin_search(scene);
        }
    }

    fn hand_out(&mut self, scene: &mut Scene) {
        for agent in 0..self.duties.len() {
            let Some((index, to)) = self.execution.due(agent, scene.reached) else {
                continue;
            };
            let line = Segment::new(scene.subgoals.point(agent), to);
            let radius = scene.itinerary.pace.vehicles[agent].radius;
            if self.job.iter().all(|job| index < job.limits[agent])
                && scene.ground.is_flying(agent)
                && !self.is_visiting(agent)
                && !zone::bar(&self.zones, agent, radius, &line)
            {
                self.execution.begin(agent, scene.reached);
                self.waypoints[agent] = to;
                self.moves += 1;
                scene.subgoals.all[agent].turn = self.moves;
            }
        }
        for (agent, duty) in self.duties.iter_mut().enumerate() {
            let subgoal = scene.subgoals.point(agent);
            let is_left = |via: &mut Vec3| *via == subgoal && *via != self.waypoints[agent];
            while let Some(via) = duty.via.pop_front_if(is_left) {
                scene.subgoals.all[agent].gates.add(via);
            }
        }
    }

    fn count_frame(&mut self, scene: &Scene) {
        for duty in &mut self.duties {
            let was_cut_off = duty.is_cut_off();
            duty.count_frame(scene.itinerary.params.state_period);
            self.has_news |= duty.is_cut_off() != was_cut_off;
        }
    }

    fn note_visits(&mut self, scene: &mut Scene, routing: &Routing, visited: &[bool]) {
        let itinerary = scene.itinerary;
        let agents = 0..self.duties.len();
        let has_visited = |this: &Self, agent: usize| {
            visited[agent] && scene.reached[agent] && this.is_visiting(agent)
        };
        let leg = self.duties.iter().filter_map(Duty::leg).min();
        let is_in_leg = |this: &Self, agent: usize| this.duties[agent].leg() == leg;
        let is_awaited = |agent| is_in_leg(self, agent) && !has_visited(self, agent);
        let leg_is_over = !agents.clone().any(is_awaited);
        let mut moved_on = 0;
        for agent in agents {
            let may_go_on = !itinerary.params.sync || (leg_is_over && is_in_leg(self, agent));
            let (duty, position) = (&self.duties[agent], scene.positions[agent]);
            let is_left_behind =
                |index| !itinerary.params.sync || leg.is_none_or(|leg| leg > index);
            match duty.errand {
                Errand::Listed(index)
                    if duty.is_as_near_as_may_be(position) && is_left_behind(index) =>
                {
                    self.duties[agent].take_listed(itinerary, agent, index + 1)
                }
                _ if !has_visited(self, agent) => {}
                Errand::Listed(index) if may_go_on => {
                    self.duties[agent].take_listed(itinerary, agent, index + 1);
                    self.has_news = true;
                    moved_on += 1;
                }
                Errand::Landing | Errand::LandingOnPad => {
                    self.duties[agent].errand = Errand::Landed
                }
                _ => {}
            }
        }
        if moved_on == self.duties.len()
            && let Some(planned) = leg.and_then(|leg| routing.legs.get(leg + 1))
        {
            self.execution = Execution::new(planned.clone());
            self.job = None;
        }
    }
}
