//! Judges the plans: their limits, their separation, their approach to movers, and how well the vehicles keep to them.

use std::collections::VecDeque;

use planner::basics::{Micros, Vec3};
use planner::{Trajectory, Vehicle};
use proto::{Frame, Xyz};
use scenario::{Scenario, SkewedClock};

use crate::breach::Breach;
use crate::closing::{Closing, Instant};
use crate::course::{Course, Path, extremes};
use crate::limits::Limits;
use crate::sweep::Sweep;

/// What a solver may get wrong, in m/s, m/s² and m/s³.
const LIMIT_TOLERANCES: [f64; 3] = [1e-3, 0.02, 0.1];
/// Positions are whole micrometres, and a clock ticks in microseconds.
const ROUNDING_M: f64 = 5e-5;
/// A plan that is not flown is put a multiple of this away, beyond any world.
const NOWHERE_M: f64 = 1e4;
/// Half a minute, after which the bridge has forgotten the plans that are missing.
const PENDING_MAX: usize = 3000;

#[derive(Clone, Copy)]
pub struct Stray {
    pub agent: usize,
    pub metres: f64,
}

pub struct PlanReferee {
    vehicles: Vec<Vehicle>,
    limits: Limits,
    courses: Vec<(Course, SkewedClock)>,
    /// Per agent, whether its vehicle no longer follows plans.
    pub is_excused: Vec<bool>,
    sweep: Sweep,
    closing: Closing,
    /// True positions, on the bridge's clock, whose plans may still be on their way.
    pending: VecDeque<(Micros, Vec<Xyz>)>,
    /// The furthest that a vehicle has been from its plan.
    pub worst_stray: Option<Stray>,
    /// The same, since this was last taken.
    pub recent_stray: Option<Stray>,
    pub min_separation: Option<f64>,
}

impl PlanReferee {
    /// `epoch` is when the run was set up.
    pub fn new(scenario: &Scenario, epoch: Micros) -> Self {
        let tasks = scenario.mission.tasks.iter().enumerate();
        let courses = tasks.map(|(agent, task)| {
            let height = scenario
                .mission
                .floor
                .map_or(task.start.z, |floor| floor.height);
            (
                Course::hovering(task.start.xy().push(height)),
                scenario.faults.clock(agent, epoch),
            )
        });
        Self {
            vehicles: scenario.mission.vehicles().collect(),
            limits: Limits::of(scenario),
            courses: courses.collect(),
            is_excused: vec![false; scenario.agents()],
            sweep: Sweep::new(scenario),
            closing: Closing::new(scenario),
            pending: VecDeque::new(),
            worst_stray: None,
            recent_stray: None,
            min_separation: None,
        }
    }

    pub fn add_plan(&mut self, agent: usize, plan: &Trajectory) -> Result<(), Breach> {
        let plan = Path::from(plan);
        self.courses[agent].0.add(plan);
        let vehicle = &self.vehicles[agent];
        let limits = [
            ("speed", vehicle.max_vel),
            ("acceleration", vehicle.max_acc),
            (
                "jerk",
                vehicle.max_jerk.unwrap_or(Vec3::repeat(f64::INFINITY)),
            ),
        ];
        for (order, reached) in extremes(&plan).into_iter().enumerate() {
            let (quantity, limit) = limits[order];
            if let Some(axis) =
                (0..3).find(|&axis| reached[axis] > limit[axis] + LIMIT_TOLERANCES[order])
            {
                return Err(Breach::Limit {
                    agent,
                    quantity,
                    reached: reached[axis],
                    limit: limit[axis],
                });
            }
        }
        Ok(())
    }

    pub fn add_frame(&mut self, frame: &Frame) {
        self.closing.add_frame(frame.time, &frame.movers);
    }

    pub fn add_sample(&mut self, time: Micros, positions: &[Xyz]) {
        if self.pending.len() == PENDING_MAX {
            self.pending.pop_front();
        }
        self.pending.push_back((time, positions.to_vec()));
    }

    /// Call when every plan that starts by `time` has been added.
    pub fn judge_until(&mut self, time: Micros) -> Result<(), Breach> {
        while let Some((time, positions)) = self.pending.pop_front_if(|sample| sample.0 <= time) {
            self.judge(time, &positions)?;
        }
        Ok(())
    }

    /// The stray, if it was beyond what the plans were made for.
    pub fn excess_stray(&self) -> Option<Stray> {
        self.worst_stray
            .filter(|stray| stray.metres > self.limits.tracking_error + ROUNDING_M)
    }

