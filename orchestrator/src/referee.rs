//! Judges a flight from true positions. It uses none of the planner's geometry.

use rstar::primitives::Rectangle;
use rstar::{PointDistance, RTree};
use scenario::{Model, Scenario};

pub(crate) type Xyz = [f64; 3];

const ARRIVAL_RADIUS_M: f64 = 0.1;
/// Positions are whole micrometres.
const ROUNDING_M: f64 = 2e-6;

pub(crate) fn metres(point: &proto::Point) -> Xyz {
    point.map(|micrometres| f64::from(micrometres) / 1e6)
}

pub(crate) fn distance(a: Xyz, b: Xyz) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

/// What a flight promises; `docs/guarantees.md` gives the reasons.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub separation: f64,
    pub clearance: f64,
}

impl Limits {
    pub fn of(scenario: &Scenario) -> Self {
        let radius = scenario.mission.vehicle.radius;
        // Where only the margin protects, the limit is contact of bodies half the radius in size.
        match (scenario.model, scenario.params.independent_sensing) {
            (Model::Quadrotor, _) => Self {
                separation: radius,
                clearance: radius / 2.0,
            },
            (Model::Ideal, true) => Self {
                separation: radius,
                clearance: radius,
            },
            (Model::Ideal, false) => Self {
                separation: 2.0 * (radius - scenario.params.position_error),
                clearance: radius,
            },
        }
    }
}

/// Finds the closest pair by sweeping along x.
pub(crate) struct Sweep {
    downwash: f64,
    /// Nearly sorted from the last sample.
    order: Vec<usize>,
}

impl Sweep {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            downwash: scenario.mission.vehicle.downwash,
            order: (0..scenario.agents()).collect(),
        }
    }

    /// The least distance, with z divided by the downwash factor, and who has it.
    pub fn closest(&mut self, positions: &[Xyz]) -> Option<(f64, usize, usize)> {
        self.order
            .sort_by(|&a, &b| positions[a][0].total_cmp(&positions[b][0]));
        let squashed = |agent: usize| {
            [
                positions[agent][0],
                positions[agent][1],
                positions[agent][2] / self.downwash,
            ]
        };
        let mut least = f64::INFINITY;
        let mut pair = None;
        for (rank, &a) in self.order.iter().enumerate() {
            for &b in &self.order[rank + 1..] {
                if positions[b][0] - positions[a][0] >= least {
                    break;
                }
                if (positions[b][1] - positions[a][1]).abs() < least
                    && distance(squashed(a), squashed(b)) < least
                {
                    least = distance(squashed(a), squashed(b));
                    pair = Some((a.min(b), a.max(b)));
                }
            }
        }
        pair.map(|(a, b)| (least, a, b))
    }
}

pub(crate) struct Referee {
    pub limits: Limits,
    sweep: Sweep,
    obstacles: RTree<Rectangle<Xyz>>,
    /// Real drones start and end on the floor, which may be outside the bounds.
    bounds: Option<Rectangle<Xyz>>,
    /// Per agent, a place where its clearance was measured, and that clearance.
    last_clearances: Vec<(Xyz, f64)>,
    /// Per agent, the goals that it has yet to visit, the last one first. That one stays.
    goals: Vec<Vec<Xyz>>,
    pub min_separation: Option<f64>,
    pub min_clearance: Option<f64>,
    /// Since when all have been at their last goals.
    pub arrived_at: Option<f64>,
}

impl Referee {
    pub fn new(scenario: &Scenario, from_the_floor: bool) -> Self {
        let rectangle = |b: &planner::Aabb| Rectangle::from_corners(b.min.into(), b.max.into());
        let world = &scenario.mission.world;
        let tasks = &scenario.mission.tasks;
        Self {
            limits: Limits::of(scenario),
            sweep: Sweep::new(scenario),
            obstacles: RTree::bulk_load(world.obstacles().iter().map(rectangle).collect()),
            bounds: (!from_the_floor).then(|| rectangle(&world.bounds())),
            last_clearances: vec![([0.0; 3], f64::NEG_INFINITY); tasks.len()],
            goals: tasks
                .iter()
                .map(|task| task.goals.iter().rev().map(|&goal| goal.into()).collect())
                .collect(),
            min_separation: None,
            min_clearance: None,
            arrived_at: None,
        }
    }

    pub fn is_home(&self, agent: usize, position: Xyz) -> bool {
        matches!(self.goals[agent][..], [goal] if distance(goal, position) <= ARRIVAL_RADIUS_M)
    }

