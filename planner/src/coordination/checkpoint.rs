//! A coordination state that can be stored, so that a restarted agent need not replay the flight.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::coordinator::{Coordinator, Frames};
use super::dispatch::Dispatcher;

use super::ground::Ground;
use super::guide::Guide;
use super::subgoal::Subgoal;
use super::tracks::Track;
use super::visits::Visits;
use crate::params::Params;
use crate::routes::action_graph::{self, Routing};
use crate::routes::itinerary::{Course, Itinerary};
use crate::routes::pace::Pace;
use crate::world::mission::{Mission, Task};

/// All of a [`Coordinator`] but the world, the vehicles and the parameters. Its serialised form is
/// only for the release that made it.
#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    tasks: Vec<Task>,
    pace: Pace,
    routing: Arc<Routing>,
    expected_s: f64,
    dispatcher: Dispatcher,
    subgoals: Vec<Subgoal>,

    frames: Frames,
    reached: Vec<bool>,
    visits: Visits,
    ground: Ground,
    tracks: Vec<Option<Track>>,
    headings: Vec<Option<f64>>,
    steps: u64,
    digest: u64,
}

impl Coordinator {
    /// `None` outside mode `ordered`.
    pub fn checkpoint(&self) -> Option<Checkpoint> {
        let itinerary = self.itinerary();
        let Course::Ordered(routing) = &itinerary.course else {
            return None;
        };
        Some(Checkpoint {
            tasks: itinerary.mission.tasks.clone(),
            pace: itinerary.pace.clone(),
            routing: routing.clone(),
            expected_s: itinerary.expected_s,
            dispatcher: self.guide.dispatcher()?.clone(),
            subgoals: self.subgoals.all.clone(),

            frames: self.frames.clone(),
            reached: self.reached.clone(),
            visits: self.visits.clone(),
            ground: self.ground.clone(),
            tracks: self.tracks.clone(),
            headings: self.headings.clone(),
            steps: self.steps,
            digest: self.digest,
        })
    }
}

impl Checkpoint {
    /// Every agent's task.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// The state again, with its itinerary. `None` if it does not fit the mission.
    ///
    /// A [`Window`](crate::Window) gives no plan from it until a lease of frames has been applied.
    pub fn resume(self, mission: Mission, params: Params) -> Option<(Arc<Itinerary>, Coordinator)> {
        if mission.tasks != self.tasks
            || mission.movers.len() != self.tracks.len()
            || mission.validate().is_err()
            || !self.is_well_formed()
        {
            return None;
        }
        let itinerary = Arc::new(Itinerary {
            mission,
            params,
            pace: self.pace,
            course: Course::Ordered(self.routing),
            expected_s: self.expected_s,
            digest: Default::default(),
        });
        let mut state = Coordinator::new(itinerary.clone());
        state.guide = Guide::Ordered(self.dispatcher);
        state.subgoals.all = self.subgoals;

        state.frames = self.frames;
        state.reached = self.reached;
        state.visits = self.visits;
        state.ground = self.ground;
        state.tracks = self.tracks;
        state.headings = self.headings;
        state.steps = self.steps;
        state.digest = self.digest;
        state.resumed_at = (self.steps > 0).then(|| state.time());
        Some((itinerary, state))
    }

    fn is_well_formed(&self) -> bool {
        let agents = self.tasks.len();
        let lengths = [
            self.pace.vehicles.len(),
            self.subgoals.len(),
            self.reached.len(),
            self.headings.len(),
        ];
        let (mut frames, mut legs) = (self.frames.iter(), self.routing.legs.iter());
        lengths == [agents; 4]
            && self
                .subgoals
                .iter()
                .all(|one| !one.holding.points().is_empty())
            && frames.all(|frame| frame.positions.len() == agents)
            && legs.all(|leg| action_graph::is_well_formed(leg, agents))
            && self.dispatcher.is_well_formed(agents)
            && self.ground.is_well_formed(agents)
            && self.visits.is_well_formed(agents)
    }
}