    fn judge(&mut self, time: Micros, positions: &[Xyz]) -> Result<(), Breach> {
        let mut planned = Vec::with_capacity(positions.len());
        for (agent, (course, clock)) in self.courses.iter_mut().enumerate() {
            let (wanted, velocity) = course.motion(clock.at(time));
            if self.is_excused[agent] {
                planned.push([NOWHERE_M * (agent + 1) as f64; 3]);
                continue;
            }
            let plan = &course.flying;
            let start = plan.start + time - clock.at(time);
            let instant = Instant {
                time,
                position: wanted,
                velocity,
                origin: plan.position,
                start,
                end: start + 5 * plan.piece,
            };
            if let Some(mover) = self
                .closing
                .flown_into(&instant, self.vehicles[agent].radius)
            {
                return Err(Breach::FlewInto { agent, mover });
            }
            let metres = (Vec3::from(positions[agent]) - wanted).norm();
            for worst in [&mut self.worst_stray, &mut self.recent_stray] {
                if worst.is_none_or(|worst| metres > worst.metres) {
                    *worst = Some(Stray { agent, metres });
                }
            }
            planned.push(wanted.into());
        }
        let Some(gap) = self
            .sweep
            .closest(&planned)
            .filter(|&gap| gap < NOWHERE_M / 2.0)
        else {
            return Ok(());
        };
        self.min_separation = Some(self.min_separation.map_or(gap, |least| least.min(gap)));
        // The proof assumes the stated error, so past that only the true separation is a breach.
        if let Some(shares) = &self.limits.plan_separation_shares
            && let Some((agents, limit)) = self.sweep.too_close(&planned, gap, shares, ROUNDING_M)
            && self.excess_stray().is_none()
        {
            return Err(Breach::PlanSeparation { agents, limit });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use scenario::{Model, Overrides};

    use super::*;

    const STARTS: [Xyz; 2] = [[-2.5, -0.5, 1.0], [2.5, 0.5, 1.0]];

    fn referee() -> PlanReferee {
        let flags = Overrides {
            agents: Some(2),
            ..Overrides::default()
        };
        let mut lab = scenario::load("lab".as_ref(), &flags, Model::Quadrotor).unwrap();
        lab.params.position_error = 0.03;
        PlanReferee::new(&lab, 0)
    }

    fn along_x(position: Xyz, accelerations: [f64; 5]) -> Trajectory {
        let from = planner::Motion {
            position: position.into(),
            ..Default::default()
        };
        Trajectory::from_accelerations(0, 200_000, &from, accelerations.map(|a| Vec3::x() * a))
    }

    #[test]
    fn a_plan_that_is_too_fast_or_too_hard_is_a_breach() {
        let broken = |accelerations| match referee().add_plan(0, &along_x(STARTS[0], accelerations))
        {
            Err(Breach::Limit { quantity, .. }) => quantity,
            _ => "",
        };
        assert_eq!(broken([5.0, 0.0, -5.0, 0.0, 0.0]), "");
        assert_eq!(broken([3.0, 3.0, -3.0, -3.0, 0.0]), "speed");
        assert_eq!(broken([-2.0, 6.0, -4.0, 0.0, 0.0]), "acceleration");
    }

    #[test]
    fn a_jerk_limit_refuses_steps_and_steep_ramps() {
        let broken = |knots: [f64; 5], is_ramped| {
            let mut referee = referee();
            referee.vehicles[0].max_jerk = Some(Vec3::repeat(20.0));
            let plan = match is_ramped {
                true => Trajectory::from_ramps(
                    0,
                    200_000,
                    &Default::default(),
                    knots.map(|a| Vec3::x() * a),
                ),
                false => along_x(STARTS[0], knots),
            };
            matches!(
                referee.add_plan(0, &plan),
                Err(Breach::Limit {
                    quantity: "jerk",
                    ..
                })
            )
        };
        assert!(!broken([0.0, 2.0, -2.0, 0.0, 0.0], true));
        assert!(broken([0.0, 2.1, -2.1, 0.0, 0.0], true));
        assert!(broken([1.0, 0.0, -1.0, 0.0, 0.0], false));
    }

    #[test]
    fn a_stray_is_measured_against_the_plan_in_force() {
        let mut referee = referee();
        referee.add_sample(200_000, &[[-2.4, -0.46, 1.0], STARTS[1]]);
        referee
            .add_plan(0, &along_x(STARTS[0], [5.0, -5.0, 0.0, 0.0, 0.0]))
            .unwrap();
        referee.judge_until(200_000).unwrap();
        assert!((referee.excess_stray().unwrap().metres - 0.04).abs() < 1e-9);
    }

    #[test]
    fn plans_that_meet_are_a_breach_though_the_vehicles_do_not() {
        for (gap, is_breach) in [(0.271, false), (0.269, true)] {
            let mut referee = referee();
            referee
                .add_plan(0, &along_x([2.5 - gap, 0.5, 1.0], [0.0; 5]))
                .unwrap();
            referee.add_sample(0, &[[2.48 - gap, 0.5, 1.0], STARTS[1]]);
            assert_eq!(referee.judge_until(0).is_err(), is_breach);
        }
    }
}
