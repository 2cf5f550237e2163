//! Where one agent has yet to go.

use std::ops::Range;

use planner::basics::{ARRIVAL_RADIUS_M, Micros, Vec3};
use proto::Xyz;
use scenario::Scenario;

fn is_near(a: Xyz, b: Xyz) -> bool {
    (Vec3::from(a) - Vec3::from(b)).norm() <= ARRIVAL_RADIUS_M
}

pub(super) struct Goals {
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
    since: Micros,
    /// After a take-off, any place at the goal's height will do.
    needs_only_height: bool,
    /// A drone that has been steered is right to stay anywhere.
    is_steered: bool,
    /// Whether it has left the mission.
    pub is_down: bool,
}

impl Goals {
    pub fn listed(scenario: &Scenario, agent: usize) -> Self {
        if scenario.mission.floor.is_some_and(|floor| floor.waits) {
            return Self::down();
        }
        let goals = &scenario.mission.tasks[agent].goals;
        let via = (0..goals.len()).flat_map(|goal| scenario.mission.via(agent, goal));
        Self {
            total: goals.len() * scenario.params.laps as usize,
            set: scenario.goals_set_for(agent),
            via: via.rev().map(|&point| point.into()).collect(),
            ..Self::ordered(goals.iter().map(|&goal| goal.into()).collect(), 0)
        }
    }

    pub fn ordered(list: Vec<Xyz>, time: Micros) -> Self {
        Self {
            total: list.len(),
            set: 0..list.len(),
            list,
            reached: 0,
            via: Vec::new(),
            since: time,
            needs_only_height: false,
            is_steered: false,
            is_down: false,
        }
    }

    pub fn take_off(height: f64, time: Micros) -> Self {
        Self {
            needs_only_height: true,
            ..Self::ordered(vec![[0.0, 0.0, height]], time)
        }
    }

    pub fn steered() -> Self {
        Self {
            is_steered: true,
            ..Self::ordered(Vec::new(), 0)
        }
    }

    pub fn down() -> Self {
        Self {
            is_down: true,
            ..Self::ordered(Vec::new(), 0)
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
    pub fn ahead(&self, [x, y, _]: Xyz) -> impl DoubleEndedIterator<Item = Xyz> {
        let goal = self.goal().map(|goal| match self.needs_only_height {
            true => [x, y, goal[2]],
            false => goal,
        });
        self.via.iter().copied().chain(goal)
    }

    fn is_at_its_goal(&self, position: Xyz) -> bool {
        self.goal()
            .is_some_and(|goal| match self.needs_only_height {
                true => (goal[2] - position[2]).abs() <= ARRIVAL_RADIUS_M,
                false => is_near(goal, position),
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
    pub fn observe(&mut self, time: Micros, position: Xyz, mut reach: impl FnMut(Micros)) {
        let is_passed = |via: &mut Xyz| is_near(*via, position);
        while self.via.pop_if(is_passed).is_some() {}
        while self.reached < self.total && self.is_at_its_goal(position) {
            let took = time - std::mem::replace(&mut self.since, time);
            if self.set.contains(&(self.reached % self.list.len())) && !self.needs_only_height {
                reach(took);
            }
            self.reached += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn goals_count_only_in_order() {
        let [first, last] = [[3.0, 2.0, 1.0], [0.0, 0.0, 1.0]];
        let mut goals = Goals::ordered(vec![first, last], 0);
        let mut took = Vec::new();
        for (time, position, is_home) in [(1, last, false), (2, first, false), (5, last, true)] {
            goals.observe(time, position, |span| took.push(span));
            assert_eq!(goals.is_home(position), is_home);
        }
        assert_eq!(took, [2, 3]);
    }
}
