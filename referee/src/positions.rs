//! Judges the true positions: separation, clearance and bounds.

use planner::{Aabb, World};
use proto::Xyz;
use rstar::primitives::Rectangle;
use rstar::{AABB, PointDistance, RTree};
use scenario::Scenario;

use crate::breach::Breach;
use crate::limits::{LOWEST_FLIGHT_M, Limits};
use crate::sweep::{Sweep, distance};

/// Positions are whole micrometres.
const ROUNDING_M: f64 = 2e-6;
/// What rises no more than this above a drone's ground is part of it.
const BUMP_M: f64 = 0.03;
/// A map's floor may be thousands of boxes. So near the ground, obstacles are sought only this far.
const SOUGHT_M: f64 = 0.6;

pub struct Referee {
    pub limits: Limits,
    sweep: Sweep,
    obstacles: RTree<Rectangle<Xyz>>,
    /// Real drones start and end on the floor, which may be outside the bounds.
    bounds: Option<Rectangle<Xyz>>,
    /// Per agent, how far its centre may pass the bounds.
    overshoots_max: Vec<f64>,
    /// Per agent, a place where its clearance was measured, and that clearance.
    last_clearances: Vec<(Xyz, f64)>,
    is_landing: Vec<bool>,
    /// Per agent, whether it has been told to land, and so may touch what lies below it.
    may_stand: Vec<bool>,
    pub min_separation: Option<f64>,
    pub min_clearance: Option<f64>,
}

fn rectangle(solid: &Aabb) -> Rectangle<Xyz> {
    Rectangle::from_corners(solid.min.into(), solid.max.into())
}

pub fn index_obstacles(world: &World) -> RTree<Rectangle<Xyz>> {
    RTree::bulk_load(world.obstacles().iter().map(rectangle).collect())
}

impl Referee {
    pub fn new(scenario: &Scenario, from_the_floor: bool) -> Self {
        let world = &scenario.mission.world;
        let tasks = &scenario.mission.tasks;
        let limits = Limits::of(scenario);
        let radii = scenario.mission.vehicles().map(|vehicle| vehicle.radius);

        Self {
            overshoots_max: radii
                .zip(&limits.clearances)
                .map(|(radius, clearance)| radius - clearance + 1e-4)
                .collect(),
            limits,
            sweep: Sweep::new(scenario),
            obstacles: index_obstacles(world),
            bounds: (!from_the_floor).then(|| rectangle(&world.bounds())),
            last_clearances: vec![([0.0; 3], f64::NEG_INFINITY); tasks.len()],
            is_landing: vec![false; tasks.len()],
            may_stand: vec![false; tasks.len()],
            min_separation: None,
            min_clearance: None,
        }
    }

    /// Whether the drone stands, or has been told to land.
    pub fn note_landing(&mut self, agent: usize, is_landing: bool) {
        self.is_landing[agent] = is_landing;
        self.may_stand[agent] |= is_landing;
    }

    /// Takes the next sample, and returns a rule that it breaks.
    pub fn judge(&mut self, positions: &[Xyz]) -> Option<Breach> {
        let mut breach = None;
        if let Some(gap) = self.sweep.closest(positions) {
            self.min_separation = Some(self.min_separation.map_or(gap, |least| least.min(gap)));
            let shares = &self.limits.separation_shares;
            let pair = self.sweep.too_close(positions, gap, shares, ROUNDING_M);
            breach = pair.map(|(agents, limit)| Breach::Separation { agents, limit });
        }
        for (agent, &position) in positions.iter().enumerate() {
            if self.clearance_is_broken(agent, position) {
                breach = Some(Breach::Clearance {
                    agent,
                    limit: self.limits.clearances[agent],
                });
            }
            if self.bounds.is_some_and(|bounds| {
                bounds.distance_2(&position).sqrt() > self.overshoots_max[agent]
            }) {
                breach = Some(Breach::Bounds { agent });
            }
        }
        breach
    }

