//! An order that names its agents, between what a user asks and what the planner takes.

use std::fmt;

use planner::basics::Vec3;

use super::Action;

#[derive(Clone)]
pub struct NamedOrder {
    pub id: u64,
    pub action: Action,
    pub agents: Vec<usize>,
    /// For `Takeoff`, only their heights count.
    pub goals: Vec<[f64; 3]>,
}

impl NamedOrder {
    pub fn of(id: u64, order: &planner::Order) -> Self {
        use planner::Order::*;
        let points = |goals: &[(usize, Vec3)]| goals.iter().map(|&(_, goal)| goal.into()).collect();
        let (action, goals) = match order {
            GoTo(goals) => (Action::Goto, points(goals)),
            LandOn(places) => (Action::Land, points(places)),
            TakeOff(heights) => (
                Action::Takeoff,
                heights.iter().map(|&(_, z)| [0.0, 0.0, z]).collect(),
            ),
            Hold(_) => (Action::Hold, Vec::new()),
            Resume(_) => (Action::Resume, Vec::new()),
            _ => (Action::Land, Vec::new()),
        };
        let agents = order.agents().collect();
        Self {
            id,
            action,
            agents,
            goals,
        }
    }

    /// To them, a track is an order to its end. It is played as steering.
    pub fn for_the_agents(&self) -> planner::Order {
        use planner::Order::*;
        let agents = self.agents.clone();
        let goals = self
            .agents
            .iter()
            .copied()
            .zip(self.goals.iter().copied().map(Vec3::from));
        match self.action {
            Action::Goto | Action::Follow => GoTo(goals.collect()),
            Action::Takeoff => TakeOff(goals.map(|(agent, goal)| (agent, goal.z)).collect()),
            Action::Land if !self.goals.is_empty() => LandOn(goals.collect()),
            Action::Hold => Hold(agents),
            Action::Resume => Resume(agents),
            Action::Land => Land(agents),
        }
    }
}

/// As `mc-swarm order` takes it, cut short if it is long.
impl fmt::Display for NamedOrder {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const NAMED_MAX: usize = 6;
        out.write_str(&format!("{:?}", self.action).to_lowercase())?;
        for (index, agent) in self.agents.iter().enumerate() {
            match self.goals.get(index) {
                _ if index == NAMED_MAX => return out.write_str(" and more"),
                Some([.., z]) if self.action == Action::Takeoff => {
                    write!(out, " {agent} to {z:.2} m")?
                }
                Some([x, y, z]) => write!(out, " {agent}={x:.2},{y:.2},{z:.2}")?,
                None => write!(out, " {agent}")?,
            }
        }
        Ok(())
    }
}
