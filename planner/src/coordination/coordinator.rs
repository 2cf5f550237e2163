//! The coordination state that every agent computes for the whole swarm (the paper's Algorithm 1).

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use crate::basics::seconds;
use crate::coordination::dispatch::search::Search;
use crate::coordination::dispatch::{Dispatcher, Scene};
use crate::coordination::ground::{Ground, Phase};
use crate::coordination::guide::Guide;

use crate::coordination::holding::turning_place;
use crate::coordination::neighbours::Neighbours;
use crate::coordination::paper::PaperRules;
use crate::coordination::subgoal::Subgoals;
use crate::coordination::tracks::{Sighting, Track};
use crate::coordination::visits::Visits;
use crate::params::{Micros, Mode};
use crate::routes::grid::{SNAP_M, flight_bounds};
use crate::routes::itinerary::{Course, Itinerary};
use crate::world::column::Column;
use crate::world::event::{Event, Verdict};
use crate::world::geometry::{Aabb, Vec3};
use crate::world::path::Path;
use crate::world::steering::Steering;

/// Velocities come from frames this many apart, which averages the noise.
const VELOCITY_SPAN: usize = 4;

/// In mode `ordered`, subgoals take this many strides in the first state. Its cells bind for a whole
/// lease, so they should already leave room for where the drones are going.
const FIRST_PASSES: usize = 24;

/// Every agent's position at one time.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Frame {
    time: Micros,
    pub positions: Vec<Vec3>,
}

/// The last few, the newest first.
pub(super) type Frames = [Frame; VELOCITY_SPAN + 1];

/// A replica of the coordination state. Replicas that get the same steps hold the same bits.
pub struct Coordinator {
    pub(super) itinerary: Arc<Itinerary>,
    pub(super) guide: Guide,
    pub(super) paper: Option<PaperRules>,
    pub(super) subgoals: Subgoals,
    pub(super) neighbours: Neighbours,
    pub(super) neighbour_range: Vec3,
    pub(super) frames: Frames,
    pub(super) reached: Vec<bool>,
    pub(super) visits: Visits,
    pub(crate) ground: Ground,
    /// The newest, with each drone that is in its column put at its gate.
    route_positions: Vec<Vec3>,
    /// Per mover, once it has been seen.
    pub(crate) tracks: Vec<Option<Track>>,
    /// Per agent, the last that it was told to turn to.
    pub(super) headings: Vec<Option<f64>>,
    /// Those that the newest frame has where they were last seen.
    pub(super) unseen: Vec<usize>,
    /// For the next frame.
    events: Vec<Event>,
    pub(super) steps: u64,
    pub(super) digest: u64,
    /// The time of the checkpoint that it goes on from. It has not seen the states before.
    pub(crate) resumed_at: Option<Micros>,
}

impl Coordinator {
    /// The state before the first frame.
    pub fn new(itinerary: Arc<Itinerary>) -> Self {
        let starts = itinerary.starts();
        let paper = PaperRules::new(&itinerary);
        let range = itinerary
            .pace
            .neighbour_range(itinerary.params.position_error);
        Self {
            guide: Guide::new(&itinerary),
            subgoals: Subgoals::new(itinerary.clone()),
            neighbour_range: paper.as_ref().map_or(range, PaperRules::neighbour_range),
            paper,
            neighbours: Neighbours::new(&itinerary.mission.world.bounds(), starts.len()),
            frames: std::array::from_fn(|_| Frame {
                time: 0,
                positions: starts.clone(),
            }),
            reached: vec![true; starts.len()],
            visits: Visits::new(starts.len()),
            ground: Ground::new(&itinerary),
            route_positions: starts.clone(),
            tracks: vec![None; itinerary.mission.movers.len()],
            headings: vec![None; starts.len()],
            unseen: Vec::new(),
            events: Vec::new(),
            resumed_at: None,
            steps: 0,
            digest: 0,
            itinerary,
        }
    }

