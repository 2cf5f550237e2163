//! The `[[orders]]` tables of a scenario file.

use std::path::{Path, PathBuf};

use planner::basics::seconds;
use serde::Deserialize;

use super::track_csv::read_track;
use super::triple::Triple;
use crate::error::Parsed;
use crate::orders::{Action, Request, TimedOrder};
use crate::settings::Duration;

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

/// A key that is written as in `agent = 0`, or as in `agents = [0]`.
fn one_or_many<T>(name: &str, one: Option<T>, many: Option<Vec<T>>) -> Parsed<Option<Vec<T>>> {
    match (one, many) {
        (Some(_), Some(_)) => Err(format!("has both `{name}` and `{name}s`; keep one")),
        (one, many) => Ok(one.map(|one| vec![one]).or(many)),
    }
}

impl ListedOrder {
    fn resolve(self, swarm: usize, folder: &Path) -> Parsed<TimedOrder> {
        let goals = one_or_many("goal", self.goal, self.goals)?.unwrap_or_default();
        let mut yaws = one_or_many("yaw", self.yaw, self.yaws)?.unwrap_or_default();
        if let Some(yaw) = self.yaw {
            yaws.resize(goals.len().max(1), yaw);
        }
        let read = |file| read_track(&folder.join(file)).map_err(|error| format!("names {error}"));
        let request = Request {
            id: 0,
            action: self.action,
            agents: one_or_many("agent", self.agent, self.agents)?,
            goals: goals.iter().map(|goal| goal.0.into()).collect(),
            height: self.height,
            yaws,
            duration: self.duration.map(|duration| seconds(duration.0)),
            assign: self.assign,
            tracks: self.files.iter().map(read).collect::<Parsed<_>>()?,
        };
        let (mut order, manner) = request.resolve(swarm)?;
        order.goals.extend(
            manner
                .tracks
                .iter()
                .map(|track| <[f64; 3]>::from(track.end())),
        );
        if order.goals.len() > order.agents.len() {
            return Err("needs one goal for each of its agents".into());
        }
        Ok(TimedOrder {
            at: self.at.0,
            order: order.for_the_agents(),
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
            .resolve(swarm, folder)
            .map_err(|flaw| format!("order {index} (counting from 0) {flaw}"))
    };
    orders.into_iter().enumerate().map(resolve).collect()
}
