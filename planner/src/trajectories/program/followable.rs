//! The rule that keeps a real quadrotor on its plans, whatever asked for them.
//!
//! From the state that the earlier plans leave, the [model](super::super::response) must follow a plan to
//! its end, with thrust to spare and within a set error. So any chain of plans can be followed, wherever it
//! breaks off. If no plan keeps the rule, the last one stays, which did.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Program;
use super::blend::Blend;
use super::ramped::jerk;
use crate::trajectories::response::Output;
use crate::trajectories::trajectory::PIECES;
use crate::world::geometry::Vec3;

/// An octagon stands for a circle, since no plan knows the drone's heading.
const DIRECTIONS: [Vec3; 4] = [
    Vec3::new(1.0, 0.0, 0.0),
    Vec3::new(0.0, 1.0, 0.0),
    Vec3::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2, 0.0),
    Vec3::new(FRAC_1_SQRT_2, -FRAC_1_SQRT_2, 0.0),
];
/// The jerk limit of the drone that is modelled, in m/s³. One with a higher limit is taken to be that much stronger.
const MODELLED_JERK: f64 = 19.0;
/// What a hover leaves of a motor's full thrust.
const LOAD_MAX: f64 = 0.25;
/// How quickly strain lowers that.
const FATIGUE: f64 = 200.0;
/// A plan's end is flown only if no later plan comes. So the bound is this share higher per second, for the first half.
const EASING: (f64, f64) = (0.15, 0.5);
/// In m. The rest of the stated error is left for the estimate, downwash and what the model lacks.
const ERROR_MAX: f64 = 0.02;
/// Downward, since downwash and busy motors add to that.
const SAG_MAX: f64 = 0.012;
/// The load is looked at this often, for this long after each change of jerk, in s.
const SAMPLE_S: f64 = 0.04;
const RINGING_S: f64 = 0.2;

/// An output at one time.
struct Forecast {
    /// What the plan adds along x or y, and along z.
    level: Blend,
    vertical: Blend,
    /// What is there without it.
    carried: Vec3,
}

impl Program {
    pub(super) fn keep_followable(&mut self, max_jerk: Vec3) {
        let strength = (max_jerk.xy().min() / MODELLED_JERK).max(1.0) * (1.0 - self.caution / 2.0);
        let dt = self.piece_s();
        let fatigue = FATIGUE * self.response.strain / (strength * strength);
        let load_max = LOAD_MAX * strength / (1.0 + fatigue).sqrt();
        let [error_max, sag_max] = [ERROR_MAX, SAG_MAX].map(|most| most * strength);
        for knot in 0..=PIECES {
            let span_s = if knot == PIECES {
                RINGING_S
            } else {
                dt.min(RINGING_S)
            };
            let ages_s = (0..).map(|sample| SAMPLE_S * (f64::from(sample) + 0.5));
            for age_s in ages_s.take_while(|&age_s| age_s < span_s) {
                let time_s = dt * knot as f64 + age_s;
                let load = self.forecast(Output::Load, time_s);
                let most = load_max * (1.0 + EASING.0 * time_s.min(EASING.1));
                for direction in DIRECTIONS {
                    for side in [1.0, -1.0] {
                        self.hold(&load, direction + Vec3::z() * side, -most, most);
                    }
                }
            }
            let error = self.forecast(Output::Error, dt * knot as f64 + span_s);
            for direction in DIRECTIONS {
                self.hold(&error, direction, -error_max, error_max);
            }
            if self.axes == 3 {
                self.hold(&error, Vec3::z(), -sag_max, error_max);
            }
        }
    }

    fn forecast(&self, output: Output, time_s: f64) -> Forecast {
        let dt = self.piece_s();
        let added = |axis: usize| {
            let mut sum = Blend::default();
            let mut begun = output.of_a_step(axis, time_s);
            for piece in 0..PIECES {
                let ended = output.of_a_step(axis, time_s - dt * (piece + 1) as f64);
                sum.add(&jerk(piece), (begun - ended) / (dt * dt * dt));
                begun = ended;
            }
            sum
        };
        Forecast {
            level: added(0),
            vertical: added(2),
            carried: self.response.output(output, time_s),
        }
    }

    /// Adds `lower <= direction · forecast <= upper`.
    fn hold(&mut self, forecast: &Forecast, direction: Vec3, lower: f64, upper: f64) {
        let Forecast {
            level,
            vertical,
            carried,
        } = forecast;
        let carried = direction.dot(carried);
        self.bound_per_axis(
            [level, level, vertical],
            direction,
            lower - carried,
            upper - carried,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::super::Cost;
    use super::*;
    use crate::trajectories::qp::{ActiveSet, SolveStatus};
    use crate::trajectories::request::Request;
    use crate::trajectories::response::Response;
    use crate::trajectories::trajectory::Trajectory;
    use crate::world::vehicle::Vehicle;

    /// The worst load and error in the model, when the goal changes sides every so many plans.
    fn shaken(plans_per_side: i64, spares_motors: bool) -> (f64, f64) {
        let vehicle = Vehicle {
            max_acc: Vec3::new(4.0, 4.0, 1.5),
            max_jerk: Some(Vec3::new(19.0, 19.0, 7.0)),
            ..Vehicle::default()
        };
        let mut program = Program::new(vehicle, 3);
        let mut plan = Trajectory::hover(Vec3::zeros(), 0);
        let (mut load, mut error) = (0.0f64, 0.0f64);
        for step in 0..200 {
            let side = if step / plans_per_side % 2 == 0 {
                1.0
            } else {
                -1.0
            };
            program.begin(&Request::new(plan, step * 40_000), 120_000);
            program.add_cost_and_limits(&Cost {
                pulls: [(1.0, Vec3::repeat(side)); 4],
                effort: 1e-4,
                jerk: 1e-4,
                spares_motors,
            });
            if let SolveStatus::Solved(solution) = ActiveSet::default().solve(&program.qp) {
                plan = program.plan_of(&solution);
            }
            let response = Response::to(&plan, (step + 1) * 40_000);
            load = load.max(response.strain.sqrt());
            error = error.max(response.output(Output::Error, 0.0).xy().norm());
        }
        (load, error)
    }

    #[test]
    fn commands_in_step_with_the_drones_ringing_neither_load_its_motors_nor_swing_it() {
        for plans_per_side in [1, 2, 3, 6, 12, 25] {
            let (load, error) = shaken(plans_per_side, true);
            assert!(
                load < LOAD_MAX * 0.6 && error < ERROR_MAX * 1.2,
                "{plans_per_side}: {load} {error}"
            );
        }
        assert!(shaken(3, false).0 > LOAD_MAX);
    }
}