    /// Takes an event that comes with the next frame. Orders, steering and drop-outs are ignored unless
    /// [`Params::takes_events`](crate::Params::takes_events).
    pub fn announce(&mut self, event: Event) {
        self.ground.hear(&event);
        if let Event::Turn(agent, yaw) = event
            && let Some(heading) = self.headings.get_mut(agent).filter(|_| yaw.is_finite())
        {
            *heading = Some(yaw);
            self.digest = digest_of(self.digest, [Vec3::repeat(yaw); 3]);
        }
        let is_a_gap = matches!(event, Event::Unseen(_));
        if is_a_gap || self.itinerary.params.takes_events(self.reached.len()) {
            self.events.push(event);
        }
    }

    /// Takes where a mover was last seen, and when, as the next frame has it. There is no plan until
    /// each has been seen.
    ///
    /// # Panics
    /// If the mission has no such mover.
    pub fn sight(&mut self, mover: usize, time: Micros, position: Vec3) {
        let sighting = Sighting { position, time };
        self.tracks[mover]
            .get_or_insert_with(|| Track::new(sighting))
            .update(sighting);
        self.digest = digest_of(self.digest, [position; 3]);
    }

    /// Applies the next frame: every agent's position, measured at `time`. Skip none.
    ///
    /// In mode `c`, waypoints advance only at steps that are given `agreed`: the agents that all
    /// replicas list in [`reached`](Self::reached). The other modes ignore it.
    ///
    /// # Panics
    /// If there is not one position, and one entry of `agreed`, per agent.
    pub fn step(
        &mut self,
        time: Micros,
        positions: impl IntoIterator<Item = Vec3>,
        agreed: Option<&[bool]>,
    ) {
        self.frames.rotate_right(1);
        let frame = &mut self.frames[0];
        frame.time = time;
        frame.positions.clear();
        frame.positions.extend(positions);
        let positions = &self.frames[0].positions;
        let agents = self.reached.len();
        assert_eq!(positions.len(), agents, "a frame holds every agent");
        assert!(agreed.is_none_or(|agreed| agreed.len() == agents));
        self.steps += 1;
        self.unseen.clear();
        self.events.retain(|event| {
            if let Event::Unseen(agent) = *event {
                self.unseen.push(agent);
                self.digest = digest_of(self.digest, [Vec3::repeat(agent as f64); 3]);
            }
            !matches!(event, Event::Unseen(_))
        });
        self.neighbours.rebuild(positions.iter().copied());

        let is_first = self.steps == 1 && self.itinerary.params.mode == Mode::Ordered;
        let passes = if is_first { FIRST_PASSES } else { 1 };
        for _ in 0..passes {
            self.advance(agreed);
        }
        for (agent, &position) in self.frames[0].positions.iter().enumerate() {
            let points = [position, self.waypoint(agent), self.subgoal(agent)];
            self.digest = digest_of(self.digest, points);
            if let Some(wish) = self.steering(agent) {
                let position = wish.position.unwrap_or(position);
                self.digest = digest_of(self.digest, [position, wish.velocity, wish.acceleration]);
            }
        }
    }

