//! Orders and the other events, and checkpoints.

use std::sync::Arc;

use basics::Vec3;
use planner::{Coordinator, Event, Itinerary, Order};
use proto::codec::{self, NO_RUN};
use proto::orders::{self, Action};

use crate::conversion::Wire;
use crate::setup::Setup;

/// The form's id is left at 0, and it must name its agents.
impl Wire for Order {
    type Form = orders::Order;

    fn to_wire(&self) -> Self::Form {
        let points =
            |goals: &[(usize, Vec3)]| goals.iter().map(|(_, goal)| goal.to_wire()).collect();
        let (action, goals) = match self {
            Self::GoTo(goals) => (Action::Goto, points(goals)),
            Self::LandOn(places) => (Action::Land, points(places)),
            Self::TakeOff(heights) => (
                Action::Takeoff,
                heights.iter().map(|&(_, z)| [0.0, 0.0, z]).collect(),
            ),
            Self::Hold(_) => (Action::Hold, Vec::new()),
            Self::Resume(_) => (Action::Resume, Vec::new()),
            Self::Land(_) => (Action::Land, Vec::new()),
            _ => unreachable!("{self:?} has no form on the wire"),
        };
        orders::Order {
            id: 0,
            action,
            agents: Some(self.agents().collect()),
            goals,
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        let agents = form.agents.clone().unwrap_or_default();
        let goals = agents
            .iter()
            .copied()
            .zip(form.goals.iter().map(Vec3::from_wire));
        match form.action {
            Action::Goto => Self::GoTo(goals.collect()),
            Action::Takeoff => Self::TakeOff(goals.map(|(agent, goal)| (agent, goal.z)).collect()),
            Action::Land if !form.goals.is_empty() => Self::LandOn(goals.collect()),
            Action::Hold => Self::Hold(agents),
            Action::Resume => Self::Resume(agents),
            Action::Land => Self::Land(agents),
        }
    }
}

pub fn to_event(form: &orders::Event) -> Event {
    match *form {
        orders::Event::Order(ref order) => Event::Order(Order::from_wire(order)),
        orders::Event::Absent(agent) => Event::Absent(agent),
        orders::Event::Back(agent) => Event::Back(agent),
        orders::Event::Lost(agent) => Event::Lost(agent),
        orders::Event::Recalled(agent) => Event::Recalled(agent),
        orders::Event::Armed(agent) => Event::Armed(agent),
        orders::Event::Trimmed(agent) => Event::Trimmed(agent),
        orders::Event::Parked(agent) => Event::Parked(agent),
    }
}

/// The state as a checkpoint holds it.
pub fn store(state: &Coordinator) -> Option<Vec<u8>> {
    Some(codec::encode(NO_RUN, &state.checkpoint()?))
}

/// `None` if the bytes are not a state of this run.
pub fn restore(setup: &Setup, stored: &[u8]) -> Option<(Arc<Itinerary>, Coordinator)> {
    let (_, checkpoint) = codec::decode::<planner::Checkpoint>(stored).ok()?;
    let tasks = checkpoint.tasks().to_vec();
    (tasks.len() == setup.agents).then_some(())?;
    checkpoint.resume(setup.mission(tasks), setup.params.clone())
}
