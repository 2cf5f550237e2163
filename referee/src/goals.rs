//! Where one agent has yet to go.

use std::ops::Range;

use proto::Xyz;
use scenario::Scenario;

use crate::sweep::distance;

const ARRIVAL_RADIUS_M: f64 = 0.1;

pub(crate) struct Goals {
    /// Empty while it lands, at a place of its own choice.
    list: Vec<Xyz>,
    /// Those that count. The others only lead from the floor and back.
    set: Range<usize>,
    /// How many it has reached, and how many it is to, through all laps.
    reached: usize,
    total: usize,
    /// The via points that it has yet to pass, the last one first.
    via: Vec<Xyz>,
    /// When it reached the last, or was given a new one.
    since_s: f64,
    /// After a take-off, any place at the goal's height will do.
    pub needs_only_height: bool,
    /// A drone that has been steered is right to stay anywhere.
    pub is_steered: bool,
    /// Whether it has left the mission.
    pub is_down: bool,
}

impl Goals {
    pub fn listed(scenario: &Scenario, agent: usize) -> Self {
        let goals = &scenario.mission.tasks[agent].goals;
        let via = (0..goals.len()).flat_map(|goal| scenario.mission.via(agent, goal));
        Self {
            total: goals.len() * scenario.params.laps as usize,
            set: scenario.goals_set_for(agent),
            via: via.rev().map(|&point| point.into()).collect(),
            ..Self::ordered(goals.iter().map(|&goal| goal.into()).collect(), 0.0)
        }
    }

    pub fn ordered(list: Vec<Xyz>, time_s: f64) -> Self {
        Self {
            total: list.len(),
            set: 0..list.len(),
            list,
            reached: 0,
            via: Vec::new(),
            since_s: time_s,
            needs_only_height: false,
            is_steered: false,
            is_down: false,
        }
    }

    fn goal(&self) -> Option<Xyz> {
        let index = self.reached.min(self.total.checked_sub(1)?);
        Some(self.list[index % self.list.len()])
    }

    pub fn next_via(&self) -> Option<Xyz> {
        self.via.last().copied()
    }

    /// Its next goal, and the via points that it has yet to pass. A take-off leads straight up.
    pub fn ahead(&self, [x, y, _]: Xyz) -> Vec<Xyz> {
        let goal = self.goal().map(|goal| match self.needs_only_height {
            true => [x, y, goal[2]],
            false => goal,
        });
        self.via.iter().copied().chain(goal).collect()
    }

    fn is_at_its_goal(&self, position: Xyz) -> bool {
        self.goal()
            .is_some_and(|goal| match self.needs_only_height {
                true => (goal[2] - position[2]).abs() <= ARRIVAL_RADIUS_M,
                false => distance(goal, position) <= ARRIVAL_RADIUS_M,
            })
    }

    pub fn is_taking_off(&self) -> bool {
        self.needs_only_height && self.reached < self.total
    }

    pub fn is_landing(&self) -> bool {
        self.list.is_empty() && !self.is_steered
    }

    pub fn is_home(&self, position: Xyz) -> bool {
        self.is_down
            || self.is_steered
            || (self.reached == self.total && self.is_at_its_goal(position))
    }

    /// Shows `reach` the time that each goal took which it has now come to.
    pub fn observe(&mut self, time_s: f64, position: Xyz, mut reach: impl FnMut(f64)) {
        let is_passed = |via: &mut Xyz| distance(*via, position) <= ARRIVAL_RADIUS_M;
        while self.via.pop_if(is_passed).is_some() {}
        while self.reached < self.total && self.is_at_its_goal(position) {
            let took_s = time_s - std::mem::replace(&mut self.since_s, time_s);
            if self.set.contains(&(self.reached % self.list.len())) && !self.needs_only_height {
                reach(took_s);
            }
            self.reached += 1;
        }
    }
}