    /// Hands out at most one waypoint per agent, and moves each subgoal by at most one stride.
    fn advance(&mut self, agreed: Option<&[bool]>) {
        if self.may_dodge() {
            self.subgoals
                .all
                .iter_mut()
                .for_each(|one| one.is_loose = true);
        }
        let itinerary = &*self.itinerary;
        let Frame {
            time,
            ref positions,
        } = self.frames[0];
        self.ground
            .route_positions(positions, &self.subgoals.all, &mut self.route_positions);
        self.subgoals
            .follow(&self.route_positions, self.guide.waypoints());
        match (&mut self.guide, &itinerary.course) {
            (Guide::Ordered(dispatcher), Course::Ordered(routing)) => {
                let mut scene = Scene {
                    itinerary,
                    frame: self.steps,
                    time,
                    positions: &self.route_positions,
                    frames: &self.frames,
                    ground: &self.ground,
                    neighbours: &self.neighbours,
                    subgoals: &mut self.subgoals,
                    reached: &mut self.reached,
                    tracks: &self.tracks,
                };
                for event in self.events.drain(..) {
                    dispatcher.hear(&mut scene, &event);
                }
                dispatcher.advance(&mut scene, routing, &self.visits.are_over);
            }
            (Guide::Grid(_), Course::Lockstep(_)) if self.ground.is_busy() => {}
            (Guide::Grid(router), Course::Lockstep(layout)) => {
                let is_silent = itinerary.params.mode != Mode::Communication;
                if let Some(reached) = is_silent.then_some(&self.reached[..]).or(agreed) {
                    router.advance(itinerary, layout, reached);
                }
            }
            _ => unreachable!("the guide is made for the course"),
        }
        let waypoints = self.guide.waypoints();
        let (routed, index) = (&self.route_positions, &self.neighbours);
        match &mut self.paper {
            Some(paper) => paper.advance(&mut self.subgoals.all, routed, waypoints, index),
            None => self.subgoals.advance(routed, waypoints, index),
        }
        self.visits.note(itinerary, &self.guide, time, positions);
        // On the grid, a goal between two legs is reached by the drone in person.
        let is_visit = matches!(&self.guide, Guide::Grid(router) if router.is_visiting());
        for (agent, reached) in self.reached.iter_mut().enumerate() {
            *reached = self.subgoals.point(agent) == waypoints[agent]
                && (!is_visit || self.visits.are_over[agent]);
        }
        self.ground.advance(
            itinerary,
            positions,
            &self.subgoals.all,
            |agent| self.guide.has_landed(agent),
            || self.guide.is_done(&self.reached),
        );
    }

    fn dispatcher(&self) -> Option<&Dispatcher> {
        self.guide.dispatcher()
    }

    /// The search for new routes that has begun, if no caller has had it yet. One that nobody runs is
    /// run by the [`step`](Self::step) at which it takes effect, to the same bits.
    pub fn take_search(&self) -> Option<Search> {
        self.dispatcher()?.take_search(&self.itinerary)
    }

    /// Whether a search has begun, and has yet to take effect.
    pub fn is_searching(&self) -> bool {
        self.dispatcher().is_some_and(Dispatcher::is_searching)
    }

    /// Whether the next step would have to run a search, or wait for one that is running.
    pub fn awaits_search(&self) -> bool {
        self.dispatcher()
            .is_some_and(|dispatcher| dispatcher.awaits_search(self.steps + 1))
    }

    /// Why the agent cannot reach its goal for now, in words such as "mover 0 stands on it".
    pub fn obstruction(&self, agent: usize) -> Option<String> {
        Some(self.dispatcher()?.obstruction(agent)?.to_string())
    }

    /// The agent that has stopped on this one's goal, if that is its [obstruction](Self::obstruction).
    pub fn blocker(&self, agent: usize) -> Option<usize> {
        self.dispatcher()?.obstruction(agent)?.blocker()
    }

    /// Those of the last four orders, the oldest first.
    pub fn verdicts(&self) -> impl Iterator<Item = &Verdict> {
        self.dispatcher()
            .into_iter()
            .flat_map(|dispatcher| &dispatcher.verdicts)
    }

    /// The heading that the agent was last told to turn to, in rad counter-clockwise from +x.
    pub fn heading(&self, agent: usize) -> Option<f64> {
        self.headings[agent]
    }

    /// Its command that has not lapsed, whether it follows that or not.
    pub(crate) fn steering(&self, agent: usize) -> Option<Steering> {
        self.dispatcher()?.steering(agent)
    }

    pub(crate) fn is_steered(&self, agent: usize) -> bool {
        self.dispatcher()
            .is_some_and(|dispatcher| dispatcher.is_steered(agent))
    }

    /// Visits every agent in the region, and some beside it.
    pub(crate) fn for_each_near(&self, region: &Aabb, visit: impl FnMut(usize)) {
        self.neighbours.for_each_near(region, visit);
    }

    /// Whether an agent that was told to land is at its place.
    pub fn has_landed(&self, agent: usize) -> bool {
        self.ground.phase(agent) == Phase::Standing
    }

