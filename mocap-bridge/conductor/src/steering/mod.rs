//! Gathers the steering of a flight: users' commands, tracks, headings and seeded controllers.
//! All of it rides with the frames as commands, which the agents cannot tell apart.

mod drawn;
mod play;
mod request;
mod timed;

use std::collections::BTreeMap;

use planner::basics::{Micros, Vec3, wrapped};
use planner::{Event, Steering};
use scenario::Scenario;

pub(crate) use self::drawn::Controllers;
pub(crate) use self::play::Play;
pub(crate) use self::request::wishes;
pub(crate) use self::timed::{Move, check_size, in_step, timed_moves};

/// In SI units, so that millionths fit their integers.
const MAGNITUDE_MAX: f64 = 2000.0;

/// What is asked of one drone. With neither a position nor a velocity, it only turns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wish {
    pub agent: usize,
    pub position: Option<Vec3>,
    pub velocity: Option<Vec3>,
    pub acceleration: Vec3,
    pub yaw: Option<f64>,
    /// Whether it leads to the drone's goal, and does not replace that.
    pub keeps_goal: bool,
}

impl Wish {
    pub fn moves(&self) -> bool {
        self.position.is_some() || self.velocity.is_some()
    }
}

/// The commands that have yet to ride with a frame. Of each drone, the newest counts.
pub(crate) struct Outbox {
    steerings: BTreeMap<usize, Steering>,
    turns: BTreeMap<usize, f64>,
    /// Per agent, the last that a frame had.
    turned: Vec<Option<f64>>,
}

impl Outbox {
    pub fn new(scenario: &Scenario) -> Self {
        let mut outbox = Self {
            steerings: BTreeMap::new(),
            turns: BTreeMap::new(),
            turned: vec![None; scenario.agents()],
        };
        for (&agent, &yaw) in &scenario.yaws {
            outbox.turn(agent, yaw);
        }
        outbox
    }

    /// `time` is on the bridge's clock.
    pub fn add(&mut self, time: Micros, wish: &Wish) {
        // In whole millionths, as a recording keeps them.
        let rounded = |vector: Vec3| {
            proto::to_position(&proto::to_point(
                vector / (vector.amax() / MAGNITUDE_MAX).max(1.0),
            ))
        };
        if wish.moves() {
            let mut steering = Steering::default();
            steering.time = time;
            steering.position = wish.position.map(rounded);
            steering.velocity = rounded(wish.velocity.unwrap_or_default());
            steering.acceleration = rounded(wish.acceleration);
            steering.keeps_goal = wish.keeps_goal;
            self.steerings.insert(wish.agent, steering);
        }
        if let Some(yaw) = wish.yaw {
            self.turn(wish.agent, yaw);
        }
    }

    pub fn turn(&mut self, agent: usize, yaw: f64) {
        let yaw = f64::from((wrapped(yaw) * 1e6).round() as i32) / 1e6;
        if self.turns.contains_key(&agent)
            || self
                .turned
                .get(agent)
                .is_some_and(|last| *last != Some(yaw))
        {
            self.turns.insert(agent, yaw);
        }
    }

    /// The last heading that a drone has been told, in rad.
    pub fn heading(&self, agent: usize) -> Option<f64> {
        self.turns.get(&agent).copied().or(self.turned[agent])
    }

    pub fn take(&mut self) -> Vec<Event> {
        let steerings = std::mem::take(&mut self.steerings).into_iter();
        let mut events: Vec<_> = steerings
            .map(|(agent, steering)| Event::Steer(agent, steering))
            .collect();
        for (agent, yaw) in std::mem::take(&mut self.turns) {
            self.turned[agent] = Some(yaw);
            events.push(Event::Turn(agent, yaw));
        }
        events
    }
}
