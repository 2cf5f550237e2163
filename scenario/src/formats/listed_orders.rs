//! The `[[orders]]` tables of a scenario file.

use planner::Order;
use serde::Deserialize;

use super::native::Triple;
use crate::error::Parsed;
use crate::orders::TimedOrder;
use crate::settings::Duration;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Action {
    #[default]
    Goto,
    Hold,
    Resume,
    Land,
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
        let order = match self.action {
            _ if agents.is_empty() => return Err("names no agent; leave `agents` out for all"),
            Action::Goto if goals.len() != agents.len() => {
                return Err(
                    "needs one goal for each of its agents, as in `agent = 0` and `goal = [1, 2, 1]`",
                );
            }
            Action::Goto => Order::GoTo(
                agents
                    .into_iter()
                    .zip(goals.iter().map(|goal| goal.0))
                    .collect(),
            ),
            _ if !goals.is_empty() => {
                return Err("has a goal, which only the action `goto` takes; drop one of them");
            }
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
