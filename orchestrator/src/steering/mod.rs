//! Gathers the steering of a flight: users' commands, tracks, headings and seeded controllers.
//! All of it goes to the bridge as commands, which the agents cannot tell apart.

mod drawn;
mod play;
mod request;
mod timed;

use std::collections::BTreeMap;

use planner::basics::{Micros, Vec3, wrapped};
use proto::orders::{Commands, Steering, Turn};
use scenario::Scenario;

pub(crate) use self::drawn::Controllers;
pub(crate) use self::play::Play;
pub(crate) use self::request::read;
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

/// The commands that have yet to go to the bridge.
pub(crate) struct Outbox {
    steerings: BTreeMap<usize, Steering>,
    /// No later command need follow a turn, so it goes out until a frame has it.
    turns: BTreeMap<usize, Turn>,
    /// Per agent, the last that a frame had.
    turned: Vec<Option<Turn>>,
    has_news: bool,
}

impl Outbox {
    pub fn new(scenario: &Scenario) -> Self {
        let mut outbox = Self {
            steerings: BTreeMap::new(),
            turns: BTreeMap::new(),
            turned: vec![None; scenario.agents()],
            has_news: false,
        };
        for (&agent, &yaw) in &scenario.yaws {
            outbox.turn(agent, yaw);
        }
        outbox
    }

    /// `time` is on the bridge's clock.
    pub fn add(&mut self, time: Micros, wish: &Wish) {
        let point =
            |vector: Vec3| proto::to_point(vector / (vector.amax() / MAGNITUDE_MAX).max(1.0));
        if wish.moves() {
            let steering = Steering {
                agent: wish.agent,
                time,
                position: wish.position.map(point),
                velocity: point(wish.velocity.unwrap_or_default()),
                acceleration: point(wish.acceleration),
                keeps_goal: wish.keeps_goal,
            };
            self.steerings.insert(wish.agent, steering);
            self.has_news = true;
        }
        if let Some(yaw) = wish.yaw {
            self.turn(wish.agent, yaw);
        }
    }

    pub fn turn(&mut self, agent: usize, yaw: f64) {
        let turn = Turn {
            agent,
            yaw: (wrapped(yaw) * 1e6).round() as i32,
        };
        if self.turns.contains_key(&agent)
            || self
                .turned
                .get(agent)
                .is_some_and(|last| *last != Some(turn))
        {
            self.turns.insert(agent, turn);
            self.has_news = true;
        }
    }

    /// Call it with each frame's.
    pub fn note_turns(&mut self, turns: impl Iterator<Item = Turn>) {
        for turn in turns {
            if let Some(last) = self.turned.get_mut(turn.agent) {
                *last = Some(turn);
            }
        }
        self.turns
            .retain(|&agent, turn| self.turned[agent] != Some(*turn));
        self.has_news |= !self.turns.is_empty();
    }

    /// The last heading that a drone has been told, in rad.
    pub fn heading(&self, agent: usize) -> Option<f64> {
        let turn = self.turns.get(&agent).copied().or(self.turned[agent])?;
        Some(f64::from(turn.yaw) / 1e6)
    }

    /// Whether any drone has been told a heading.
    pub fn has_turned(&self) -> bool {
        self.turned.iter().any(Option::is_some)
    }

    pub fn take(&mut self) -> Option<Commands> {
        std::mem::take(&mut self.has_news).then(|| Commands {
            steerings: std::mem::take(&mut self.steerings).into_values().collect(),
            turns: self.turns.values().copied().collect(),
        })
    }
}
