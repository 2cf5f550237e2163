//! Orders and the other events, and checkpoints.

use std::sync::Arc;

use planner::basics::Vec3;
use planner::{Coordinator, Event, Itinerary, Order, Steering};
use proto::codec::{self, NO_RUN};
use proto::orders::{self, Action};

use crate::conversion::Wire;
use crate::flight::to_position;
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
            Action::Goto | Action::Follow => Self::GoTo(goals.collect()),
            Action::Takeoff => Self::TakeOff(goals.map(|(agent, goal)| (agent, goal.z)).collect()),
            Action::Land if !form.goals.is_empty() => Self::LandOn(goals.collect()),
            Action::Hold => Self::Hold(agents),
            Action::Resume => Self::Resume(agents),
            Action::Land => Self::Land(agents),
        }
    }
}

impl Wire for scenario::Track {
    type Form = orders::Track;

    fn to_wire(&self) -> Self::Form {
        orders::Track {
            times: self.times.clone(),
            positions: self.positions.to_wire(),
            yaws: self.yaws.clone(),
        }
    }

    fn from_wire(form: &Self::Form) -> Self {
        Self {
            times: form.times.clone(),
            positions: Wire::from_wire(&form.positions),
            yaws: form.yaws.clone(),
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
        orders::Event::Unseen(agent) => Event::Unseen(agent),
        orders::Event::Steer(form) => {
            let mut steering = Steering::default();
            steering.time = form.time;
            steering.position = form.position.as_ref().map(to_position);
            steering.velocity = to_position(&form.velocity);
            steering.acceleration = to_position(&form.acceleration);
            steering.keeps_goal = form.keeps_goal;
            Event::Steer(form.agent, steering)
        }
        orders::Event::Turn(turn) => Event::Turn(turn.agent, f64::from(turn.yaw) / 1e6),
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
