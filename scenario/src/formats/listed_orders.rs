//! The `[[orders]]` tables of a scenario file.

use planner::Order;
use serde::Deserialize;

use super::triple::Triple;
use crate::error::Parsed;
use crate::orders::{TAKE_OFF_HEIGHT_M, TimedOrder};
use crate::settings::Duration;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Action {
    #[default]
    Goto,
    Hold,
    Resume,
    Land,
    Takeoff,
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
}

impl ListedOrder {
    fn resolve(self, swarm: usize) -> Result<TimedOrder, &'static str> {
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
            Action::Land if takes_goals => Order::LandOn(places()),
            Action::Hold => Order::Hold(agents),
            Action::Resume => Order::Resume(agents),
            Action::Land => Order::Land(agents),
        };
        Ok(TimedOrder {
            at: self.at.0,
            order,
        })
    }
}

pub(super) fn resolve(orders: Vec<ListedOrder>, swarm: usize) -> Parsed<Vec<TimedOrder>> {
    let resolve = |(index, order): (usize, ListedOrder)| {
        order
            .resolve(swarm)
            .map_err(|flaw| format!("order {index} (counting from 0) {flaw}"))
    };
    orders.into_iter().enumerate().map(resolve).collect()
}