    /// Takes the next sample, and describes a rule that it breaks.
    pub fn judge(&mut self, scenario: &Scenario, time_s: f64, positions: &[Xyz]) -> Option<String> {
        let mut breach = None;
        if let Some((gap, a, b)) = self.sweep.closest(positions) {
            self.min_separation = Some(self.min_separation.map_or(gap, |least| least.min(gap)));
            if gap < self.limits.separation - ROUNDING_M {
                let a = scenario.label(a);
                let b = scenario.label(b);
                let limit = self.limits.separation;
                breach = Some(format!(
                    "{a} and {b} came closer than the limit of {limit:.3} m"
                ));
            }
        }
        let overshoot_max = scenario.mission.vehicle.radius - self.limits.clearance + 1e-4;
        for (agent, &position) in positions.iter().enumerate() {
            let is_on_the_floor =
                self.bounds.is_none() && position[2] < crate::realtime::LOWEST_FLIGHT_M;
            if !is_on_the_floor && self.clearance_is_broken(agent, position) {
                let agent = scenario.label(agent);
                let limit = self.limits.clearance;
                breach = Some(format!(
                    "{agent} came closer to an obstacle than the limit of {limit:.3} m"
                ));
            }
            if self
                .bounds
                .is_some_and(|bounds| bounds.distance_2(&position).sqrt() > overshoot_max)
            {
                breach = Some(format!("{} left the bounds", scenario.label(agent)));
            }
            let goals = &mut self.goals[agent];
            while goals.len() > 1 && distance(goals[goals.len() - 1], position) <= ARRIVAL_RADIUS_M
            {
                goals.pop();
            }
        }
        let all_home = positions
            .iter()
            .enumerate()
            .all(|(agent, &position)| self.is_home(agent, position));
        self.arrived_at = self.arrived_at.or(Some(time_s)).filter(|_| all_home);
        breach
    }

    /// Looks only if the agent has moved far enough that it could have set a new minimum.
    fn clearance_is_broken(&mut self, agent: usize, position: Xyz) -> bool {
        let (place, clearance) = self.last_clearances[agent];
        if self
            .min_clearance
            .is_some_and(|least| clearance - distance(place, position) >= least)
        {
            return false;
        }
        let Some(nearest) = self.obstacles.nearest_neighbor(&position) else {
            return false;
        };
        let clearance = nearest.distance_2(&position).sqrt();
        self.last_clearances[agent] = (position, clearance);
        self.min_clearance = Some(
            self.min_clearance
                .map_or(clearance, |least| least.min(clearance)),
        );
        clearance < self.limits.clearance - ROUNDING_M
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_can_be_broken_and_goals_count_only_in_order() {
        let mut flags = scenario::Overrides {
            agents: Some(2),
            ..Default::default()
        };
        flags.vehicle.downwash = Some(2.0);
        let mut lab = scenario::load("lab".as_ref(), &flags, Model::Ideal).unwrap();
        let verdict = |positions: [Xyz; 2]| {
            Referee::new(&lab, false)
                .judge(&lab, 0.0, &positions)
                .unwrap_or_default()
        };
        assert_eq!(verdict([[3.0, 0.0, 1.0], [3.0, 0.301, 1.0]]), "");
        assert!(verdict([[3.0, 0.0, 1.0], [3.0, 0.299, 1.0]]).contains("agent 0 and agent 1"));
        assert!(
            verdict([[3.0, 0.0, 1.0], [3.0, 0.0, 1.5]]).contains("agent 0 and agent 1"),
            "downwash"
        );
        assert!(
            verdict([[3.0, 0.0, 1.0], [0.75, 0.11, 1.0]])
                .contains("agent 1 came closer to an obstacle")
        );
        assert!(verdict([[4.01, 0.0, 1.0], [3.0, 0.0, 1.0]]).contains("agent 0 left"));

        let goals = [0, 1].map(|agent| Xyz::from(lab.mission.tasks[agent].goals[0]));
        lab.mission.tasks[0].goals.insert(0, [3.0, 2.0, 1.0].into());
        let mut referee = Referee::new(&lab, false);
        for (time, positions) in [
            (1.0, goals),
            (2.0, [[3.0, 2.0, 1.0], goals[1]]),
            (3.0, goals),
            (4.0, goals),
        ] {
            referee.judge(&lab, time, &positions);
        }
        assert_eq!(referee.arrived_at, Some(3.0));
    }
}
