//! An order as a user gives it, in a scenario or in flight.

use serde::{Deserialize, Serialize};

use super::{Manner, NamedOrder};
use crate::error::Parsed;
use crate::track::Track;

/// Of a take-off that names none.
const TAKE_OFF_HEIGHT_M: f64 = 1.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    #[default]
    Goto,
    Hold,
    Resume,
    Land,
    Takeoff,
    Follow,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Request {
    /// The sender's choice. An order with a known id is only answered again.
    pub id: u64,
    pub action: Action,
    /// `None` for all.
    #[serde(default)]
    pub agents: Option<Vec<usize>>,
    /// For `Goto`, and for `Land` at chosen places: one for each of the agents.
    #[serde(default)]
    pub goals: Vec<[f64; 3]>,
    /// For `Takeoff`.
    #[serde(default)]
    pub height: Option<f64>,
    /// For `Goto`: a heading in rad for each of the goals.
    #[serde(default)]
    pub yaws: Vec<f64>,
    /// For `Goto`: the seconds that the move is to take.
    #[serde(default)]
    pub duration: Option<f64>,
    /// For `Goto`: whether any of the agents may take any of the goals.
    #[serde(default)]
    pub assign: bool,
    /// For `Follow`: one for each of the agents.
    #[serde(default)]
    pub tracks: Vec<Track>,
}

impl Request {
    /// Checks that its keys fit each other. A flaw is what follows the order's name.
    pub fn resolve(self, swarm: usize) -> Parsed<(NamedOrder, Manner)> {
        let agents = self.agents.unwrap_or_else(|| (0..swarm).collect());
        let (action, count, mut goals) = (self.action, agents.len(), self.goals);
        let takes_goals = action == Action::Goto || (action == Action::Land && !goals.is_empty());
        let has_its_goals = goals.len() == count || (self.assign && goals.len() > count);
        let has_options = !self.yaws.is_empty() || self.duration.is_some() || self.assign;
        let tracks = if action == Action::Follow { count } else { 0 };
        let flaws = [
            (count == 0, "names no agent; leave `agents` out for all"),
            (
                takes_goals && !has_its_goals,
                "needs one goal for each of its agents",
            ),
            (
                !takes_goals && !goals.is_empty(),
                "has a goal, which only the actions `goto` and `land` take",
            ),
            (
                self.height.is_some() && action != Action::Takeoff,
                "has a height, which only the action `takeoff` takes",
            ),
            (
                has_options && action != Action::Goto,
                "has a yaw, a duration or `assign`, which only the action `goto` takes",
            ),
            (
                ![0, goals.len()].contains(&self.yaws.len())
                    || !self.yaws.iter().all(|yaw| yaw.is_finite()),
                "needs one finite yaw for each goal, in rad",
            ),
            (
                self.tracks.len() != tracks,
                "needs the action `follow` and one track for each of its agents, or neither",
            ),
        ];
        if let Some((_, flaw)) = flaws.into_iter().find(|(is_flawed, _)| *is_flawed) {
            return Err(flaw.into());
        }
        self.duration.map(Track::check_duration).transpose()?;
        if action == Action::Takeoff {
            goals = vec![[0.0, 0.0, self.height.unwrap_or(TAKE_OFF_HEIGHT_M)]; count];
        }
        let order = NamedOrder {
            id: self.id,
            action,
            agents,
            goals,
        };
        let manner = Manner {
            yaws: self.yaws,
            duration_s: self.duration,
            assigns: self.assign,
            tracks: self.tracks,
        };
        Ok((order, manner))
    }
}