    /// The drones that follow no plans any more, and are not yet down.
    pub(crate) fn falling(&self) -> impl Iterator<Item = usize> {
        self.dispatcher().into_iter().flat_map(Dispatcher::falling)
    }

    /// `None` while the agent flies its route.
    pub(crate) fn column(&self, agent: usize) -> Option<Column> {
        let mission = &self.itinerary.mission;
        let lowest_z = flight_bounds(mission, &self.itinerary.params).min.z;
        (!self.ground.is_flying(agent))
            .then(|| Column::below(mission, self.subgoal(agent), lowest_z))
    }

    /// What it was made from.
    pub fn itinerary(&self) -> &Itinerary {
        &self.itinerary
    }

    /// The number of frames applied.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// A hash of every state so far.
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// Per agent, whether its subgoal has reached its waypoint: the paper's `e_i`.
    pub fn reached(&self) -> &[bool] {
        &self.reached
    }

    /// The point of its route that the agent's subgoal is heading for.
    pub fn waypoint(&self, agent: usize) -> Vec3 {
        self.guide.waypoints()[agent]
    }

    /// The point that the agent is flying toward.
    pub fn subgoal(&self, agent: usize) -> Vec3 {
        self.subgoals.point(agent)
    }

    /// How many waypoints have been handed out. It stands still when the swarm does.
    pub fn progress(&self) -> u64 {
        self.guide.moves()
    }

    /// Whether every subgoal is at its agent's last goal.
    pub fn is_finished(&self) -> bool {
        self.guide.is_done(&self.reached) && !self.ground.is_busy()
    }

    /// The agent that holds this one up, if any.
    pub fn waits_for(&self, agent: usize) -> Option<usize> {
        if !self.reached[agent] {
            return self.subgoals.all[agent].blocker;
        }
        if let Some(other) = self.guide.waits_for(agent) {
            return Some(other);
        }
        let task = &self.itinerary.mission.tasks[agent];
        if (self.waypoint(agent) - task.stop(task.goals.len())).amax() <= SNAP_M {
            return None;
        }
        self.reached.iter().position(|reached| !reached)
    }

    /// Whether the agent's subgoal is at the end of its leg.
    pub(crate) fn is_at_a_goal(&self, agent: usize) -> bool {
        let goal = self.guide.goal(&self.itinerary, agent);
        (self.subgoal(agent) - goal).amax() <= SNAP_M
    }

    /// Copies the agent's holding until that turns back. Returns the place up to which plans may end on it.
    pub(crate) fn copy_holding(&self, agent: usize, copy: &mut Path) -> f64 {
        let holding = &self.subgoals.all[agent].holding;
        copy.copy(holding, turning_place(holding));
        self.subgoals.fixed_m(agent)
    }

    pub(crate) fn is_unseen(&self, agent: usize) -> bool {
        self.unseen.contains(&agent)
    }

    pub(crate) fn time(&self) -> Micros {
        self.frames[0].time
    }

    pub(crate) fn position(&self, agent: usize) -> Vec3 {
        self.frames[0].positions[agent]
    }

    pub(crate) fn velocity(&self, agent: usize) -> Vec3 {
        velocity_in(&self.frames, self.steps, agent)
    }
}

/// As of the newest of this many frames.
pub(super) fn velocity_in(frames: &Frames, steps: u64, agent: usize) -> Vec3 {
    let now = &frames[0];
    let then = &frames[VELOCITY_SPAN.min(steps.max(1) as usize - 1)];
    (now.positions[agent] - then.positions[agent]) / seconds(now.time - then.time).max(1e-3)
}

fn digest_of(seed: u64, points: [Vec3; 3]) -> u64 {
    let mut bytes = [0; 72];
    for (chunk, coordinate) in bytes.chunks_exact_mut(8).zip(points.iter().flatten()) {
        chunk.copy_from_slice(&coordinate.to_le_bytes());
    }
    XxHash64::oneshot(seed, &bytes)
}
