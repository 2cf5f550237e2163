//! Where one agent's plans say that it should be. It has its own arithmetic, on the wire's numbers.

use std::collections::VecDeque;

use planner::basics::{Micros, Vec3, seconds};
use proto::{Trajectory, Xyz};

pub(crate) struct Course {
    pub flying: Trajectory,
    queued: VecDeque<Trajectory>,
}

impl Course {
    pub fn hovering(position: Xyz) -> Self {
        let flying = Trajectory {
            start: 0,
            piece: 0,
            position,
            velocity: [0.0; 3],
            accelerations: [[0.0; 3]; 5],
            is_ramped: false,
        };
        Self {
            flying,
            queued: VecDeque::new(),
        }
    }

    pub fn add(&mut self, plan: Trajectory) {
        self.queued.push_back(plan);
    }

    /// The position and the velocity. `time` is on the agent's clock, and must not go back.
    pub fn motion(&mut self, time: Micros) -> (Vec3, Vec3) {
        while let Some(due) = self.queued.pop_front_if(|plan| plan.start <= time) {
            self.flying = due;
        }
        let plan = &self.flying;
        let mut left_s = seconds(time - plan.start).max(0.0);
        let mut position = Vec3::from(plan.position);
        let mut velocity = Vec3::from(plan.velocity);
        for [first, last] in ramps(plan) {
            if left_s <= 0.0 || plan.piece == 0 {
                break;
            }
            let step_s = left_s.min(seconds(plan.piece));
            let change = (last - first) * (step_s / seconds(plan.piece));
            position += (velocity + (first / 2.0 + change / 6.0) * step_s) * step_s;
            velocity += (first + change / 2.0) * step_s;
            left_s -= step_s;
        }
        (position, velocity)
    }
}

/// The acceleration at the start and the end of each piece.
fn ramps(plan: &Trajectory) -> [[Vec3; 2]; 5] {
    let mut ramps = plan.accelerations.map(|mean| [Vec3::from(mean); 2]);
    if plan.is_ramped {
        let mut last = Vec3::zeros();
        for ramp in ramps.iter_mut().rev() {
            *ramp = [2.0 * ramp[0] - last, last];
            last = ramp[0];
        }
    }
    ramps
}

/// The greatest speed, acceleration and jerk per axis.
pub(crate) fn extremes(plan: &Trajectory) -> [Vec3; 3] {
    let piece_s = seconds(plan.piece.max(1));
    let mut velocity = Vec3::from(plan.velocity);
    let mut fastest = velocity.abs();
    let mut hardest = Vec3::zeros();
    let mut sharpest = Vec3::zeros();
    for [first, last] in ramps(plan) {
        for axis in (0..3).filter(|&axis| first[axis] * last[axis] < 0.0) {
            let peak_s = piece_s * first[axis] / (first[axis] - last[axis]);
            fastest[axis] = fastest[axis].max((velocity[axis] + first[axis] * peak_s / 2.0).abs());
        }
        velocity += (first + last) * (piece_s / 2.0);
        fastest = fastest.sup(&velocity.abs());
        hardest = hardest.sup(&first.abs());
        sharpest = sharpest.sup(&((last - first).abs() / piece_s));
    }
    if !plan.is_ramped {
        sharpest = hardest.map(|step| if step > 0.0 { f64::INFINITY } else { 0.0 });
    }
    [fastest, hardest, sharpest]
}
