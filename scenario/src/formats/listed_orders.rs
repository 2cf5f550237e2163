//! The `[[orders]]` tables of a scenario file.

use std::path::{Path, PathBuf};

use planner::Order;
use planner::basics::seconds;
use serde::Deserialize;

use super::track_csv::read_track;
use super::triple::Triple;
use crate::error::Parsed;
use crate::orders::{Manner, TAKE_OFF_HEIGHT_M, TimedOrder};
use crate::settings::Duration;
use crate::track::Track;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Action {
    #[default]
    Goto,
    Hold,
    Resume,
    Land,
    Takeoff,
    Follow,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ListedOrder {
    at: Duration,
    #[serde(default)]
    action: Action,
    agent: Option<usize>,
    agents: Option<Vec<usize>>,
    goal: Option<Triple>,
    goals: Option<Vec<Triple>>,
    height: Option<f64>,
    yaw: Option<f64>,
    yaws: Option<Vec<f64>>,
    duration: Option<Duration>,
    #[serde(default)]
    assign: bool,
    #[serde(default)]
    files: Vec<PathBuf>,
}

impl ListedOrder {
    /// With as many yaws as goals.
    fn manner(&self, folder: &Path) -> Parsed<Manner> {
        let goals = self.goals.as_ref().map_or(1, Vec::len);
        let yaws = match (self.yaw, &self.yaws) {
            (Some(_), Some(_)) => return Err("has both `yaw` and `yaws`; keep one".into()),
            (Some(yaw), None) => vec![yaw; goals],
            (None, yaws) => yaws.clone().unwrap_or_default(),
        };
        if ![0, goals].contains(&yaws.len()) || !yaws.iter().all(|yaw| yaw.is_finite()) {
            return Err("needs one finite yaw for each goal, in rad".into());
        }
        let mut manner = Manner {
            yaws,
            duration_s: self.duration.map(|duration| seconds(duration.0)),
            assigns: self.assign,
            tracks: Vec::new(),
        };
        if !manner.is_plain() && !matches!(self.action, Action::Goto) {
            return Err(
                "has a yaw, a duration or `assign`, which only the action `goto` takes".into(),
            );
        }
        if let Some(duration_s) = manner.duration_s {
            Track::check_duration(duration_s)?;
        }
        if matches!(self.action, Action::Follow) == self.files.is_empty() {
            return Err("needs both the action `follow` and its `files`, or neither".into());
        }
        for file in &self.files {
            let track = read_track(&folder.join(file));
            manner
                .tracks
                .push(track.map_err(|error| format!("names {error}"))?);
        }
        Ok(manner)
    }

    fn resolve(self, swarm: usize, manner: Manner) -> Result<TimedOrder, &'static str> {
        let agents = match (self.agent, self.agents) {
            (Some(_), Some(_)) => return Err("has both `agent` and `agents`; keep one"),
            (Some(agent), None) => vec![agent],
            (None, agents) => agents.unwrap_or_else(|| (0..swarm).collect()),
        };
        let goals = match (self.goal, self.goals) {
            (Some(_), Some(_)) => return Err("has both `goal` and `goals`; keep one"),
            (Some(goal), None) => vec![goal],
            (None, goals) => goals.unwrap_or_default(),
        };
        let places = || {
            agents
                .iter()
                .copied()
                .zip(goals.iter().map(|goal| goal.0))
                .collect()
        };
        let takes_goals = match self.action {
            Action::Land => !goals.is_empty(),
            action => matches!(action, Action::Goto),
        };
        let order = match self.action {
            _ if agents.is_empty() => return Err("names no agent; leave `agents` out for all"),
            Action::Follow if manner.tracks.len() != agents.len() => {
                return Err("needs one of its `files` for each of its agents");
            }
            _ if takes_goals && goals.len() != agents.len() => {
                return Err(
                    "needs one goal for each of its agents, as in `agent = 0` and `goal = [1, 2, 1]`",
                );
            }
            _ if !takes_goals && !goals.is_empty() => {
                return Err(
                    "has a goal, which only the actions `goto` and `land` take; drop one of them",
                );
            }
            Action::Takeoff => {
                let height = self.height.unwrap_or(TAKE_OFF_HEIGHT_M);
                Order::TakeOff(agents.iter().map(|&agent| (agent, height)).collect())
            }
            _ if self.height.is_some() => {
                return Err(
                    "has a height, which only the action `takeoff` takes; drop one of them",
                );
            }
            Action::Goto => Order::GoTo(places()),
            Action::Follow => {
                let ends = manner.tracks.iter().map(|track| track.end());
                Order::GoTo(agents.into_iter().zip(ends).collect())
            }
            Action::Land if takes_goals => Order::LandOn(places()),
            Action::Hold => Order::Hold(agents),
            Action::Resume => Order::Resume(agents),
            Action::Land => Order::Land(agents),
        };
        Ok(TimedOrder {
            at: self.at.0,
            order,
            manner,
        })
    }
}

/// Their files are named from `folder`.
pub(super) fn resolve(
    orders: Vec<ListedOrder>,
    swarm: usize,
    folder: &Path,
) -> Parsed<Vec<TimedOrder>> {
    let resolve = |(index, order): (usize, ListedOrder)| {
        order
            .manner(folder)
            .and_then(|manner| Ok(order.resolve(swarm, manner)?))
            .map_err(|flaw| format!("order {index} (counting from 0) {flaw}"))
    };
    orders.into_iter().enumerate().map(resolve).collect()
}