    /// Looks only if the agent has moved far enough that it could have set a new minimum, or broken its limit.
    fn clearance_is_broken(&mut self, agent: usize, position: Xyz) -> bool {
        let (place, clearance) = self.last_clearances[agent];
        if self.min_clearance.is_some_and(|least| {
            clearance - distance(place, position) >= least.max(self.limits.clearances[agent])
        }) {
            return false;
        }
        let ground = self.ground_under(agent, position);
        let sought_m = ground.map_or(f64::MAX, |_| SOUGHT_M.max(self.limits.clearances[agent]));
        let is_ground = |obstacle: &Rectangle<Xyz>| {
            ground.is_some_and(|top| obstacle.upper()[2] <= top + BUMP_M)
        };
        let nearest = self
            .obstacles
            .nearest_neighbor_iter_with_distance_2(&position)
            .take_while(|(_, squared)| squared.sqrt() <= sought_m)
            .find(|(obstacle, _)| !is_ground(obstacle));
        let Some(clearance) = nearest.map(|(_, squared)| squared.sqrt()) else {
            return false;
        };
        if ground.is_none() {
            self.may_stand[agent] &= self.is_landing[agent];
            self.last_clearances[agent] = (position, clearance);
        }
        self.min_clearance = Some(
            self.min_clearance
                .map_or(clearance, |least| least.min(clearance)),
        );
        clearance < self.limits.clearances[agent] - ROUNDING_M
    }

    /// The height of what lies straight below a drone, if it is near that and may touch it.
    fn ground_under(&self, agent: usize, [x, y, z]: Xyz) -> Option<f64> {
        let is_near_the_floor = self.bounds.is_none() && z < LOWEST_FLIGHT_M;
        let highest = match (is_near_the_floor, self.may_stand[agent]) {
            // A map may show the floor itself, and a little too high.
            (true, _) => LOWEST_FLIGHT_M,
            (false, true) => z + self.overshoots_max[agent],
            (false, false) => return None,
        };
        let lowest = z - LOWEST_FLIGHT_M.max(2.0 * self.limits.clearances[agent]);
        let line = AABB::from_corners([x, y, lowest], [x, y, highest]);
        let below = self.obstacles.locate_in_envelope_intersecting(&line);
        let tops = below
            .map(|obstacle| obstacle.upper()[2])
            .filter(|&top| top <= highest);
        tops.chain(is_near_the_floor.then_some(0.0))
            .reduce(f64::max)
    }
}

#[cfg(test)]
mod tests {
    use scenario::Model;

    use super::*;

    #[test]
    fn each_rule_can_be_broken() {
        let mut flags = scenario::Overrides {
            agents: Some(2),
            ..Default::default()
        };
        flags.vehicle.downwash = Some(2.0);
        let lab = scenario::load("lab".as_ref(), &flags, Model::Ideal).unwrap();
        let verdict = |positions: [Xyz; 2]| {
            Referee::new(&lab, false)
                .judge(&positions)
                .map_or(String::new(), |breach| breach.describe(&lab))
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

        let mut mixed = lab.clone();
        mixed.mission.individuals.entry(1).or_default().radius = Some(0.3);
        let breaks = |second: Xyz| {
            Referee::new(&mixed, false)
                .judge(&[[3.0, 0.0, 1.0], second])
                .is_some()
        };
        assert!(breaks([3.0, 0.449, 1.0]) && !breaks([3.0, 0.451, 1.0]));
        assert!(breaks([1.549, 0.75, 1.0]) && !breaks([1.551, 0.75, 1.0]));
    }

    #[test]
    fn near_the_floor_only_the_ground_itself_may_be_touched() {
        let flags = scenario::Overrides {
            agents: Some(1),
            ..Default::default()
        };
        let mut scenario = scenario::load("lab".as_ref(), &flags, Model::Crazyflie).unwrap();
        let low_box = Aabb::spanning([1.0, -1.0, 0.0].into(), [2.0, 1.0, 0.12].into());
        let floor = Aabb::spanning([-3.0, -3.0, -0.1].into(), [3.0, 3.0, 0.01].into());
        scenario.mission.world =
            World::new(scenario.mission.world.bounds(), vec![low_box, floor]).into();
        let judged = |position: Xyz| {
            let mut referee = Referee::new(&scenario, true);
            let is_broken = referee.judge(&[position]).is_some();
            (
                is_broken,
                referee.min_clearance.map(|metres| (metres * 100.0).round()),
            )
        };
        assert_eq!(judged([0.97, 0.0, 0.0]), (true, Some(3.0)));
        assert_eq!(judged([0.8, 0.0, 0.0]), (false, Some(20.0)));
        assert_eq!(judged([1.5, 0.0, 0.12]), (false, None));
    }
}
